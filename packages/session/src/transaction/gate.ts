import type { Effect } from '@athanor/compiler';
import {
  effectOfText,
  type ChunkSource,
  type Cursor,
  type CursorOptions,
  type CursorQuery,
  type DriverResult,
  type ExecutionPlan,
  type ExecutionResult,
  type PooledConnection,
  type Runtime,
} from '@athanor/engine';
import type { UnitOfWork } from '../state/unit-of-work';
import type { Routes } from './routes';
import type { Transaction } from './transaction';

type Work<T> = (connection: PooledConnection) => Promise<T>;

/** Whether a statement that does not say what it changed may have changed anything. A SELECT as text is trusted not to. */
function mayChangeAnything(effect: Effect, sql: string | undefined): boolean {
  return effect === 'write' || (effect === 'unknown' && (sql === undefined || effectOfText(sql) === 'write'));
}

/**
 * Every statement of a `Session` leaves through here: queries, lazy loads, streams, bulk statements, SQL text and flushes.
 * From a statement's effect alone, the gate chooses its connection and tells the unit of work of a write. It also applies
 * the signal of the call whose turn it is.
 */
export class Gate {
  /** Set during a flush, whose own reads decide what is written, and so must not come from a replica. */
  flushing = false;
  private signal: AbortSignal | undefined = undefined;
  private cursors: Set<ChunkSource<DriverResult>> | undefined = undefined;

  constructor(
    readonly routes: Routes,
    private readonly transaction: Transaction,
    private readonly unitOfWork: UnitOfWork,
  ) {}

  /** Has this signal, and no other call's, stop the statements that `work` sends. */
  async withSignal<T>(signal: AbortSignal | undefined, work: () => Promise<T> | T): Promise<T> {
    const outer = this.signal;
    this.signal = signal;
    try {
      signal?.throwIfAborted();
      return await work();
    } finally {
      this.signal = outer;
    }
  }

  /** Must be awaited, unless `runtime.ready`, before a statement is compiled for that database. */
  prepare(runtime: Runtime): Promise<void> {
    return runtime.prepareDialect(this.signal);
  }

  execute(runtime: Runtime, { effect, query, run }: ExecutionPlan): Promise<ExecutionResult> {
    const running = this.use(runtime, effect, run);
    if (!mayChangeAnything(effect, query?.bound.sql)) return running;
    return running.then((result) => {
      if (!result.changes) this.unitOfWork.markAllStale();
      return result;
    });
  }

  /** Lends a connection to work of this effect, which may send any number of statements. */
  use<T>(runtime: Runtime, effect: Effect, work: Work<T>): Promise<T> {
    const { signal, transaction } = this;
    const send: Work<T> = signal ? (connection) => connection.actingAs({ signal }, () => work(connection)) : work;
    return this.route(runtime, effect, send, (source) => source.using(send, transaction.checkout, signal));
  }

  async openCursor(runtime: Runtime, query: CursorQuery, given: CursorOptions): Promise<ChunkSource<DriverResult>> {
    const { checkout, outer } = this.transaction;
    const { effect } = query.compiled;
    const options = { ...given, signal: given.signal ?? checkout.signal };
    const cursor = await this.route<Cursor>(
      runtime,
      effect,
      (connection) => connection.openCursor(query, options),
      (source) => source.openCursor(query, options, checkout),
    );
    if (mayChangeAnything(effect, query.bound.sql)) this.unitOfWork.markAllStale();
    const inTurn = <T>(work: () => Promise<T>): Promise<T> => outer?.use(work) ?? work();
    const source: ChunkSource<DriverResult> = {
      read: () => inTurn(() => cursor.read()),
      close: () => {
        this.cursors?.delete(source);
        return inTurn(() => cursor.close());
      },
    };
    this.cursors = (this.cursors ?? new Set()).add(source);
    return source;
  }

  async closeCursors(): Promise<void> {
    for (const cursor of this.cursors ?? []) await cursor.close();
  }

  /** Runs `held` on the connection that the `Session` holds or now takes, and otherwise `borrowed` on a pool. */
  private route<T>(
    runtime: Runtime,
    effect: Effect,
    held: Work<T>,
    borrowed: (source: Runtime) => Promise<T>,
  ): Promise<T> {
    const { transaction } = this;
    if (effect === 'write' || effect === 'unknown') this.unitOfWork.noteWrite(transaction.autocommits);
    const branch = transaction.branchFor(runtime, effect !== 'read', this.signal);
    if (branch) return 'then' in branch ? branch.then((begun) => begun.use(held)) : branch.use(held);
    if (transaction.outer) return transaction.outer.use(held);
    return this.flushing ? borrowed(runtime) : this.routes.read(runtime, borrowed);
  }
}
