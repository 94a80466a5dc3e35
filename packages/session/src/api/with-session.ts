import { checkOptions, invalidOption } from '@athanor/compiler';
import {
  invalidState,
  RETRY_OPTIONS,
  withRetries,
  type Connection,
  type Engine,
  type RetryOptions,
} from '@athanor/engine';
import { SESSION_OPTIONS, type SessionOptions } from '../transaction/options';
import { Session } from './session';
import { ShardedSession, type ShardOptions } from './shards';

/** The options of `withSession()`: the `Session`'s own, and its retries. */
export interface WithSessionOptions extends SessionOptions, RetryOptions {}

type Attempt = Pick<Session, 'commit' | 'abandon' | 'close' | 'tookChanges'>;

async function attempt<S extends Attempt, T>(session: S, work: (session: S) => Promise<T> | T): Promise<T> {
  try {
    const result = await work(session);
    await session.commit();
    return result;
  } catch (error) {
    // The function's own error matters more than one from a listener of the rollback.
    await session.abandon().catch(() => undefined);
    throw error;
  } finally {
    await session.close();
  }
}

function attempts<S extends Attempt, T>(
  options: RetryOptions,
  open: () => S,
  work: (session: S) => Promise<T> | T,
): Promise<T> {
  let last: S | undefined;
  return withRetries(options, async () => {
    if (last?.tookChanges) {
      throw invalidState(
        'The function failed and cannot be run again: it added or linked a detached object, whose earlier changes the rollback has dropped. Use merge().',
      );
    }
    last = open();
    return attempt(last, work);
  });
}

/** Runs a function with a new `Session`. It commits if the function returns, rolls back if it throws, and closes. */
export async function withSession<T>(
  source: Engine | Connection,
  work: (session: Session) => Promise<T> | T,
  options: WithSessionOptions = {},
): Promise<T> {
  checkOptions('withSession()', options, [...SESSION_OPTIONS, ...RETRY_OPTIONS]);
  const { retries, backoff, retryIf, ...sessionOptions } = options;
  if (options.autocommit && retries)
    throw invalidOption(
      'Under autocommit a failed function has already stored part of its work, so it cannot have retries.',
    );
  return attempts(options, () => new Session(source, sessionOptions), work);
}

/** As `withSession`, with a `ShardedSession`. */
export async function withShardedSession<Name extends string, T>(
  shards: Readonly<Record<Name, Engine>>,
  work: (session: ShardedSession<Name>) => Promise<T> | T,
  options: ShardOptions<Name> & RetryOptions,
): Promise<T> {
  const { retries, backoff, retryIf, ...shardOptions } = options ?? {};
  return attempts(options ?? {}, () => new ShardedSession(shards, shardOptions), work);
}
