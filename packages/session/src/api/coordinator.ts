import { AthanorError, type Executable, type Params, type Statement } from '@athanor/compiler';
import type { EntityState, Holder } from '@athanor/core';
import {
  invalidState,
  CallQueues,
  withTimeout,
  type PooledConnection,
  type ChunkSource,
  type CursorOptions,
  type CursorQuery,
  type DriverResult,
  type ExecuteOptions,
  type Executor,
  type Result,
  type Runtime,
} from '@athanor/engine';
import type { Context } from '../loading/context';
import { Hooks } from '../loading/hooks';
import type { Evictions } from '../sync/evictions';
import { flush } from '../flush/flush';
import { LazyLoader } from '../loading/lazy-loader';
import { runStatement } from '../loading/query';
import type { SessionOptions } from '../transaction/options';
import { undoAndReread } from '../sync/rollback';
import type { Routes } from '../transaction/routes';
import { addToStore } from '../state/membership';
import { Store, type StoreHost } from '../state/unit-of-work';
import { keepChanges, undoChanges } from '../state/undo';
import { Transaction } from '../transaction/transaction';

const MAX_FLUSHES = 100;

/** Orders a `Session`'s calls, and keeps its transaction and its memory in step. */
export class Coordinator implements Context, StoreHost, Executor {
  readonly store = new Store(this);
  readonly lanes = new CallQueues();
  readonly runtime: Runtime;
  readonly transaction: Transaction;
  readonly hooks: Hooks;
  autoflushes: boolean;
  /** Watches the objects that streams have let go of. */
  evictions: Evictions | undefined;
  private lazyLoader: LazyLoader | undefined;
  private flushes = 0;
  private closed = false;
  /** The failure of an `add` or `delete` that had to wait for a savepoint, and so could not throw. */
  private deferred: { readonly error: unknown } | undefined;

  constructor(
    session: object,
    routes: Routes,
    private readonly options: SessionOptions,
  ) {
    this.runtime = routes.main;
    this.transaction = new Transaction(routes, options);
    this.hooks = new Hooks(session, this.lanes);
    this.autoflushes = options.autoflush !== false;
  }

  checkOpen(): void {
    if (this.closed) throw invalidState('The Session is closed. Make a new one.');
  }

  /** Runs a call in its turn. */
  run<T>(work: () => Promise<T> | T): Promise<T> {
    return this.lanes.current.run(() => {
      this.checkOpen();
      this.transaction.check();
      return work();
    });
  }

  /** Runs a call in its turn, after an autoflush. */
  read<T>(work: () => Promise<T>): Promise<T> {
    return this.run(() => this.autoflush()?.then(work) ?? work());
  }

  /** Changes what the `Session` holds. While another task's savepoint is open this waits, lest it be undone with it. */
  change(apply: () => void): void {
    this.checkOpen();
    if (!this.lanes.outsideSavepoint) return apply();
    this.lanes.current.run(apply).catch((error: unknown) => (this.deferred ??= { error }));
  }

  execute(
    statement: Executable,
    params?: Params | readonly unknown[],
    options?: ExecuteOptions,
  ): Promise<Result<unknown>> {
    return withTimeout(options, (call) =>
      this.read(() => {
        const running = runStatement(this, statement, params, call);
        return this.transaction.autocommits ? running.then((result) => (this.keepAutocommitted(), result)) : running;
      }),
    );
  }

  /** Runs work that may change any row, such as a bulk load. */
  use<T>(work: (channel: PooledConnection) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.read(() => {
      this.store.noteWrite(this.transaction.autocommits);
      return this.transaction.use(true, work, this.runtime, signal).finally(() => this.store.expireAll());
    });
  }

  async open(request: CursorQuery, options: CursorOptions): Promise<ChunkSource<DriverResult>> {
    const source = await this.read(() => this.transaction.openCursor(request, options, this.runtime));
    return this.inTurns(source, (chunk) => chunk);
  }

  /** Has each read of a cursor, and what is made of its rows, wait for its turn among the other calls. */
  inTurns<T>(source: ChunkSource<DriverResult>, make: (chunk: DriverResult) => Promise<T> | T): ChunkSource<T> {
    return {
      read: () => this.run(() => source.read().then((chunk) => chunk && make(chunk))),
      close: () => this.lanes.current.run(() => source.close()),
    };
  }

  autoflush(): Promise<void> | undefined {
    return this.autoflushes && !this.transaction.flushing ? this.flush(false) : undefined;
  }

  flush(thorough: boolean): Promise<void> | undefined {
    if (this.transaction.flushing) throw invalidState('flush() cannot be called from a listener of a flush.');
    const { deferred } = this;
    this.deferred = undefined;
    if (deferred) throw deferred.error;
    if (thorough) this.evictions?.check();
    return this.transaction.autocommits ? this.atomically(() => this.flushNow(thorough)) : this.flushNow(thorough);
  }

  private flushNow(thorough: boolean): Promise<void> | undefined {
    // It is set first, because a flush may reach a listener before it gives its promise.
    this.transaction.flushing = true;
    let running: Promise<void> | undefined;
    try {
      running = flush(this, thorough);
    } finally {
      this.transaction.flushing = running !== undefined;
    }
    if (running) this.flushes++;
    return running?.finally(() => (this.transaction.flushing = false));
  }

  commit(): Promise<void> {
    return Coordinator.commitAll([this]);
  }

  /** Commits `Session`s whose transactions belong to one group. */
  static commitAll(all: readonly Coordinator[]): Promise<void> {
    const commit = async (): Promise<void> => {
      try {
        for (const one of all) {
          one.checkOpen();
          one.transaction.check();
          one.transaction.suspended++;
        }
        for (const one of all) await one.hooks.emit('beforeCommit');
        for (const one of all) await one.flushAll();
        for (const { store } of all) store.orphans.check();
      } finally {
        for (const one of all) one.transaction.suspended = 0;
      }
      const incomplete = await Transaction.commitAll(all.map(({ transaction }) => transaction));
      for (const { store, options } of all) {
        keepChanges(store);
        if (options.expireOnCommit !== false) store.expireAll();
      }
      if (incomplete) throw incomplete;
      try {
        for (const one of all) await one.hooks.emit('afterCommit');
      } catch (cause) {
        const message = 'The transaction was committed, but an afterCommit listener failed.';
        throw new AthanorError('AFTER_COMMIT_FAILED', message, { cause });
      }
    };
    return all.reduceRight((work, one) => () => one.outermost('commit()', work), commit)();
  }

  /** `goesOn` is false where the `Session` is about to be closed, so that no object needs reading again. */
  rollback(goesOn: boolean): Promise<void> {
    return this.outermost('rollback()', () => (this.closed ? undefined : this.undoAll(goesOn)));
  }

  close(): Promise<void> {
    return this.outermost('close()', async () => {
      try {
        if (this.transaction.active || this.transaction.failed) await this.undoAll(false);
      } finally {
        this.closed = true;
        keepChanges(this.store);
        this.store.clear();
        this.evictions?.end();
        await this.transaction.closeCursors();
      }
    });
  }

  savepoint<T>(work: () => Promise<T> | T): Promise<T> {
    const { store, transaction } = this;
    // The outer lane keeps other tasks' changes out of the savepoint while it is being made and ended too.
    const body = async (): Promise<T> => {
      await this.flushAll();
      await transaction.beginSavepoint();
      store.journal.beginSpan();
      try {
        const result = await this.lanes.nest('savepoint', work);
        transaction.check();
        await this.flushAll();
        await transaction.releaseSavepoint();
        return result;
      } catch (error) {
        if (await transaction.undo(error)) {
          await undoAndReread(this);
          // If this fails, the connection is lost, which the next call reports.
          await transaction.releaseSavepoint().catch((cause: unknown) => transaction.undo(cause));
        }
        throw error;
      } finally {
        store.journal.keepSpan();
      }
    };
    const span = (): Promise<T> => this.lanes.nest('savepoint', body);
    return this.run(() => (transaction.autocommits ? this.atomically(span)! : span()));
  }

  cascadeSave(state: EntityState): void {
    addToStore(this.store, state);
  }

  loadRelation(holder: Holder): Promise<void> {
    return (this.lazyLoader ??= new LazyLoader(this, this.lanes, (work) => this.read(work))).load(holder);
  }

  async query<Row>(build: () => Statement<Row>): Promise<Row[]> {
    return (await this.read(() => runStatement(this, build(), undefined, undefined))).rows as Row[];
  }

  /** Under autocommit: gives work that must be all or nothing a transaction of its own. */
  private atomically<T>(work: () => Promise<T> | undefined): Promise<T> | undefined {
    const { transaction } = this;
    let running: Promise<T> | undefined;
    transaction.suspended++;
    try {
      running = work();
    } finally {
      if (!running) transaction.suspended--;
    }
    return running?.finally(async () => {
      transaction.suspended--;
      // A failed flush has ended the transaction, and a failed savepoint has left only what came before it.
      if (!transaction.active) return;
      const incomplete = await Transaction.commitAll([transaction]);
      keepChanges(this.store);
      if (incomplete) throw incomplete;
    });
  }

  private keepAutocommitted(): void {
    if (this.store.journal.span.states.length > 0) keepChanges(this.store);
  }

  /** Flushes again for as long as the last flush may have left changes, as its listeners can. */
  private async flushAll(): Promise<void> {
    const limit = this.flushes + MAX_FLUSHES;
    for (let running = this.flush(true); running; running = this.flush(true)) {
      await running;
      if (!this.hooks.takeDelivered()) return;
      if (this.flushes >= limit)
        throw invalidState('The Session never becomes clean: a listener changes objects after every flush.');
    }
  }

  private async undoAll(goesOn: boolean): Promise<void> {
    try {
      await this.hooks.emit('beforeRollback');
    } finally {
      await this.transaction.rollback();
      this.deferred = undefined;
      if (!goesOn) undoChanges(this.store);
      else if (await undoAndReread(this)) {
        // Under an isolation level, reading has begun another transaction.
        await this.transaction.rollback();
        keepChanges(this.store);
      }
    }
    await this.hooks.emit('afterRollback');
  }

  private async outermost(method: string, work: () => Promise<void> | undefined): Promise<void> {
    const lane = this.lanes.current;
    // Once the transaction has ended, its listeners are free to run another.
    if (lane.purpose === undefined || lane.purpose === 'afterCommit' || lane.purpose === 'afterRollback')
      return lane.run(work);
    const place =
      lane.purpose === 'savepoint' ? 'savepoint(). Return or throw to end it' : `a listener of ${lane.purpose}`;
    throw invalidState(`${method} cannot be called inside ${place}.`);
  }
}
