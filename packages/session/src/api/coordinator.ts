import { AthanorError, type Executable, type Params, type Statement } from '@athanor/compiler';
import type { EntityState, RelationState } from '@athanor/core';
import {
  CallQueues,
  invalidState,
  withTimeout,
  type CallQueue,
  type ChunkSource,
  type CursorOptions,
  type CursorQuery,
  type DriverResult,
  type ExecuteOptions,
  type Executor,
  type PooledConnection,
  type Result,
  type Runtime,
} from '@athanor/engine';
import { flush } from '../flush/flush';
import type { Context } from '../loading/context';
import { Hooks } from '../loading/hooks';
import { LazyLoader } from '../loading/lazy-loader';
import { detachAll, markCommitted } from '../state/lifecycle';
import { add } from '../state/membership';
import { UnitOfWork, type UnitOfWorkHost } from '../state/unit-of-work';
import type { Evictions } from '../sync/evictions';
import { undoAndReread, undoBeforeClosing } from '../sync/rollback';
import { Gate } from '../transaction/gate';
import type { SessionOptions } from '../transaction/options';
import type { Routes } from '../transaction/routes';
import { Transaction } from '../transaction/transaction';
import { runStatement } from './run-statement';

const MAX_FLUSHES = 100;

/** Gives each call of a `Session` its turn, and keeps the transaction and the unit of work in step. */
export class Coordinator implements Context, UnitOfWorkHost, Executor {
  readonly unitOfWork = new UnitOfWork(this);
  readonly queues = new CallQueues();
  readonly runtime: Runtime;
  readonly transaction: Transaction;
  readonly gate: Gate;
  readonly hooks: Hooks;
  autoflushes: boolean;
  /** Watches the objects that streams have let go of. */
  evictions: Evictions | undefined;
  private lazyLoader: LazyLoader | undefined;
  private closed = false;
  /** For each queue, the latest synchronous call that is waiting in it. */
  private waitingChanges: Map<CallQueue, () => void> | undefined;
  /** The failure of such a call, which had nobody to throw to. The next flush reports it. */
  private lateFailure: { readonly error: unknown } | undefined;

  constructor(
    session: object,
    routes: Routes,
    private readonly options: SessionOptions,
  ) {
    this.runtime = routes.main;
    this.transaction = new Transaction(routes, options);
    this.gate = new Gate(routes, this.transaction, this.unitOfWork);
    this.hooks = new Hooks(session, this.queues);
    this.autoflushes = options.autoflush !== false;
  }

  checkOpen(): void {
    if (this.closed) throw invalidState('The Session is closed. Make a new one.');
  }

  /** Runs a call in its turn. Its signal stops every statement that is sent during that turn. */
  run<T>(work: () => Promise<T> | T, signal?: AbortSignal): Promise<T> {
    return this.queues.current.run(() => {
      this.checkOpen();
      this.transaction.check();
      return signal ? this.gate.withSignal(signal, work) : work();
    });
  }

  /** Runs a call in its turn, after an autoflush. */
  read<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.run(() => this.autoflush()?.then(work) ?? work(), signal);
  }

  /** Whether a synchronous call of the caller's is waiting for its turn. */
  get hasWaitingChanges(): boolean {
    return this.waitingChanges?.has(this.queues.current) === true;
  }

  /**
   * Runs a synchronous call, such as `add`, at once if it can. It waits for its turn if another task's savepoint would undo
   * it, if an earlier such call is waiting, or if it `followsFlush` because it takes back what that is writing.
   */
  change(apply: () => void, followsFlush = false): void {
    if (!followsFlush && !this.queues.outsideSavepoint && !this.hasWaitingChanges) return apply();
    const queue = this.queues.current;
    const applyInTurn = (): void => {
      if (this.waitingChanges?.get(queue) === applyInTurn) this.waitingChanges.delete(queue);
      try {
        if (!this.closed) apply();
      } catch (error) {
        this.lateFailure ??= { error };
      }
    };
    this.waitingChanges = (this.waitingChanges ?? new Map()).set(queue, applyInTurn);
    void queue.run(applyInTurn);
  }

  execute(
    statement: Executable,
    params?: Params | readonly unknown[],
    options?: ExecuteOptions,
  ): Promise<Result<unknown>> {
    return withTimeout(options, (call) => this.read(() => runStatement(this, statement, params, call), call?.signal));
  }

  /** Runs work that may change any row, such as a bulk load. */
  use<T>(work: (connection: PooledConnection) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { gate, runtime, unitOfWork } = this;
    return this.read(() => gate.use(runtime, 'unknown', work).finally(() => unitOfWork.markAllStale()), signal);
  }

  async open(query: CursorQuery, options: CursorOptions): Promise<ChunkSource<DriverResult>> {
    const source = await this.read(() => this.gate.openCursor(this.runtime, query, options), options.signal);
    return this.inTurns(source, (chunk) => chunk, options.signal);
  }

  /** Has each read of a cursor, and what is made of its rows, wait for its turn among the other calls. */
  inTurns<T>(
    source: ChunkSource<DriverResult>,
    make: (chunk: DriverResult) => Promise<T> | T,
    signal: AbortSignal | undefined,
  ): ChunkSource<T> {
    return {
      read: () => this.run(() => source.read().then((chunk) => chunk && make(chunk)), signal),
      close: () => this.queues.current.run(() => source.close()),
    };
  }

  autoflush(): Promise<void> | undefined {
    return this.autoflushes && !this.gate.flushing ? this.flush(false) : undefined;
  }

  flush(thorough: boolean): Promise<void> | undefined {
    if (this.gate.flushing) throw invalidState('flush() cannot be called from a listener of a flush.');
    const { lateFailure } = this;
    this.lateFailure = undefined;
    if (lateFailure) throw lateFailure.error;
    if (thorough) this.evictions?.check();
    return this.transaction.autocommits ? this.atomically(() => this.flushNow(thorough)) : this.flushNow(thorough);
  }

  /** Commits `Session`s whose transactions belong to one group. */
  static commitAll(all: readonly Coordinator[]): Promise<void> {
    const commit = async (): Promise<void> => {
      try {
        for (const one of all) {
          one.checkOpen();
          one.transaction.check();
          one.transaction.atomicDepth++;
        }
        for (const one of all) await one.hooks.emit('beforeCommit');
        for (const one of all) await one.flushAll();
        for (const { unitOfWork } of all) unitOfWork.orphans.check();
      } finally {
        for (const one of all) one.transaction.atomicDepth = 0;
      }
      const incomplete = await Transaction.commitAll(all.map(({ transaction }) => transaction));
      for (const { unitOfWork, options } of all) {
        markCommitted(unitOfWork);
        if (options.expireOnCommit !== false) unitOfWork.markAllStale();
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

  /** `goesOn` is false where the `Session` is about to be closed, so that nothing needs reading again. */
  rollback(goesOn: boolean): Promise<void> {
    return this.outermost('rollback()', () => (this.closed ? undefined : this.rollBackAll(goesOn)));
  }

  close(): Promise<void> {
    return this.outermost('close()', async () => {
      try {
        if (this.transaction.active || this.transaction.failed) await this.rollBackAll(false);
      } finally {
        this.closed = true;
        markCommitted(this.unitOfWork);
        this.clear();
        await this.gate.closeCursors();
      }
    });
  }

  clear(): void {
    detachAll(this.unitOfWork);
    this.evictions?.end();
  }

  savepoint<T>(work: () => Promise<T> | T): Promise<T> {
    const { unitOfWork, transaction, queues } = this;
    const body = async (): Promise<T> => {
      await this.flushAll();
      await transaction.beginSavepoint();
      unitOfWork.journal.beginSavepoint();
      try {
        const result = await queues.nest('savepoint', work);
        transaction.check();
        await this.flushAll();
        await transaction.releaseSavepoint();
        return result;
      } catch (error) {
        if (await transaction.rollBackInnermost(error)) {
          await undoAndReread(this);
          // If this fails, the connection is lost, which the next call reports.
          await transaction.releaseSavepoint().catch((cause: unknown) => transaction.rollBackInnermost(cause));
        }
        throw error;
      } finally {
        unitOfWork.journal.releaseSavepoint();
      }
    };
    // The outer queue keeps other tasks' changes out of the savepoint while it is being made and ended too.
    const guarded = (): Promise<T> => queues.nest('savepoint', () => queues.current.run(body));
    return this.run(() => (transaction.autocommits ? (this.atomically(guarded) as Promise<T>) : guarded()));
  }

  cascadeSave(state: EntityState): void {
    add(this.unitOfWork, state);
  }

  loadRelation(relation: RelationState): Promise<void> {
    this.lazyLoader ??= new LazyLoader(this, this.queues, (work) => this.read(work));
    return this.lazyLoader.load(relation);
  }

  async query<Row>(build: () => Statement<Row>): Promise<Row[]> {
    return (await this.read(() => runStatement(this, build(), undefined, undefined))).rows as Row[];
  }

  private flushNow(thorough: boolean): Promise<void> | undefined {
    const { gate } = this;
    // It is set first, because a flush may reach a listener before it returns its promise.
    gate.flushing = true;
    let running: Promise<void> | undefined;
    try {
      running = flush(this, thorough);
    } finally {
      gate.flushing = running !== undefined;
    }
    return running?.finally(() => {
      gate.flushing = false;
    });
  }

  /** Under autocommit, gives work that must be all or nothing a transaction of its own. */
  private atomically<T>(work: () => Promise<T> | undefined): Promise<T> | undefined {
    const { transaction } = this;
    let running: Promise<T> | undefined;
    transaction.atomicDepth++;
    try {
      running = work();
    } finally {
      if (!running) transaction.atomicDepth--;
    }
    return running?.finally(async () => {
      transaction.atomicDepth--;
      // A failed flush has ended the transaction, and a failed savepoint has left only what came before it.
      if (!transaction.active) return;
      const incomplete = await Transaction.commitAll([transaction]);
      markCommitted(this.unitOfWork);
      if (incomplete) throw incomplete;
    });
  }

  /** Flushes again for as long as the last flush may have left changes, as its listeners can. */
  private async flushAll(): Promise<void> {
    for (let count = 0; count < MAX_FLUSHES; count++) {
      const running = this.flush(true);
      if (!running) return;
      await running;
      if (!this.hooks.takeDelivered()) return;
    }
    throw invalidState('The Session never becomes clean: a listener changes objects after every flush.');
  }

  private async rollBackAll(goesOn: boolean): Promise<void> {
    try {
      await this.hooks.emit('beforeRollback');
    } finally {
      await this.transaction.rollback();
      this.lateFailure = undefined;
      if (!goesOn) undoBeforeClosing(this.unitOfWork);
      // Under an isolation level, reading again begins another transaction.
      else if (await undoAndReread(this)) await this.transaction.rollback();
    }
    await this.hooks.emit('afterRollback');
  }

  private async outermost(method: string, work: () => Promise<void> | undefined): Promise<void> {
    const queue = this.queues.current;
    const { purpose } = queue;
    // Once the transaction has ended, its listeners are free to run another.
    if (purpose === undefined || purpose === 'afterCommit' || purpose === 'afterRollback') return queue.run(work);
    const place = purpose === 'savepoint' ? 'savepoint(). Return or throw to end it' : `a listener of ${purpose}`;
    throw invalidState(`${method} cannot be called inside ${place}.`);
  }
}
