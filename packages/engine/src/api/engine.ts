import { checkOptions, describeValue, invalidOption, type CacheStatistics } from '@athanor/compiler';
import { checkDuration, withTimeout, type CancelOptions } from '../concurrency/cancellation';
import { PooledConnection, TRANSACTION_OPTIONS, twoPhaseOf } from '../pool/pooled-connection';
import { Connection } from '../connection';
import { EngineCore } from '../pool/connector';
import type { Dialect, TransactionOptions } from '../driver/dialect';
import { formatQuery } from '../driver/format-query';
import type { EngineEvents } from '../observe/events';
import type { Lender } from '../pool/request';
import { engineSettings, type EngineOptions } from '../pool/options';
import type { PoolStatistics, Slot } from '../pool/pool';
import { RETRY_OPTIONS, withRetries, type RetryOptions } from '../execution/retry';
import { EXECUTOR, StatementRunner, type Executor } from '../execution/runner';
import { Runtime, type SchemaChoice } from '../pool/runtime';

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

const NO_LENDER: Lender = { release: () => undefined, detach: () => undefined, disconnected: () => undefined };

/** The working parts of an engine, for the packages that build on it. */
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
    return this.#runtime.core.pool.statistics;
  }

  /** Listens for an event. Gives a function that unsubscribes. */
  on<Name extends keyof EngineEvents>(name: Name, listener: (event: EngineEvents[Name]) => unknown): () => void {
    return this.#runtime.monitor.listeners.on(name, listener);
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
    const { rows } = await this.#runtime.using((pooled) => pooled.send({ sql: list, params: [], readsOnly: true }));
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
    this.#runtime.core.pool.invalidate();
  }

  /**
   * Takes no new work, lets those who hold or await a connection finish, and closes every connection. The engine cannot
   * be used afterwards.
   */
  async dispose(options: DisposeOptions = {}): Promise<void> {
    checkOptions('dispose()', options, ['timeout']);
    await this.#runtime.core.dispose(checkDuration('timeout', options.timeout ?? 3000, 0));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }
}

async function announce(engine: Engine, slot: Slot): Promise<void> {
  const runtime = runtimeOf(engine);
  const pooled = new PooledConnection(runtime, slot, NO_LENDER, { label: 'a listener of connect' });
  const connection = new Connection(engine, runtime, pooled);
  try {
    for (const listener of runtime.monitor.listeners.of('connect'))
      await listener({ connectionId: slot.id, connection });
  } finally {
    await connection.close();
  }
}

/** Makes the working parts of an engine, and has `make` wrap them. */
export function buildEngine<E extends Engine>(
  dialect: Dialect,
  options: EngineOptions,
  make: (runtime: Runtime) => E,
): E {
  const core = new EngineCore(dialect, engineSettings(options));
  const engine = make(new Runtime(core));
  core.announce = (slot) => announce(engine, slot);
  const { echo } = options;
  if (echo) engine.on('query', (event) => (echo === true ? console.log : echo)(formatQuery(event)));
  return engine;
}

export function checkDialect(owner: string, dialect: Dialect): void {
  if (typeof dialect?.createDriver === 'function') return;
  const hint = typeof dialect === 'string' ? " For a URL, use dialectFromUrl() from 'athanor/url'." : '';
  throw invalidOption(`${owner} takes a dialect from its entry point, but got ${describeValue(dialect)}.${hint}`);
}

/** Makes an engine. It connects when it is first used. */
export function createEngine(dialect: Dialect, options: EngineOptions = {}): Engine {
  checkDialect('createEngine()', dialect);
  return buildEngine(dialect, options, (runtime) => new Engine(runtime));
}
