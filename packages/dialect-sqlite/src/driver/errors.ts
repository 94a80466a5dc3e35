import type { ErrorFacts, ErrorKind } from '@athanor/engine';

const KINDS: Record<string, ErrorKind> = {
  SQLITE_CONSTRAINT_UNIQUE: 'unique',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'foreignKey',
  SQLITE_CONSTRAINT_NOTNULL: 'notNull',
  SQLITE_CONSTRAINT_CHECK: 'check',
  SQLITE_BUSY_SNAPSHOT: 'serialization',
  SQLITE_BUSY: 'lockUnavailable',
  SQLITE_READONLY: 'readOnly',
  SQLITE_CONSTRAINT_DATATYPE: 'data',
  SQLITE_MISMATCH: 'data',
  SQLITE_TOOBIG: 'data',
  SQLITE_BUSY_RECOVERY: 'lockUnavailable',
};

export function classify(error: unknown): ErrorFacts {
  const { code, message = '' } = (error ?? {}) as { code?: string; message?: string };
  // ON DELETE RESTRICT is reported as a trigger's failure.
  const kind = message === 'FOREIGN KEY constraint failed' ? 'foreignKey' : (KINDS[code ?? ''] ?? 'other');
  const subject = /constraint failed: (.+)/.exec(message)?.[1];
  if (!subject) return { kind, driverCode: code };
  if (kind === 'check' || subject.startsWith("index '")) {
    return { kind, driverCode: code, constraint: subject.replace(/^index '(.*)'$/, '$1') };
  }
  const names = subject.split(', ').map((name) => name.split('.'));
  return { kind, driverCode: code, table: names[0][0], columns: names.map((name) => name.slice(1).join('.')) };
}
