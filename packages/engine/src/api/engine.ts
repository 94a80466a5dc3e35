/** `Engine` and `Connection`. They share a file because each one's public type names the other. */
import { checkOptions, describeValue, invalidOption, type CacheStatistics } from '@athanor/compiler';
import { CallQueues } from '../concurrency/call-queue';
import { checkDuration, withTimeout, type CancelOptions } from '../concurrency/cancellation';
import type { Dialect, Notice, TransactionOptions } from '../driver/dialect';
import { invalidState } from '../driver/errors';
import { RETRY_OPTIONS, withRetries, type RetryOptions } from '../execution/retry';
import { EXECUTOR, StatementRunner, type Executor } from '../execution/runner';
import type { AfterExecuteEvent, BeforeExecuteEvent, CheckinEvent, ErrorEvent, Listeners, PoolEvent, QueryEvent } from '../observe/events';
import { TRANSACTION_OPTIONS, twoPhaseOf } from '../pool/control-statements';
import type { PoolStatistics } from '../pool/pool';
import type { PooledConnection } from '../pool/pooled-connection';
import type { Runtime, SchemaChoice } from '../pool/runtime';

/** The signal and the timeout apply to the wait for a connection. */
export interface ConnectOptions extends CancelOptions {
  /** Names the borrower in the message of a pool timeout. */
  readonly label?: string;
}

/** The options of `engine.dispose()`. */
export interface DisposeOptions {
  /** Milliseconds to wait for borrowed connections before they are cut. The default is 3,000. */
  readonly timeout?: number;
}

/** A connection is new, or has been reset. It is not lent until the listener's promise resolves. */
export interface ConnectEvent extends PoolEvent {
  /** For statements that set it up. It must not be kept. */
  readonly connection: Connection;
}

/** What `engine.on` can listen for, with what each listener is given. */
export interface EngineEvents {
  beforeExecute: BeforeExecuteEvent;
  query: QueryEvent;
  afterExecute: AfterExecuteEvent;
  error: ErrorEvent;
  connect: ConnectEvent;
  checkout: PoolEvent;
  checkin: CheckinEvent;
  close: PoolEvent;
  notice: Notice;
}

export function listenersOf({ monitor }: Runtime): Listeners<EngineEvents> {
  return monitor.listeners as unknown as Listeners<EngineEvents>;
}

/** The inside of an engine, for the packages that build on it. */
export function runtimeOf(engine: Engine): Runtime {
  if (engine instanceof Engine) return engine[EXECUTOR].runtime;
  throw invalidOption(`Expected an engine from createEngine(), but got ${describeValue(engine)}.`);
}

/**
 * A database: its dialect, its pool of connections and its compiled statements. A program makes one, and shares it.
 * A statement that is run on the engine itself borrows a connection, and commits.
 */
export class Engine extends StatementRunner {
  readonly #runtime: Runtime;
  readonly #executor: Executor;

  /** @internal Use `createEngine()`. */
  constructor(runtime: Runtime) {
    super();
    this.#runtime = runtime;
    this.#executor = {
      runtime,
      use: (work, signal) => runtime.using(work, undefined, signal),
      open: (query, options) => runtime.openCursor(query, options),
    };
  }

  /** @internal */
  get [EXECUTOR](): Executor {
    return this.#executor;
  }

  /** Its dialect, which the first connection may fit to the server. */
  get dialect(): Dialect {
    return this.#runtime.dialect;
  }

  /** How often a statement's shape was found compiled, and how many shapes are kept. */
  get cacheStatistics(): CacheStatistics {
    return this.#runtime.cache.statistics;
  }

  /** The pool's counts at this moment. */
  get poolStatistics(): PoolStatistics {
    return this.#runtime.pool.statistics;
  }

  /** Listens for an event. Gives a function that unsubscribes. */
  on<Name extends keyof EngineEvents>(name: Name, listener: (event: EngineEvents[Name]) => unknown): () => void {
    return listenersOf(this.#runtime).on(name, listener);
  }

  /** This engine with its tables in other schemas, such as a tenant's. The pool and the listeners are shared. */
  withSchema(schema: SchemaChoice): Engine {
    return new Engine(this.#runtime.withSchema(schema));
  }

  /** Borrows a connection until it is closed. */
  async connect(options: ConnectOptions = {}): Promise<Connection> {
    checkOptions('connect()', options, ['label', 'signal', 'timeout']);
    const runtime = this.#runtime;
    const label = options.label === undefined ? 'a Connection' : `the Connection "${options.label}"`;
    return withTimeout(options, async (call) => {
      call?.signal?.throwIfAborted();
      return new Connection(this, runtime, await runtime.borrow({ label }, call?.signal));
    });
  }

  /** Runs `work` in a transaction on a borrowed connection. It commits if `work` returns, and rolls back if it throws. */
  async transaction<T>(
    work: (connection: Connection) => Promise<T> | T,
    options: TransactionOptions & RetryOptions = {},
  ): Promise<T> {
    checkOptions('transaction()', options, [...TRANSACTION_OPTIONS, ...RETRY_OPTIONS]);
    const { isolation, readOnly } = options;
    return withRetries(options, async () => {
      const connection = await this.connect();
      try {
        return await connection.transaction(work, { isolation, readOnly });
      } finally {
        await connection.close();
      }
    });
  }

  /** The ids of the two-phase transactions that have been prepared, and neither committed nor rolled back. */
  async preparedTransactions(): Promise<string[]> {
    const { list } = twoPhaseOf(this.dialect);
    const { rows } = await this.#runtime.using((pooled) => pooled.send({ sql: list, params: [], effect: 'read', readsOnly: true }));
    return rows.map((row) => String(row.at(-1)));
  }

  /** Commits a transaction that another connection prepared. */
  async commitPrepared(id: string): Promise<void> {
    const sql = twoPhaseOf(this.dialect, id ?? '').commitPrepared(id);
    await this.#runtime.using((pooled) => pooled.send({ sql, params: [], control: 'commit' }));
  }

  /** Rolls back a transaction that another connection prepared. */
  async rollbackPrepared(id: string): Promise<void> {
    const sql = twoPhaseOf(this.dialect, id ?? '').rollBackPrepared(id);
    await this.#runtime.using((pooled) => pooled.send({ sql, params: [], control: 'rollback' }));
  }

  /** Replaces every connection, as after a failover: idle ones now, and borrowed ones when they come back. */
  invalidate(): void {
    this.#runtime.pool.invalidate();
  }

  /**
   * Takes no new work, lets those who hold or await a connection finish, and closes every connection. The engine cannot
   * be used afterwards.
   */
  async dispose(options: DisposeOptions = {}): Promise<void> {
    checkOptions('dispose()', options, ['timeout']);
    await this.#runtime.pool.dispose(checkDuration('timeout', options.timeout ?? 3000, 0));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }
}

/** The options of `connection.begin()`. */
export interface BeginOptions extends TransactionOptions {
  /** An id, unique on the server, under which the transaction can be prepared. */
  readonly twoPhase?: string;
}

/** The inside of a `Connection`, for a `Session` that is bound to it. */
export interface ConnectionExecutor extends Executor {
  readonly connection: PooledConnection;
}

/** A connection with no `Session`. Each statement commits unless a transaction is open. Calls run in their order. */
export class Connection extends StatementRunner {
  /** @internal */
  readonly [EXECUTOR]: ConnectionExecutor;
  readonly #pooled: PooledConnection;
  readonly #queues = new CallQueues();

  /** @internal Use `engine.connect()`. */
  constructor(
    /** The engine that it was borrowed from. */
    readonly engine: Engine,
    runtime: Runtime,
    pooled: PooledConnection,
  ) {
    super();
    this.#pooled = pooled;
    this[EXECUTOR] = {
      runtime,
      connection: pooled,
      use: (work) => this.#run(() => work(pooled)),
      open: async (query, options) => {
        const cursor = await this.#run(() => pooled.openCursor(query, options));
        return { read: () => this.#run(() => cursor.read()), close: () => this.#run(() => cursor.close()) };
      },
    };
  }

  /** Whether a transaction has begun and not ended. */
  get inTransaction(): boolean {
    return this.#pooled.inTransaction;
  }

  /**
   * The driver's own connection, such as a `pg.Client`: name its type as `T`. Use it only between this object's calls,
   * and leave it as you found it.
   */
  raw<T = unknown>(): T {
    this.#pooled.checkUsable();
    return this.#pooled.driverConnection.raw as T;
  }

  /** Begins a transaction, which lasts until `commit` or `rollback`. */
  async begin(options: BeginOptions = {}): Promise<void> {
    checkOptions('begin()', options, [...TRANSACTION_OPTIONS, 'twoPhase']);
    await this.#run(() => this.#pooled.begin(options, options.twoPhase));
  }

  /** Ends the first phase of a two-phase transaction, which then survives a crash until it is committed or rolled back. */
  prepare(): Promise<void> {
    return this.#outermost('prepare()', () => this.#pooled.prepare());
  }

  /** It never resolves unless the database committed. */
  commit(): Promise<void> {
    return this.#outermost('commit()', async () => {
      await this.#pooled.adoptTransaction();
      if (!this.#pooled.inTransaction) this.#pooled.checkUsable();
      return this.#pooled.commit();
    });
  }

  /** Rolls the transaction back. */
  rollback(): Promise<void> {
    return this.#outermost('rollback()', () => this.#pooled.adoptTransaction().then(() => this.#pooled.rollback()));
  }

  /** Runs `work` in a transaction, which commits if it returns and rolls back if it throws. */
  async transaction<T>(work: (connection: Connection) => Promise<T> | T, options: TransactionOptions = {}): Promise<T> {
    checkOptions('transaction()', options, TRANSACTION_OPTIONS);
    const pooled = this.#pooled;
    return this.#scope('transaction', work, {
      begin: () => pooled.begin(options),
      keep: () => pooled.commit(),
      undo: () => pooled.abandon(),
    });
  }

  /** Runs `work` inside the open transaction so that, if it throws, only its own statements are undone. */
  savepoint<T>(work: (connection: Connection) => Promise<T> | T): Promise<T> {
    const pooled = this.#pooled;
    let name: string;
    return this.#scope('savepoint', work, {
      begin: async () => {
 name = await pooled.savepoint();
},
      keep: () => pooled.releaseSavepoint(name),
      undo: () => pooled.rollbackToSavepoint(name).then(() => pooled.releaseSavepoint(name)),
    });
  }

  /** Has the connection closed, and not used again, when it is given back. */
  invalidate(): void {
    this.#pooled.invalidate();
  }

  /** Takes the connection out of the pool, which may open another in its place. `close()` then really closes it. */
  detach(): void {
    this.#pooled.detach();
  }

  /** Rolls back an open transaction, unless it is prepared, and returns the connection to the pool. */
  close(): Promise<void> {
    const pooled = this.#pooled;
    return this.#outermost('close()', async () => {
      await pooled.closeCursors('its connection was closed');
      if (!pooled.prepared) await pooled.abandon();
      pooled.release();
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #run<T>(work: () => Promise<T>): Promise<T> {
    return this.#queues.current.run(work);
  }

  async #outermost(method: string, work: () => Promise<void>): Promise<void> {
    const queue = this.#queues.current;
    if (queue.purpose === undefined) return queue.run(work);
    throw invalidState(`${method} cannot be called inside ${queue.purpose}(). Return or throw to end it.`);
  }

  /** Runs a transaction or a savepoint. Calls from other tasks wait until it ends, so that it cannot undo them. */
  #scope<T>(
    purpose: string,
    work: (connection: Connection) => Promise<T> | T,
    steps: Record<'begin' | 'keep' | 'undo', () => Promise<void>>,
  ): Promise<T> {
    return this.#run(async () => {
      if (typeof work !== 'function') throw invalidOption(`${purpose}() takes a function.`);
      await steps.begin();
      try {
        const result = await this.#queues.nest(purpose, () => work(this));
        await steps.keep();
        return result;
      } catch (error) {
        // If the undoing fails, the transaction is lost, which the next call reports.
        await steps.undo().catch(() => undefined);
        throw error;
      }
    });
  }
}
