/** The states of a connection's transaction, and the statements that each state refuses. */
import { AthanorError, invalidStatement } from '@athanor/compiler';
import type { Dialect, TransactionOptions } from '../driver/dialect';
import { invalidState, PendingRollbackError } from '../driver/errors';
import { controlsTransaction, withoutPreamble } from '../driver/sql-text';

export interface OpenTransaction {
  readonly status: 'open';
  readonly options: TransactionOptions;
  /** Set if the transaction can be prepared. */
  readonly twoPhaseId?: string;
}

/** A transaction that takes nothing but a rollback. */
interface FailedTransaction {
  readonly status: 'failed';
  /** The state that a rollback to a savepoint restores. */
  readonly before: OpenTransaction;
  readonly cause: unknown;
  /** Whether the database has already ended the transaction, so that its savepoints are gone. */
  readonly ended: boolean;
}

export type TransactionState =
  | { readonly status: 'idle' }
  | OpenTransaction
  | FailedTransaction
  | { readonly status: 'prepared'; readonly twoPhaseId: string };

export const IDLE: TransactionState = { status: 'idle' };

/** The state of a transaction that SQL text began. */
export const ADOPTED: OpenTransaction = { status: 'open', options: {} };

/** The state after a failure. The first cause is kept, since later failures follow from it. */
export function afterFailure(state: TransactionState, cause: unknown, ended: boolean): TransactionState {
  if (state.status === 'open') return { status: 'failed', before: state, cause, ended };
  return state.status === 'failed' && ended ? { ...state, ended } : state;
}

export function checkNotFailed(state: TransactionState): void {
  if (state.status === 'failed') throw new PendingRollbackError(state.cause);
}

export function checkNotPrepared({ status }: TransactionState): void {
  if (status === 'prepared')
    throw invalidState('The transaction has been prepared. Only commit() and rollback() are left.');
}

export function transactionEnded(): AthanorError {
  return new AthanorError(
    'TRANSACTION_ENDED',
    'The SQL text ended the open transaction, so its earlier work may have been committed. Call rollback() to go on.',
  );
}

/** Whether the database commits the open transaction before it runs this text, as MySQL does for DDL. */
export function commitsImplicitly(sql: string, { implicitCommits }: Dialect): boolean {
  return implicitCommits?.test(withoutPreamble(sql)) === true;
}

/** Refuses SQL text that would end the open transaction. An implicit commit is allowed while there is no work to commit. */
export function checkKeepsTransaction(sql: string, dialect: Dialect, state: OpenTransaction, hasWork: boolean): void {
  if (controlsTransaction(sql))
    throw invalidStatement('SQL text cannot begin or end the open transaction. Use begin(), commit() and rollback().');
  if ((hasWork || state.twoPhaseId !== undefined) && commitsImplicitly(sql, dialect)) {
    throw invalidStatement(
      `This statement would make ${dialect.name} commit the open transaction, which has unfinished work. ` +
        'Call commit() first, or run it with engine.execute().',
    );
  }
}
