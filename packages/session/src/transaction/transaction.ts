import { AthanorError } from '@athanor/compiler';
import {
  ConnectionError,
  PendingRollbackError,
  SerializationFailure,
  TransactionGroup,
  type CheckoutOptions,
  type PooledConnection,
  type ChunkSource,
  type Cursor,
  type CursorOptions,
  type CursorQuery,
  type DriverResult,
  type Runtime,
  type TransactionOptions,
} from '@athanor/engine';
import { OuterConnection, pooledHold, type Hold } from './branches';
import type { SessionOptions } from './options';
import type { Routes } from './routes';

/**
 * A `Session`'s hold on its databases: nothing until it writes, and then one connection to each database that it has
 * written to, until the transaction ends.
 */
export class Transaction {
  /** Set during a flush, whose own reads decide what is written, and so must not come from a replica. */
  flushing = false;
  /** Above 0 while work that must be all or nothing is running, which autocommit then leaves alone. */
  suspended = 0;
  /** Whether it is one shard's part of a larger transaction. */
  shared = false;
  private group: TransactionGroup | undefined;
  private readonly holds = new Map<Runtime, Hold>();
  /** The options of `begin()`, once that was called. Reads are then inside the transaction on every database. */
  private begun: TransactionOptions | undefined;
  private failure: { readonly cause: unknown } | undefined;
  private depth = 0;
  private wrote = false;
  private cursors: Set<ChunkSource<DriverResult>> | undefined;
  private readonly borrower: CheckoutOptions;
  private readonly outer: OuterConnection | undefined;

  constructor(
    readonly routes: Routes,
    private readonly options: SessionOptions,
  ) {
    const { label, signal, statementTimeout } = options;
    this.borrower = { label: label === undefined ? 'a Session' : `the Session "${label}"`, signal, statementTimeout };
    this.outer = routes.outer && new OuterConnection(routes.outer, routes.main, this.borrower);
  }

  get active(): boolean {
    return this.holds.size > 0;
  }

  get failed(): boolean {
    return this.failure !== undefined;
  }

  /** Whether a statement that is sent now commits by itself. */
  get autocommits(): boolean {
    return this.options.autocommit === true && this.suspended === 0 && !this.active;
  }

  check(): void {
    if (this.failure) throw new PendingRollbackError(this.failure.cause);
  }

  share(group: TransactionGroup): void {
    this.group = group;
    this.shared = true;
  }

  /** Runs work in the transaction, which begins here if the work writes. A read before that borrows a connection. */
  use<T>(
    writes: boolean,
    work: (channel: PooledConnection) => Promise<T>,
    runtime = this.routes.main,
    signal?: AbortSignal,
  ): Promise<T> {
    const hold = this.holdFor(writes, runtime, signal);
    if (hold) return 'then' in hold ? hold.then((ready) => ready.use(work)) : hold.use(work);
    if (this.outer) return this.outer.use(work);
    const replica = this.replicaOf(runtime);
    if (!replica) return runtime.using(work, this.borrower, signal);
    return this.tryReplicas(replica, runtime, (source) => source.using(work, this.borrower, signal));
  }

  /** Opens a cursor inside the transaction, if there is to be one, and otherwise on a connection of its own. */
  async openCursor(request: CursorQuery, options: CursorOptions, runtime: Runtime): Promise<ChunkSource<DriverResult>> {
    const hold = (await this.holdFor(request.compiled.effect !== 'read', runtime, options.signal)) ?? this.outer;
    const signal = options.signal ?? this.borrower.signal;
    const cursor = await (hold?.use((channel) => channel.openCursor(request, { ...options, signal })) ??
      this.tryReplicas(this.replicaOf(runtime), runtime, (source) =>
        source.openCursor(request, { ...options, signal }, this.borrower),
      ));
    const inTurn = <T>(work: (cursor: Cursor) => Promise<T>): Promise<T> =>
      this.outer?.use(() => work(cursor)) ?? work(cursor);
    const source: ChunkSource<DriverResult> = {
      read: () => inTurn(() => cursor.read()),
      close: () => (this.cursors!.delete(source), inTurn(() => cursor.close())),
    };
    (this.cursors ??= new Set()).add(source);
    return source;
  }

  async closeCursors(): Promise<void> {
    for (const cursor of this.cursors ?? []) await cursor.close();
  }

  async begin(options: TransactionOptions): Promise<void> {
    this.check();
    const before = this.begun;
    this.begun ??= {
      isolation: options.isolation ?? this.options.isolation,
      readOnly: options.readOnly ?? this.options.readOnly,
    };
    try {
      await this.holdFor(false, this.routes.main, undefined);
    } catch (error) {
      this.begun = before;
      throw error;
    }
  }

  /**
   * Commits transactions that belong to one group. Gives an error, without throwing it, if the commit is decided and
   * durable but some database has yet to be told.
   */
  static async commitAll(transactions: readonly Transaction[]): Promise<Error | undefined> {
    for (const transaction of transactions) transaction.check();
    try {
      await transactions[0].group?.commit();
      for (const { holds } of transactions) for (const hold of holds.values()) if (hold.commit) await hold.commit();
      return undefined;
    } catch (cause) {
      if (cause instanceof AthanorError && cause.code === 'COMMIT_INCOMPLETE') return cause;
      for (const transaction of transactions) transaction.failure = { cause };
      throw cause;
    } finally {
      for (const transaction of transactions) transaction.release();
    }
  }

  /** It never fails: a connection that cannot roll back is closed, which has the same effect. */
  async rollback(): Promise<void> {
    this.failure = undefined;
    await this.abandon();
  }

  async beginSavepoint(): Promise<void> {
    // Where there are several databases, each gets its savepoint when it is first written to.
    if (!this.routes.spread && !this.shared) await this.holdFor(true, this.routes.main, undefined);
    this.depth++;
    try {
      for (const hold of this.holds.values()) await this.catchUp(hold);
    } catch (error) {
      this.depth--;
      for (const { savepoints } of this.holds.values()) savepoints.length = this.depth;
      throw error;
    }
  }

  async releaseSavepoint(): Promise<void> {
    this.check();
    for (const { use, savepoints } of this.holds.values())
      await use((channel) => channel.releaseSavepoint(savepoints.at(-1)!));
    for (const { savepoints } of this.holds.values()) savepoints.pop();
    this.depth--;
  }

  /**
   * Undoes the innermost savepoint's work and keeps the savepoint. Without one, or if a database has lost it, the whole
   * transaction is undone, this gives false, and nothing more can be done until `rollback`.
   */
  async undo(cause: unknown): Promise<boolean> {
    try {
      if (this.depth > 0) {
        for (const { use, savepoints } of this.holds.values())
          await use((channel) => channel.rollbackToSavepoint(savepoints.at(-1)!));
        return true;
      }
    } catch {
      // The error that led here is the one to report.
    }
    await this.abandon();
    this.failure ??= { cause };
    return false;
  }

  /** Gives undefined when the work is to run outside the transaction. */
  private holdFor(
    writes: boolean,
    runtime: Runtime,
    signal: AbortSignal | undefined,
  ): Hold | Promise<Hold> | undefined {
    this.check();
    const hold = this.holds.size > 0 ? this.holds.get(runtime) : undefined;
    if (hold) return hold;
    const options = this.begun ?? this.options;
    if (writes && !options.readOnly) this.wrote = true;
    const begins = this.begun || options.isolation || (writes && !this.autocommits);
    return begins ? this.join(runtime, options, signal) : undefined;
  }

  private async join(
    runtime: Runtime,
    { isolation, readOnly }: TransactionOptions,
    signal: AbortSignal | undefined,
  ): Promise<Hold> {
    const options = { isolation, readOnly };
    let hold: Hold;
    if (this.outer) hold = await this.outer.hold(options);
    else {
      const group = (this.group ??= new TransactionGroup(this.options.twoPhase === true));
      // A standby cannot be serializable.
      const replica = readOnly && isolation !== 'serializable' ? this.replicaOf(runtime) : undefined;
      const join = (source: Runtime): Promise<PooledConnection> => group.join(source, options, this.borrower, signal);
      hold = pooledHold(await (replica ? this.tryReplicas(replica, runtime, join) : join(runtime)));
      if (!readOnly) this.wrote = true;
    }
    try {
      if (this.depth > 0) await this.catchUp(hold);
    } catch (error) {
      await hold.abandon();
      hold.release();
      throw error;
    }
    this.holds.set(runtime, hold);
    return hold;
  }

  private async catchUp({ use, savepoints }: Hold): Promise<void> {
    while (savepoints.length < this.depth) savepoints.push(await use((channel) => channel.savepoint()));
  }

  private replicaOf(runtime: Runtime): Runtime | undefined {
    return this.wrote || this.flushing ? undefined : this.routes.replicaOf(runtime);
  }

  /** Reading is safe to repeat, so a replica that is down, or that cancels a query to catch up, is passed over. */
  private async tryReplicas<T>(
    first: Runtime | undefined,
    primary: Runtime,
    read: (source: Runtime) => Promise<T>,
  ): Promise<T> {
    const tried = new Set<Runtime>();
    for (let replica = first; replica && !tried.has(replica); replica = this.routes.replicaOf(primary)) {
      tried.add(replica);
      try {
        return await read(replica);
      } catch (error) {
        if (error instanceof ConnectionError) this.routes.rest(replica);
        else if (!(error instanceof SerializationFailure)) throw error;
      }
    }
    return read(primary);
  }

  private async abandon(): Promise<void> {
    try {
      for (const hold of this.holds.values()) await hold.abandon();
    } finally {
      this.release();
    }
  }

  private release(): void {
    for (const hold of this.holds.values()) hold.release();
    this.holds.clear();
    this.begun = undefined;
    this.depth = 0;
  }
}
