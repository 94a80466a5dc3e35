import type { ErrorFacts, ErrorKind } from '@athanor/engine';

const KINDS: Record<string, ErrorKind> = {
  '23505': 'unique',
  '23503': 'foreignKey',
  '23001': 'foreignKey',
  '23502': 'notNull',
  '23514': 'check',
  '23P01': 'exclusion',
  '25006': 'readOnly',
  '57014': 'cancelled',
  '40P01': 'deadlock',
  '40001': 'serialization',
  '55P03': 'lockUnavailable',
};

interface PgError {
  readonly code?: string;
  readonly severity?: string;
  readonly table?: string;
  readonly column?: string;
  readonly constraint?: string;
  readonly detail?: string;
  readonly routine?: string;
  readonly message?: string;
}

const POOLER_REMEDY = 'Behind a pooler in transaction mode, such as PgBouncer, set the option transactionPooler: true.';

function remedyOf({ code, message = '' }: PgError): string | undefined {
  if (code === '26000' || code === '42P05') return POOLER_REMEDY;
  return code === '55000' && message.includes('prepared transactions')
    ? 'Set max_prepared_transactions on the server.'
    : undefined;
}

function kindOf({ code = '', severity, routine }: PgError): ErrorKind {
  // Only the server's own errors have a severity. After any other, the state of the connection is unknown.
  if (!severity || severity === 'FATAL' || severity === 'PANIC' || /^(?:57P0[1-3]|08(?!P01))/.test(code))
    return 'disconnect';
  // A table changed under a prepared statement. The statement is prepared anew, so the transaction can be run again.
  if (code === '0A000' && routine === 'RevalidateCachedQuery') return 'serialization';
  return KINDS[code] ?? (code.startsWith('22') ? 'data' : 'other');
}

export function classify(error: unknown): ErrorFacts {
  const { code, table, column, constraint, detail } = error as PgError;
  const keyColumns = /^Key \((.+?)\)=/.exec(detail ?? '')?.[1];
  const columns = column ? [column] : keyColumns?.split(', ').map((name) => name.replace(/^"(.*)"$/, '$1'));
  return {
    kind: kindOf(error as PgError),
    driverCode: code,
    table,
    constraint,
    columns,
    remedy: remedyOf(error as PgError),
  };
}
