import { AthanorError } from '@athanor/compiler';
import {
  PendingRollbackError,
  TransactionGroup,
  type CheckoutOptions,
  type PooledConnection,
  type Runtime,
  type TransactionOptions,
} from '@athanor/engine';
import { OuterConnection, pooledBranch, type TransactionBranch } from './branches';
import type { SessionOptions } from './options';
import type { Routes } from './routes';

/** A `Session`'s transaction. It holds nothing until it begins, and then one branch on each database that it uses. */
export class Transaction {
  /** Above 0 while work that must be all or nothing is running, which autocommit then leaves alone. */
  atomicDepth = 0;
  /** Whether it is one shard's part of a larger transaction. */
  shared = false;
  readonly checkout: CheckoutOptions;
  /** Set when the `Session` works on someone else's connection. */
  readonly outer: OuterConnection | undefined;
  private group: TransactionGroup | undefined;
  private readonly branches = new Map<Runtime, TransactionBranch>();
  /** The options of `begin()`, once that was called. Reads are then inside the transaction on every database. */
  private begun: TransactionOptions | undefined;
  private failure: { readonly cause: unknown } | undefined;
  private savepointDepth = 0;

  constructor(
    private readonly routes: Routes,
    private readonly options: SessionOptions,
  ) {
    const { label, signal, statementTimeout } = options;
    this.checkout = { label: label === undefined ? 'a Session' : `the Session "${label}"`, signal, statementTimeout };
    this.outer = routes.outer && new OuterConnection(routes.outer, routes.main, this.checkout);
  }

  get active(): boolean {
    return this.branches.size > 0;
  }

  get failed(): boolean {
    return this.failure !== undefined;
  }

  /** Whether a statement that is sent now commits by itself. */
  get autocommits(): boolean {
    return this.options.autocommit === true && this.atomicDepth === 0 && !this.active;
  }

  check(): void {
    if (this.failure) throw new PendingRollbackError(this.failure.cause);
  }

  share(group: TransactionGroup): void {
    this.group = group;
    this.shared = true;
  }

  /** Returns the branch on a database, and begins it if need be. Undefined means that the statement runs outside any. */
  branchFor(
    runtime: Runtime,
    needsTransaction: boolean,
    signal?: AbortSignal,
  ): TransactionBranch | Promise<TransactionBranch> | undefined {
    this.check();
    const branch = this.branches.size > 0 ? this.branches.get(runtime) : undefined;
    if (branch) return branch;
    const options = this.begun ?? this.options;
    const begins = this.begun || options.isolation || (needsTransaction && !this.autocommits);
    if ((begins || needsTransaction) && !options.readOnly) this.routes.leaveReplicas();
    return begins ? this.beginBranch(runtime, options, signal) : undefined;
  }

  async begin(options: TransactionOptions): Promise<void> {
    const before = this.begun;
    this.begun ??= {
      isolation: options.isolation ?? this.options.isolation,
      readOnly: options.readOnly ?? this.options.readOnly,
    };
    try {
      await this.branchFor(this.routes.main, false);
    } catch (error) {
      this.begun = before;
      throw error;
    }
  }

  /**
   * Commits transactions that belong to one group. Returns an error, without throwing it, if the commit is decided and
   * durable but some database has yet to be told.
   */
  static async commitAll(transactions: readonly Transaction[]): Promise<Error | undefined> {
    for (const transaction of transactions) transaction.check();
    try {
      await transactions[0].group?.commit();
      for (const { branches } of transactions) for (const { commit } of branches.values()) if (commit) await commit();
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
    if (!this.routes.hasBinds && !this.shared) await this.branchFor(this.routes.main, true);
    this.savepointDepth++;
    try {
      for (const branch of this.branches.values()) await this.addMissingSavepoints(branch);
    } catch (error) {
      this.savepointDepth--;
      for (const { savepoints } of this.branches.values()) savepoints.length = this.savepointDepth;
      throw error;
    }
  }

  async releaseSavepoint(): Promise<void> {
    this.check();
    for (const { use, savepoints } of this.branches.values())
      await use((connection) => connection.releaseSavepoint(savepoints[this.savepointDepth - 1]));
    for (const { savepoints } of this.branches.values()) savepoints.pop();
    this.savepointDepth--;
  }

  /**
   * Rolls back to the innermost savepoint, and keeps it. Without one, or if a database has lost it, the whole transaction
   * is rolled back, this returns false, and nothing more can be done until `rollback`.
   */
  async rollBackInnermost(cause: unknown): Promise<boolean> {
    try {
      if (this.savepointDepth > 0) {
        for (const { use, savepoints } of this.branches.values())
          await use((connection) => connection.rollbackToSavepoint(savepoints[this.savepointDepth - 1]));
        return true;
      }
    } catch {
      // The error that led here is the one to report.
    }
    await this.abandon();
    this.failure ??= { cause };
    return false;
  }

  private async beginBranch(
    runtime: Runtime,
    { isolation, readOnly }: TransactionOptions,
    signal: AbortSignal | undefined,
  ): Promise<TransactionBranch> {
    const options = { isolation, readOnly };
    const branch = await (this.outer?.begin(options) ?? this.joinGroup(runtime, options, signal).then(pooledBranch));
    try {
      if (this.savepointDepth > 0) await this.addMissingSavepoints(branch);
    } catch (error) {
      await branch.abandon();
      branch.release();
      throw error;
    }
    this.branches.set(runtime, branch);
    return branch;
  }

  private joinGroup(runtime: Runtime, options: TransactionOptions, signal?: AbortSignal): Promise<PooledConnection> {
    this.group ??= new TransactionGroup(this.options.twoPhase === true);
    const { group, checkout } = this;
    const join = (source: Runtime): Promise<PooledConnection> => group.join(source, options, checkout, signal);
    // A standby cannot be serializable.
    return options.readOnly && options.isolation !== 'serializable' ? this.routes.read(runtime, join) : join(runtime);
  }

  private async addMissingSavepoints({ use, savepoints }: TransactionBranch): Promise<void> {
    while (savepoints.length < this.savepointDepth) savepoints.push(await use((connection) => connection.savepoint()));
  }

  private async abandon(): Promise<void> {
    try {
      for (const branch of this.branches.values()) await branch.abandon();
    } finally {
      this.release();
    }
  }

  private release(): void {
    for (const branch of this.branches.values()) branch.release();
    this.branches.clear();
    this.begun = undefined;
    this.savepointDepth = 0;
  }
}
