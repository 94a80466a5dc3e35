/** COPY, NOTIFY and advisory locks, on an `Engine`, a `Connection` or a `Session`. */
import {
  checkOptions,
  describeValue,
  invalidOption,
  invalidStatement,
  sql,
  statementNode,
  UnsupportedError,
  type Executable,
} from '@athanor/compiler';
import {
  checkFlag,
  EXECUTOR,
  invalidState,
  LockUnavailableError,
  mapChunks,
  RowStream,
  withoutPreamble,
  withTimeout,
  type CancelOptions,
  type PooledConnection,
  type CopySource,
  type DriverRequest,
  type Engine,
  type Executor,
  type SqlTarget,
} from '@athanor/engine';
import type { PostgresConnection } from './connection';

/** One number of 64 bits, two of 32 bits, or a name, which is hashed to 64 bits. */
export type AdvisoryKey = number | bigint | string | readonly [number, number];

/** How an advisory lock is taken. */
export interface AdvisoryLockOptions extends CancelOptions {
  /** Lets others hold it too, as long as they also share it. */
  readonly shared?: boolean;
  /** Set to false to raise `LockUnavailableError` rather than wait. */
  readonly wait?: boolean;
}

export function executorOf(target: SqlTarget, feature: string): Executor {
  const executor = target?.[EXECUTOR];
  if (!executor)
    throw invalidOption(`${feature} takes an Engine, a Connection or a Session, but got ${describeValue(target)}.`);
  const { name } = executor.runtime.dialect;
  if (name !== 'PostgreSQL') throw new UnsupportedError(name, feature);
  return executor;
}

/** @internal Refuses a feature that lives on one server connection from one transaction to the next. */
export function checkNoPooler({ settings }: Partial<PostgresConnection>, feature: string): void {
  if (settings?.pooler)
    throw new UnsupportedError(
      'A pooler in transaction mode',
      feature,
      'Use an engine that connects to the server itself.',
    );
}

function copyStatement(
  { runtime }: Executor,
  statement: Executable,
  direction: 'FROM STDIN' | 'TO STDOUT',
): DriverRequest {
  const { compiled, binds } = runtime.cache.prepare(statementNode(statement));
  const { sql: text, params } = compiled.binder.bind({ binds });
  if (!new RegExp(`^COPY\\b[^]*\\b${direction.replace(' ', '\\s+')}\\b`, 'i').test(withoutPreamble(text)))
    throw invalidStatement(`Expected a statement of the form sql\`COPY … ${direction}\`.`);
  if (params.length > 0)
    throw invalidStatement('COPY takes no bound values. Names can be written with sql.identifier().');
  return { sql: text, params };
}

/**
 * Loads data with COPY, at the pace at which the server takes it. Gives the number of rows. If the source or a row fails,
 * none is stored.
 *
 * @example
 * await copyFrom(session, sql`COPY customer (name, note) FROM STDIN (FORMAT csv)`, createReadStream('customers.csv'));
 */
export async function copyFrom(
  target: SqlTarget,
  statement: Executable,
  source: CopySource,
  options: CancelOptions = {},
): Promise<number> {
  checkOptions('copyFrom()', options, ['signal', 'timeout']);
  const executor = executorOf(target, 'copyFrom()');
  const request = copyStatement(executor, statement, 'FROM STDIN');
  if (!(Symbol.iterator in Object(source) || Symbol.asyncIterator in Object(source)))
    throw invalidOption(`copyFrom() takes a stream or a list of text or bytes, but got ${describeValue(source)}.`);
  const input = typeof source === 'string' || source instanceof Uint8Array ? [source] : source;
  const result = await withTimeout(options, (call) =>
    executor.use(
      (channel) => channel.actingAs({ signal: call?.signal }, () => channel.send({ ...request, input })),
      call?.signal,
    ),
  );
  return result.rowCount;
}

/**
 * Gives the output of COPY in chunks of bytes, at the pace at which they are read.
 *
 * @example
 * await pipeline(copyTo(engine, sql`COPY customer TO STDOUT (FORMAT csv)`), createWriteStream('customers.csv'));
 */
export function copyTo(target: SqlTarget, statement: Executable, options: CancelOptions = {}): RowStream<Uint8Array> {
  checkOptions('copyTo()', options, ['signal', 'timeout']);
  const executor = executorOf(target, 'copyTo()');
  const bound = copyStatement(executor, statement, 'TO STDOUT');
  const query = { compiled: { columns: undefined, effect: 'read' }, bound, output: true } as const;
  return new RowStream({ ...options, chunkSize: 1 }, async (cursorOptions) =>
    mapChunks(await executor.open(query, cursorOptions), ({ rows }) => rows.map(([bytes]) => bytes as Uint8Array)),
  );
}

export function checkChannelName(name: unknown): string {
  if (typeof name === 'string' && name !== '' && Buffer.byteLength(name) <= 63 && !name.includes('\0')) return name;
  throw invalidOption('The name of a channel is a string of 1 to 63 bytes.');
}

/** Sends a notification. Inside a transaction it goes out at the commit, or not at all. */
export async function notify(target: SqlTarget, channel: string, payload = ''): Promise<void> {
  if (typeof payload !== 'string') throw invalidOption(`A payload is a string, but got ${describeValue(payload)}.`);
  const node = statementNode(sql`SELECT pg_notify(${checkChannelName(channel)}, ${payload})`);
  await executorOf(target, 'notify()').use((line) => line.run(node));
}

function lockArguments(key: AdvisoryKey): { readonly text: string; readonly params: readonly unknown[] } {
  if (typeof key === 'string') return { text: "('x' || left(md5($1), 16))::bit(64)::bigint", params: [key] };
  if (Array.isArray(key) && key.length === 2 && key.every((half) => (half | 0) === half))
    return { text: '$1::int, $2::int', params: key };
  if (typeof key === 'bigint' ? BigInt.asIntN(64, key) === key : Number.isSafeInteger(key))
    return { text: '$1::bigint', params: [String(key)] };
  throw invalidOption('The key of an advisory lock is a name, a whole number of 64 bits, or two of 32 bits.');
}

/** Checks the arguments, and gives the work of taking the lock. */
function locker(
  scope: '' | 'xact_',
  key: AdvisoryKey,
  options: AdvisoryLockOptions,
): (channel: PooledConnection, signal?: AbortSignal) => Promise<void> {
  checkOptions('An advisory lock', options, ['shared', 'wait', 'signal', 'timeout']);
  const { shared, wait = true } = options;
  checkFlag('shared', shared);
  checkFlag('wait', wait);
  const { text, params } = lockArguments(key);
  const request = {
    sql: `SELECT pg_${wait ? '' : 'try_'}advisory_${scope}lock${shared ? '_shared' : ''}(${text})`,
    params,
  };
  return async (channel, signal) => {
    const { rows } = await channel.actingAs({ signal }, () => channel.send(request));
    if (wait || rows[0][0]) return;
    throw new LockUnavailableError(
      'LOCK_UNAVAILABLE',
      'Someone else holds the advisory lock.',
      { kind: 'lockUnavailable' },
      undefined,
    );
  };
}

/** Takes an advisory lock until the transaction ends. A `Session` begins its transaction; a `Connection` must be in one. */
export async function advisoryLock(
  target: SqlTarget,
  key: AdvisoryKey,
  options: AdvisoryLockOptions = {},
): Promise<void> {
  const executor = executorOf(target, 'advisoryLock()');
  const lock = locker('xact_', key, options);
  await withTimeout(options, (call) =>
    executor.use((channel) => {
      if (channel.inTransaction) return lock(channel, call?.signal);
      throw invalidState('advisoryLock() needs a transaction. Call begin() first, or use withAdvisoryLock().');
    }, call?.signal),
  );
}

/**
 * Holds an advisory lock while `work` runs, on a connection of the pool and in no transaction. If that connection is lost
 * meanwhile, so is the lock, and the call rejects when `work` has ended.
 */
export async function withAdvisoryLock<T>(
  engine: Engine,
  key: AdvisoryKey,
  work: () => Promise<T> | T,
  options: AdvisoryLockOptions = {},
): Promise<T> {
  const { runtime } = executorOf(engine, 'withAdvisoryLock()');
  const lock = locker('', key, options);
  const { text, params } = lockArguments(key);
  const channel = await withTimeout(options, async (call) => {
    const borrowed = await runtime.borrow({ label: 'an advisory lock' }, call?.signal);
    try {
      checkNoPooler(borrowed.driverConnection as PostgresConnection, 'withAdvisoryLock()');
      await lock(borrowed, call?.signal);
      return borrowed;
    } catch (error) {
      // A cancelled request may have got the lock at the last moment.
      if (!(error instanceof LockUnavailableError)) borrowed.invalidate();
      borrowed.release();
      throw error;
    }
  });
  const unlock = async (): Promise<void> => {
    try {
      await channel.send({ sql: `SELECT pg_advisory_unlock${options.shared ? '_shared' : ''}(${text})`, params });
    } catch (error) {
      channel.invalidate();
      throw error;
    } finally {
      channel.release();
    }
  };
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await unlock().catch(() => undefined);
    throw error;
  }
  await unlock();
  return result;
}
