import { checkOptions, invalidOption } from '@athanor/compiler';
import { TRANSACTION_OPTIONS, type PooledConnection } from './pool/pooled-connection';
import type { TransactionOptions } from './driver/dialect';
import type { Engine } from './api/engine';
import { invalidState } from './driver/errors';
import { CallQueues } from './concurrency/call-queue';
import { EXECUTOR, StatementRunner, type Executor } from './execution/runner';
import type { Runtime } from './pool/runtime';

/** The options of `connection.begin()`. */
export interface BeginOptions extends TransactionOptions {
  /** An id, unique on the server, under which the transaction can be prepared. */
  readonly twoPhase?: string;
}

/** A `Connection`'s working parts, for a `Session` that is bound to it. */
export interface ConnectionExecutor extends Executor {
  readonly connection: PooledConnection;
}

/** A connection with no `Session`. Each statement commits unless a transaction is open. Calls run in their order. */
export class Connection extends StatementRunner {
  /** @internal */
  readonly [EXECUTOR]: ConnectionExecutor;
  readonly #pooled: PooledConnection;
  readonly #lanes = new CallQueues();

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
    this.#pooled.check();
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
      await this.#pooled.adopt();
      if (!this.#pooled.inTransaction) this.#pooled.check();
      return this.#pooled.commit();
    });
  }

  /** Rolls the transaction back. */
  rollback(): Promise<void> {
    return this.#outermost('rollback()', () => this.#pooled.adopt().then(() => this.#pooled.rollback()));
  }

  /** Runs `work` in a transaction, which commits if it returns and rolls back if it throws. */
  async transaction<T>(work: (connection: Connection) => Promise<T> | T, options: TransactionOptions = {}): Promise<T> {
    checkOptions('transaction()', options, TRANSACTION_OPTIONS);
    const pooled = this.#pooled;
    return this.#span('transaction', work, {
      begin: () => pooled.begin(options),
      keep: () => pooled.commit(),
      undo: () => pooled.abandon(),
    });
  }

  /** Runs `work` inside the open transaction so that, if it throws, only its own statements are undone. */
  savepoint<T>(work: (connection: Connection) => Promise<T> | T): Promise<T> {
    const pooled = this.#pooled;
    let name: string;
    return this.#span('savepoint', work, {
      begin: async () => void (name = await pooled.savepoint()),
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
      await pooled.endCursors(0, 'its connection was closed');
      if (!pooled.prepared) await pooled.abandon();
      pooled.release();
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #run<T>(work: () => Promise<T>): Promise<T> {
    return this.#lanes.current.run(work);
  }

  async #outermost(method: string, work: () => Promise<void>): Promise<void> {
    const lane = this.#lanes.current;
    if (lane.purpose === undefined) return lane.run(work);
    throw invalidState(`${method} cannot be called inside ${lane.purpose}(). Return or throw to end it.`);
  }

  /** Other tasks' calls wait until the span has ended, lest they be undone with it. */
  #span<T>(
    purpose: string,
    work: (connection: Connection) => Promise<T> | T,
    steps: Record<'begin' | 'keep' | 'undo', () => Promise<void>>,
  ): Promise<T> {
    return this.#run(async () => {
      if (typeof work !== 'function') throw invalidOption(`${purpose}() takes a function.`);
      await steps.begin();
      try {
        const result = await this.#lanes.nest(purpose, () => work(this));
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
