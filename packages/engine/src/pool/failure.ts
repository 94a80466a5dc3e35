/** Works out what a failed call to the driver has left behind, and which error its caller gets. */
import { AthanorError } from '@athanor/compiler';
import type { CancelWatch } from '../concurrency/cancellation';
import type { DriverConnection, ErrorFacts } from '../driver/dialect';
import { databaseError, outcomeUnknown } from '../driver/errors';
import { likelyEffect, type ExecutionHost, type SqlRequest } from './request';

export interface FailedCall {
  /** What the driver threw. */
  readonly cause: unknown;
  /** Undefined for a call that sends no statement of the engine's, such as a catalog check. */
  readonly request: SqlRequest | undefined;
  readonly watch: CancelWatch | undefined;
  readonly wasAlive: boolean;
  readonly inTransaction: boolean;
  readonly wasBroken: boolean;
}

export interface Failure {
  readonly error: unknown;
  /** Whether the connection must not be used again. */
  readonly broken: boolean;
  /** Set if the connection was lost, unless the engine cut it itself. */
  readonly disconnect: Error | undefined;
  readonly transaction: 'open' | 'failed' | 'ended';
}

/** A COMMIT commits, and so does a write outside a transaction. */
function commits(request: SqlRequest, inTransaction: boolean): boolean {
  if (request.control) return request.control === 'commit';
  return !inTransaction && likelyEffect(request) === 'write';
}

export async function analyseFailure(
  { driver, monitor }: ExecutionHost,
  connection: DriverConnection,
  { cause, request, watch, wasAlive, inTransaction, wasBroken }: FailedCall,
): Promise<Failure> {
  const isOurs = cause instanceof AthanorError;
  let facts: ErrorFacts = isOurs ? { kind: 'other' } : driver.classify(cause);
  if (!connection.alive) facts = { ...facts, kind: 'disconnect' };
  const lost = facts.kind === 'disconnect';
  let broken = wasBroken || lost;
  let transaction: Failure['transaction'] = 'ended';
  if (!broken) {
    try {
      transaction = await connection.transactionAfter(cause);
      if (request && connection.completeFacts) facts = await connection.completeFacts(facts, request);
    } catch {
      broken = true;
    }
  }

  let error: unknown;
  if (lost && wasAlive && request && commits(request, inTransaction)) error = outcomeUnknown(cause, facts, request);
  else if (watch?.signal.aborted) error = watch.signal.reason;
  else error = isOurs ? cause : databaseError(cause, facts, request, monitor.settings.showValues);
  return { error, broken, disconnect: lost && !watch?.cut ? databaseError(cause, facts) : undefined, transaction };
}
