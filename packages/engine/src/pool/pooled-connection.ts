import {
  AthanorError,
  checkChoice,
  invalidOption,
  invalidStatement,
  schemaOf,
  UnsupportedError,
  type Arguments,
  type BoundSql,
  type Compiled,
  type Params,
  type Prepared,
  type StatementNode,
  type TableColumn,
} from '@athanor/compiler';
import { Cursor, type CursorOptions } from '../streaming/cursor';
import type {
  Control,
  CopyRows,
  Dialect,
  DriverRequest,
  DriverResult,
  IsolationLevel,
  KeyBehaviour,
  SavepointSyntax,
  TransactionOptions,
  TwoPhaseSyntax,
} from '../driver/dialect';
import { invalidState, PendingRollbackError } from '../driver/errors';
import { Line, requestOf, type CursorQuery, type SendOptions } from './request';
import { patiently } from './pool';
import { decodeResult, type ArrayResult } from '../results/row-decoding';
import { controlsTransaction, locksRows, looksLikeQuery, withoutPreamble } from '../driver/sql-text';

export type { ExecutionHost, SendOptions } from './request';

const ISOLATION_LEVELS: readonly IsolationLevel[] = [
  'read uncommitted',
  'read committed',
  'repeatable read',
  'serializable',
];

const STANDARD_SAVEPOINTS: SavepointSyntax = {
  create: (name) => `SAVEPOINT ${name}`,
  release: (name) => `RELEASE SAVEPOINT ${name}`,
  rollBackTo: (name) => `ROLLBACK TO SAVEPOINT ${name}`,
};

export const TRANSACTION_OPTIONS = ['isolation', 'readOnly'];

export function checkFlag(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== 'boolean') throw invalidOption(`${name} must be true or false.`);
}

export function checkTransactionOptions({ isolation, readOnly }: TransactionOptions): void {
  if (isolation !== undefined) checkChoice('isolation', isolation, ISOLATION_LEVELS);
  checkFlag('readOnly', readOnly);
}

/** The dialect's SQL for a two-phase transaction, whose id is checked because it is written into that SQL. */
export function twoPhaseOf({ twoPhase, name }: Dialect, id?: string): TwoPhaseSyntax {
  if (!twoPhase) throw new UnsupportedError(name, 'two-phase commit');
  if (id === undefined || (typeof id === 'string' && /^[\w.:-]{1,64}$/.test(id))) return twoPhase;
  throw invalidOption('The id of a two-phase transaction is 1 to 64 letters, digits, or any of _ . : -');
}

/**
 * A borrowed connection and the state of its transaction. Every statement goes out through here. Its owner, a
 * `Connection` or a `Session`, makes one call at a time.
 */
export class PooledConnection extends Line {
  /** Counts the transactions that have begun on it. */
  serial = 0;
  private options: TransactionOptions = {};
  /** Whether the transaction holds anything that a commit would make final. */
  private worked = false;
  private twoPhase: { readonly id: string; prepared: boolean } | undefined;
  private savepoints = 0;
  /** Each open cursor, with the number of savepoints made before it. */
  private cursors: Map<Cursor, number> | undefined;

  /** Whether the transaction has been prepared, and so outlives the connection. */
  get prepared(): boolean {
    return this.twoPhase?.prepared === true;
  }

  /** Compiles, binds, sends and decodes. */
  run(node: StatementNode, params?: Params, options?: SendOptions): Promise<ArrayResult> {
    return this.runPrepared(this.host.cache.prepare(node), { params }, options);
  }

  async runPrepared(prepared: Prepared, args: Omit<Arguments, 'binds'>, options?: SendOptions): Promise<ArrayResult> {
    const { compiled, binds } = prepared;
    const bound = compiled.binder.bind({ binds, params: args.params, rows: args.rows });
    return decodeResult(compiled, await this.sendBound(compiled, bound, options));
  }

  sendBound(compiled: Compiled, bound: BoundSql, options?: SendOptions): Promise<DriverResult> {
    const request = requestOf(compiled, bound);
    if (this.open && !compiled.columns) return this.sendText(request, options);
    if (compiled.effect !== 'read') this.worked = true;
    return this.send(request, options);
  }

  send(request: DriverRequest, options?: SendOptions): Promise<DriverResult> {
    const plain = !this.cursors && !this.failure && !this.released && !this.twoPhase && !this.host.monitor.active;
    if (!plain) return this.sendWithCare(request, options);
    if (!request.control) this.lastSql = request.sql;
    return this.perform(request, options?.signal, () => this.driverConnection.execute(request));
  }

  /** Starts a query whose rows are read in chunks. Other statements may be sent between them. */
  async openCursor(query: CursorQuery, options: CursorOptions): Promise<Cursor> {
    const original = { ...requestOf(query.compiled, query.bound), output: query.output };
    await this.makeWay(original, options.signal);
    if (this.open && !original.columns) this.checkText(original.sql);
    if (!original.readsOnly) this.worked = true;
    const { monitor } = this.host;
    const request = monitor.rewrite(original);
    const cursor = new Cursor(this, request, options, monitor.observe(request, undefined), () => {
      if (this.cursors?.delete(cursor) && this.cursors.size === 0) this.cursors = undefined;
    });
    this.lastSql = request.sql;
    (this.cursors ??= new Map()).set(cursor, this.savepoints);
    await cursor.open();
    return cursor;
  }

  /** Whether `copyRows` can be used. */
  get canCopy(): boolean {
    return this.driverConnection.copyRequest !== undefined;
  }

  /** Loads rows through the database's bulk loader. Gives their number. */
  async copyRows(rows: CopyRows, options?: SendOptions): Promise<number> {
    return (await this.send(this.driverConnection.copyRequest!(rows), options)).rowCount;
  }

  async keyBehaviour(column: TableColumn, rowCount: number, exact: boolean): Promise<KeyBehaviour> {
    await this.makeWay({ sql: '', params: [] }, undefined);
    const question = { column, schema: schemaOf(column.table, this.host.dialect), rowCount, exact };
    return this.perform(undefined, undefined, () => this.driverConnection.keyBehaviour(question));
  }

  /** With an id, the transaction can be prepared. */
  async begin(options: TransactionOptions = {}, id?: string, signal?: AbortSignal): Promise<void> {
    if (this.open) throw invalidState('A transaction is already open. Use a savepoint to nest work inside it.');
    checkTransactionOptions(options);
    this.check(this.checkout.signal);
    if (await this.begunByText())
      throw invalidState('SQL text has begun a transaction on this connection. End that first.');
    const { dialect } = this.host;
    const statements = id === undefined ? dialect.begin(options) : twoPhaseOf(dialect, id).begin(id, options);
    await this.control(statements, 'begin', options, signal);
    this.open = true;
    this.serial++;
    this.options = options;
    this.worked = false;
    this.twoPhase = id === undefined ? undefined : { id, prepared: false };
  }

  /** The first phase. If it fails the transaction is over, though a lost connection may have left it prepared. */
  async prepare(): Promise<void> {
    const { twoPhase } = this;
    if (!twoPhase) throw invalidState('prepare() needs a transaction that was begun with twoPhase.');
    if (twoPhase.prepared) return;
    await this.finish(() => this.sendAll(this.host.dialect.twoPhase!.prepare(twoPhase.id), 'prepare'));
    twoPhase.prepared = true;
  }

  /** Resolves only if the database committed. Otherwise the transaction is over, or else left prepared. */
  async commit(): Promise<void> {
    if (!this.open) return;
    if (this.twoPhase) {
      await this.prepare();
      const { id } = this.twoPhase;
      this.reset();
      return this.control([this.host.dialect.twoPhase!.commitPrepared(id)], 'commit');
    }
    await this.finish(() => this.send({ sql: 'COMMIT', params: [], control: 'commit' }));
    this.open = false;
  }

  async rollback(): Promise<void> {
    if (!this.open) return;
    if (this.cursors) await this.endCursors(0, 'its transaction was rolled back');
    const { twoPhase } = this;
    const syntax = this.host.dialect.twoPhase!;
    this.reset();
    if (twoPhase?.prepared) await this.control([syntax.rollBackPrepared(twoPhase.id)], 'rollback');
    else if (!this.broken) await this.control(twoPhase ? syntax.abort(twoPhase.id) : ['ROLLBACK'], 'rollback');
  }

  /** Rolls back on the way out of a failure, whose error must not be hidden by another. */
  async abandon(): Promise<void> {
    // A rollback that fails marks the connection as broken, and closing it ends the transaction.
    await this.rollback().catch(() => undefined);
  }

  /** Gives the savepoint's name. */
  async savepoint(): Promise<string> {
    if (!this.open) throw invalidState('A savepoint needs a transaction. Call begin() first.');
    const name = `athanor_${++this.savepoints}`;
    this.worked = true;
    await this.send({ sql: this.savepointSyntax.create(name), params: [], control: 'savepoint' });
    return name;
  }

  async releaseSavepoint(name: string): Promise<void> {
    const sql = this.savepointSyntax.release?.(name);
    this.check();
    if (sql) await this.send({ sql, params: [], control: 'release' });
  }

  /** Keeps the savepoint. Rejects if the whole transaction was lost, and the savepoint with it. */
  async rollbackToSavepoint(name: string): Promise<void> {
    if (this.cursors) await this.endCursors(Number(name.split('_')[1]), 'its savepoint was rolled back');
    const { failure } = this;
    if (!failure?.ended) this.failure = undefined;
    try {
      await this.send({ sql: this.savepointSyntax.rollBackTo(name), params: [], control: 'rollbackTo' });
    } catch (cause) {
      if (this.open) this.failure = { cause: failure?.cause ?? cause, ended: true };
      throw cause;
    }
  }

  /** Runs several statements so that none is kept unless all are. Inside a transaction, a failure fails that too. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    const own = !this.open && !(await this.begunByText());
    if (own) await this.begin();
    try {
      const result = await work();
      if (own) await this.commit();
      return result;
    } catch (cause) {
      if (own) await this.abandon();
      else this.failure ??= { cause, ended: false };
      throw cause;
    }
  }

  /** Ends the cursors that were opened after so many savepoints. Their readers get an error. */
  async endCursors(savepoints: number, reason: string): Promise<void> {
    for (const [cursor, opened] of [...(this.cursors ?? [])]) {
      if (opened >= savepoints) await cursor.close(invalidState(`The stream cannot go on, because ${reason}.`));
    }
  }

  /** Takes over a transaction that SQL text began, so that `commit` and `rollback` end it. */
  async adopt(): Promise<void> {
    if (!this.open && !this.released && (await this.begunByText())) this.open = true;
  }

  /** For a borrower that is done: throws if what it wrote is not committed, since the pool will roll that back. */
  checkAutocommitted(): void {
    if (!this.worked || !this.driverConnection.inTransaction) return;
    throw invalidStatement(
      'The statement left a transaction open on a pooled connection, and it is rolled back. Use engine.transaction().',
    );
  }

  /** Has the connection closed when it is released. */
  invalidate(): void {
    this.broken = true;
  }

  /** Takes the connection out of the pool. It is then closed when it is released. */
  detach(): void {
    this.check();
    if (this.host.driver.maxConnections !== undefined)
      throw invalidState('This database allows no further connection, so its connection cannot be detached.');
    this.lender.detach(this.slot);
    const connection = this.driverConnection;
    const close = (): void => void patiently(connection, (async () => connection.close())());
    this.lender = { release: close, detach: () => undefined, disconnected: () => undefined };
  }

  /** Returns the connection to the pool. One that is still in a transaction is closed instead. */
  release(): void {
    if (this.released) return;
    this.released = true;
    this.lender.release(this.slot, this.broken || this.open);
  }

  private get savepointSyntax(): SavepointSyntax {
    return this.host.dialect.savepoints ?? STANDARD_SAVEPOINTS;
  }

  private async begunByText(): Promise<boolean> {
    // A cursor may have a transaction of its own.
    if (this.cursors) await this.parkCursors();
    return this.driverConnection.inTransaction;
  }

  private reset(): void {
    this.open = false;
    this.failure = this.twoPhase = undefined;
  }

  /** Throws if the request may not be sent, and moves aside the cursors that stand in its way. */
  private async makeWay(request: DriverRequest, signal: AbortSignal | undefined): Promise<void> {
    this.check(signal);
    if (!request.control) this.checkout.signal?.throwIfAborted();
    if (this.prepared) throw invalidState('The transaction has been prepared. Only commit() and rollback() are left.');
    if (!this.cursors) return;
    for (const cursor of [...this.cursors.keys()]) if (!cursor.allows(request)) await cursor.park();
    this.check(signal);
  }

  /** Has every cursor read its rows now, so that it no longer depends on the connection or its transaction. */
  private async parkCursors(): Promise<void> {
    for (const cursor of [...(this.cursors?.keys() ?? [])]) await cursor.park();
    this.cursors = undefined;
  }

  private async sendWithCare(original: DriverRequest, options: SendOptions | undefined): Promise<DriverResult> {
    const { monitor } = this.host;
    if (this.cursors || this.prepared) await this.makeWay(original, options?.signal);
    this.check(options?.signal);
    if (!original.control) this.checkout.signal?.throwIfAborted();
    const request = monitor.rewrite(original);
    const observation = monitor.observe(request, options?.batch);
    if (!request.control) this.lastSql = request.sql;
    let result: DriverResult;
    try {
      result = await this.perform(request, options?.signal, () => this.driverConnection.execute(request));
    } catch (error) {
      observation.failed(error);
      throw error;
    }
    observation.succeeded(result.rowCount);
    return result;
  }

  /** Refuses SQL text that would end the transaction behind its owner's back. Gives whether it commits, harmlessly. */
  private checkText(sql: string): boolean {
    const { name, implicitCommits } = this.host.dialect;
    if (controlsTransaction(sql))
      throw invalidStatement(
        'SQL text cannot begin or end the open transaction. Use begin(), commit() and rollback().',
      );
    const commits = implicitCommits?.test(withoutPreamble(sql)) === true;
    if (commits && (this.worked || this.twoPhase)) {
      throw invalidStatement(
        `This statement would make ${name} commit the open transaction, which has unfinished work. ` +
          'Call commit() first, or run it with engine.execute().',
      );
    }
    return commits;
  }

  private async sendText(request: DriverRequest, options: SendOptions | undefined): Promise<DriverResult> {
    const commits = this.checkText(request.sql);
    if (!commits && (!looksLikeQuery(request.sql) || locksRows(request.sql))) this.worked = true;
    const wasOpen = this.driverConnection.inTransaction;
    const result = await this.send(request, options);
    if (!wasOpen || this.driverConnection.inTransaction) return result;
    if (commits) {
      await this.control(this.host.dialect.begin(this.options), 'begin', this.options);
      return result;
    }
    const cause = new AthanorError(
      'TRANSACTION_ENDED',
      'The SQL text ended the open transaction, so its earlier work may have been committed. Call rollback() to go on.',
    );
    this.failure = { cause, ended: true };
    throw cause;
  }

  /** Sends what ends the transaction's work, and rolls back if that cannot be done. */
  private async finish(send: () => Promise<unknown>): Promise<void> {
    try {
      if (this.cursors && !this.failure) await this.parkCursors();
      if (this.failure) throw new PendingRollbackError(this.failure.cause);
      this.checkout.signal?.throwIfAborted();
      await send();
    } catch (error) {
      await this.abandon();
      throw error;
    }
  }

  private async sendAll(
    statements: readonly string[],
    last: Control,
    transaction?: TransactionOptions,
    signal?: AbortSignal,
  ): Promise<void> {
    for (let index = 0; index < statements.length; index++) {
      const control = index === statements.length - 1 ? last : 'step';
      await this.send({ sql: statements[index], params: [], control, transaction }, { signal });
    }
  }

  /** A connection on which BEGIN or ROLLBACK failed is in an unknown state, and is never used again. */
  private async control(
    statements: readonly string[],
    last: Control,
    options?: TransactionOptions,
    signal?: AbortSignal,
  ): Promise<void> {
    try {
      await this.sendAll(statements, last, options, signal);
    } catch (error) {
      this.broken = true;
      throw error;
    }
  }
}
