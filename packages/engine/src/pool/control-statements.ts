/** The SQL that begins and ends transactions and savepoints, and the checks of what is written into it. */
import { checkChoice, invalidOption, UnsupportedError } from '@athanor/compiler';
import type {
  Control,
  Dialect,
  DriverRequest,
  IsolationLevel,
  SavepointSyntax,
  TransactionOptions,
  TwoPhaseSyntax,
} from '../driver/dialect';
import { checkFlag } from './options';

export const TRANSACTION_OPTIONS = ['isolation', 'readOnly'];

const ISOLATION_LEVELS: readonly IsolationLevel[] = [
  'read uncommitted',
  'read committed',
  'repeatable read',
  'serializable',
];

const STANDARD_SAVEPOINTS: SavepointSyntax = {
  create: (name) => `SAVEPOINT ${name}`,
  release: (name) => `RELEASE SAVEPOINT ${name}`,
  rollBackTo: (name) => `ROLLBACK TO SAVEPOINT ${name}`,
};

export function checkTransactionOptions({ isolation, readOnly }: TransactionOptions): void {
  if (isolation !== undefined) checkChoice('isolation', isolation, ISOLATION_LEVELS);
  checkFlag('readOnly', readOnly);
}

export function savepointsOf({ savepoints }: Dialect): SavepointSyntax {
  return savepoints ?? STANDARD_SAVEPOINTS;
}

/** The dialect's SQL for a two-phase transaction. The id is checked because it is written into that SQL. */
export function twoPhaseOf({ twoPhase, name }: Dialect, id?: string): TwoPhaseSyntax {
  if (!twoPhase) throw new UnsupportedError(name, 'two-phase commit');
  if (id === undefined || (typeof id === 'string' && /^[\w.:-]{1,64}$/.test(id))) return twoPhase;
  throw invalidOption('The id of a two-phase transaction is 1 to 64 letters, digits, or any of _ . : -');
}

/** Marks the last statement with `control`, and those that lead up to it as steps. */
export function controlRequests(
  statements: readonly string[],
  control: Control,
  transaction?: TransactionOptions,
): DriverRequest[] {
  const last = statements.length - 1;
  return statements.map((sql, index) => ({ sql, params: [], control: index === last ? control : 'step', transaction }));
}
