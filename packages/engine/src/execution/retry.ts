/** Runs a transaction again after a failure that another try can cure. */
import { AthanorError, checkOptions, checkWholeNumber, invalidOption } from '@athanor/compiler';
import { checkDuration, onAbort } from '../concurrency/cancellation';
import { DeadlockError, PendingRollbackError, SerializationFailure } from '../driver/errors';

/** When, and how soon, a failed transaction is run again. */
export interface RetryOptions {
  /** How many more times to run the function after a deadlock or a serialization failure. The default is 0. */
  readonly retries?: number;
  /**
   * Milliseconds. The pause before a retry is random, up to a limit that starts at `initial` (10) and doubles each time
   * as far as `max` (1,000).
   */
  readonly backoff?: { readonly initial?: number; readonly max?: number };
  /** Chooses further errors to retry. It is never asked about one after which the work may be stored. */
  readonly retryIf?: (error: unknown) => boolean;
}

export const RETRY_OPTIONS = ['retries', 'backoff', 'retryIf'];

/** The codes of errors after which some or all of the work may be stored. */
const MAYBE_STORED = new Set([
  'OUTCOME_UNKNOWN',
  'AFTER_COMMIT_FAILED',
  'PARTIAL_COMMIT',
  'COMMIT_INCOMPLETE',
  'TRANSACTION_ENDED',
]);

function mayBeStored(error: unknown, depth = 0): boolean {
  if (error instanceof AthanorError && MAYBE_STORED.has(error.code)) return true;
  const cause = (error as Error | null | undefined)?.cause;
  return cause !== undefined && depth < 10 && mayBeStored(cause, depth + 1);
}

function pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      unsubscribe();
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    const unsubscribe = onAbort([signal], wake);
  });
}

export async function withRetries<T>(
  { retries = 0, backoff = {}, retryIf, signal }: RetryOptions & { readonly signal?: AbortSignal },
  attempt: () => Promise<T>,
): Promise<T> {
  checkWholeNumber('retries', retries, 0);
  checkOptions('backoff', backoff, ['initial', 'max']);
  const initial = checkDuration('backoff.initial', backoff.initial ?? 10, 0);
  const max = checkDuration('backoff.max', backoff.max ?? Math.max(1000, initial), 0);
  if (retryIf !== undefined && typeof retryIf !== 'function') throw invalidOption('retryIf must be a function.');
  for (let tried = 0, limit = Math.min(initial, max); ; tried++, limit = Math.min(limit * 2, max)) {
    try {
      return await attempt();
    } catch (error) {
      if (tried >= retries || signal?.aborted || mayBeStored(error)) throw error;
      // The function may have swallowed the failure that ended its transaction.
      const first = error instanceof PendingRollbackError ? error.cause : error;
      if (!(first instanceof DeadlockError || first instanceof SerializationFailure || retryIf?.(first))) throw error;
    }
    await pause(Math.random() * limit, signal);
    signal?.throwIfAborted();
  }
}
