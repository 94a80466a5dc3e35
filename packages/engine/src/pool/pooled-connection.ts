import { invalidStatement, schemaOf, type Params, type StatementNode, type TableColumn } from '@athanor/compiler';
import { CancelWatch, closeOrDestroy } from '../concurrency/cancellation';
import type {
  Control,
  CopyRows,
  DriverConnection,
  DriverResult,
  KeyBehaviour,
  MaybePromise,
  TransactionOptions,
} from '../driver/dialect';
import { invalidState } from '../driver/errors';
import { formatSql } from '../driver/format-query';
import type { BatchInfo } from '../observe/events';
import { decodeResult, type ArrayResult } from '../results/row-decoding';
import { Cursor, type CursorOptions } from '../streaming/cursor';
import { OpenCursors } from '../streaming/open-cursors';
import { checkTransactionOptions, controlRequests, savepointsOf, twoPhaseOf } from './control-statements';
import { analyseFailure } from './failure';
import {
  bindQuery,
  isText,
  likelyEffect,
  requestOf,
  type BoundQuery,
  type CheckoutOptions,
  type CursorQuery,
  type ExecutionHost,
  type SqlRequest,
} from './request';
import {
  ADOPTED,
  afterFailure,
  checkKeepsTransaction,
  checkNotFailed,
  checkNotPrepared,
  commitsImplicitly,
  IDLE,
  transactionEnded,
  type TransactionState,
} from './transaction-state';

/** What a connection tells its pool. A connection outside the pool has an owner that listens for less. */
export interface ConnectionOwner {
  release?(broken: boolean): void;
  detach?(): void;
  disconnected?(error: Error): void;
}

/** Whose statements a connection sends during `actingAs`. What is left out stays as it was. */
export interface Caller {
  readonly host?: ExecutionHost;
  readonly checkout?: CheckoutOptions;
  readonly signal?: AbortSignal;
}

const NO_SIGNALS: readonly AbortSignal[] = [];
const SAVEPOINT_PREFIX = 'athanor_';

/**
 * One checkout of a connection, with the state of its transaction. Every statement passes `admit`, which holds the
 * guards, and then `callDriver`, which holds cancellation and failures. Its borrower makes one call at a time.
 */
export class PooledConnection {
  /** Counts the transactions that have begun on this checkout. */
  serial = 0;
  private state: TransactionState = IDLE;
  /** Whether a commit would make anything final: a write, a lock or a savepoint. */
  private hasWork = false;
  private savepoints = 0;
  private cursors: OpenCursors | undefined;
  /** The signals of the `actingAs` calls that are running. */
  private callerSignals = NO_SIGNALS;
  private broken = false;
  private released = false;
  private lastSql: string | undefined;

  constructor(
    readonly driverConnection: DriverConnection,
    private owner: ConnectionOwner,
    private currentHost: ExecutionHost,
    private checkout: CheckoutOptions,
  ) {}

  get host(): ExecutionHost {
    return this.currentHost;
  }

  get inTransaction(): boolean {
    return this.state.status !== 'idle';
  }

  /** Whether the transaction has been prepared, and so outlives the connection. */
  get prepared(): boolean {
    return this.state.status === 'prepared';
  }

  /** Whether `copyRows` can be used. */
  get canCopy(): boolean {
    return this.driverConnection.copyRequest !== undefined;
  }

  /**
   * Runs `work`, whose statements use the caller's host and checkout options. The caller's signal stops them too, except
   * for savepoints and the statements that end a transaction.
   */
  async actingAs<T>(caller: Caller, work: () => Promise<T>): Promise<T> {
    const { currentHost, checkout, callerSignals } = this;
    if (caller.host) this.currentHost = caller.host;
    if (caller.checkout) this.checkout = { ...caller.checkout, label: checkout.label };
    if (caller.signal) this.callerSignals = [...callerSignals, caller.signal];
    try {
      return await work();
    } finally {
      this.currentHost = currentHost;
      this.checkout = checkout;
      this.callerSignals = callerSignals;
    }
  }

  // Statements.

  /** Compiles, binds, sends and decodes. */
  run(node: StatementNode, params?: Params, batch?: BatchInfo): Promise<ArrayResult> {
    return this.runQuery(bindQuery(this.host.cache.prepare(node), params), batch);
  }

  runQuery(query: BoundQuery, batch?: BatchInfo): Promise<ArrayResult> {
    return this.send(requestOf(query, batch)).then((result) => decodeResult(query.compiled, result));
  }

  /**
   * Sends statements that do not depend on each other's results, one after another. Each has its own events and its own
   * error. The first failure stops the rest, and so does an error from `afterEach`.
   */
  async sendAll(requests: Iterable<SqlRequest>, afterEach?: (request: SqlRequest) => void): Promise<DriverResult[]> {
    const results: DriverResult[] = [];
    for (const request of requests) {
      results.push(await this.send(request));
      afterEach?.(request);
    }
    return results;
  }

  async send(original: SqlRequest): Promise<DriverResult> {
    if (this.cursors) await this.bufferCursorsBefore(original);
    const request = this.admit(original);
    const checksOutcome = this.mayEndTransaction(request);
    const observation = this.host.monitor.observe(request);
    let result: DriverResult;
    try {
      result = await this.callDriver(() => this.driverConnection.execute(request), request);
    } catch (error) {
      observation?.failed(error);
      throw error;
    }
    observation?.succeeded(result.rowCount);
    if (checksOutcome) await this.checkTransactionSurvived(request);
    return result;
  }

  /** Starts a query whose rows are read in chunks. Other statements may be sent between the chunks. */
  async openCursor(query: CursorQuery, options: CursorOptions): Promise<Cursor> {
    const { signal } = options;
    signal?.throwIfAborted();
    const original = requestOf(query);
    await this.bufferCursorsBefore(original);
    const request = this.admit(original);
    const checksOutcome = this.mayEndTransaction(request);
    const cursor = new Cursor(request, options, this.host.monitor.observe(request), {
      fetch: (call) => {
        this.checkUsable();
        return this.callDriver(call, request, true, signal);
      },
      close: (call) => this.callDriver(call, undefined, false),
      closed: () => this.cursors?.delete(cursor),
    });
    this.cursors ??= new OpenCursors();
    this.cursors.add(cursor, this.savepoints);
    try {
      await cursor.open(this.driverConnection);
      if (checksOutcome) await this.checkTransactionSurvived(request);
    } catch (error) {
      await cursor.close(error);
      throw error;
    }
    return cursor;
  }

  /** Loads rows through the database's bulk loader, and returns their number. */
  async copyRows(rows: CopyRows): Promise<number> {
    return (await this.send(this.driverConnection.copyRequest!(rows))).rowCount;
  }

  /** Asks the catalog how a generated key behaves. The driver writes that query, so it raises no events. */
  async keyBehaviour(column: TableColumn, rowCount: number, exact: boolean): Promise<KeyBehaviour> {
    const request = { sql: '', params: [] };
    await this.bufferCursorsBefore(request);
    this.checkCanSend(request);
    const question = { column, schema: schemaOf(column.table, this.host.dialect), rowCount, exact };
    return this.callDriver(() => this.driverConnection.keyBehaviour(question), undefined);
  }

  // Transactions.

  /** With a `twoPhaseId`, the transaction can be prepared. */
  async begin(options: TransactionOptions = {}, twoPhaseId?: string): Promise<void> {
    if (this.inTransaction)
      throw invalidState('A transaction is already open. Use a savepoint to nest work inside it.');
    checkTransactionOptions(options);
    this.checkUsable();
    this.throwIfAborted();
    if (await this.hasTextTransaction())
      throw invalidState('SQL text has begun a transaction on this connection. End that first.');
    const { dialect } = this.host;
    const statements =
      twoPhaseId === undefined ? dialect.begin(options) : twoPhaseOf(dialect, twoPhaseId).begin(twoPhaseId, options);
    await this.sendOrInvalidate(controlRequests(statements, 'begin', options));
    this.state = { status: 'open', options, twoPhaseId };
    this.hasWork = false;
    this.serial++;
  }

  /** The first phase of a two-phase commit. If it fails the transaction is over, unless a lost connection left it prepared. */
  async prepare(): Promise<void> {
    if (this.prepared) return;
    const { twoPhaseId } = this;
    if (twoPhaseId === undefined) throw invalidState('prepare() needs a transaction that was begun with twoPhase.');
    await this.sendOrRollBack(twoPhaseOf(this.host.dialect).prepare(twoPhaseId), 'prepare');
    this.state = { status: 'prepared', twoPhaseId };
  }

  /** Resolves only if the database committed. Otherwise the transaction is over, or is left prepared. */
  async commit(): Promise<void> {
    if (!this.inTransaction) return;
    const { twoPhaseId } = this;
    if (twoPhaseId === undefined) {
      await this.sendOrRollBack(['COMMIT'], 'commit');
      this.state = IDLE;
      return;
    }
    await this.prepare();
    this.state = IDLE;
    await this.sendOrInvalidate(controlRequests([twoPhaseOf(this.host.dialect).commitPrepared(twoPhaseId)], 'commit'));
  }

  async rollback(): Promise<void> {
    if (!this.inTransaction) return;
    if (this.cursors) await this.closeCursors('its transaction was rolled back');
    const { twoPhaseId, prepared } = this;
    this.state = IDLE;
    // Closing a broken connection ends its transaction, unless that is prepared.
    if (this.broken && !prepared) return;
    let statements: readonly string[] = ['ROLLBACK'];
    if (twoPhaseId !== undefined) {
      const syntax = twoPhaseOf(this.host.dialect);
      statements = prepared ? [syntax.rollBackPrepared(twoPhaseId)] : syntax.abort(twoPhaseId);
    }
    await this.sendOrInvalidate(controlRequests(statements, 'rollback'));
  }

  /** Rolls back and never throws, for a caller that has an error of its own to report. */
  async abandon(): Promise<void> {
    // A rollback that fails marks the connection as broken, and closing it ends the transaction.
    await this.rollback().catch(() => undefined);
  }

  /** Returns the savepoint's name. */
  async savepoint(): Promise<string> {
    if (!this.inTransaction) throw invalidState('A savepoint needs a transaction. Call begin() first.');
    this.savepoints++;
    const name = SAVEPOINT_PREFIX + this.savepoints;
    await this.send({ sql: savepointsOf(this.host.dialect).create(name), params: [], control: 'savepoint' });
    return name;
  }

  async releaseSavepoint(name: string): Promise<void> {
    const sql = savepointsOf(this.host.dialect).release?.(name);
    this.checkUsable();
    if (sql) await this.send({ sql, params: [], control: 'release' });
  }

  /** Keeps the savepoint. Rejects if the whole transaction was lost, and the savepoint with it. */
  async rollbackToSavepoint(name: string): Promise<void> {
    await this.cursors?.closeSince(Number(name.slice(SAVEPOINT_PREFIX.length)), 'its savepoint was rolled back');
    const { state } = this;
    if (state.status === 'failed' && !state.ended) this.state = state.before;
    try {
      await this.send({ sql: savepointsOf(this.host.dialect).rollBackTo(name), params: [], control: 'rollbackTo' });
    } catch (error) {
      this.state = afterFailure(state, error, true);
      throw error;
    }
  }

  /** Runs several statements so that none is kept unless all are. Inside a transaction, a failure fails the transaction. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    const ownsTransaction = !this.inTransaction && !(await this.hasTextTransaction());
    if (ownsTransaction) await this.begin();
    try {
      const result = await work();
      if (ownsTransaction) await this.commit();
      return result;
    } catch (error) {
      if (ownsTransaction) await this.abandon();
      else this.state = afterFailure(this.inTransaction ? this.state : ADOPTED, error, false);
      throw error;
    }
  }

  /** Takes over a transaction that SQL text began, so that `commit` and `rollback` end it. */
  async adoptTransaction(): Promise<void> {
    if (!this.inTransaction && !this.released && (await this.hasTextTransaction())) this.state = ADOPTED;
  }

  /** Throws if the connection has been released, or if its transaction has failed. */
  checkUsable(): void {
    if (this.released) throw invalidState('The connection has been closed.');
    checkNotFailed(this.state);
  }

  /** A borrower whose own signal has been aborted does not start a commit. Nothing stops one that has started. */
  checkCanCommit(): void {
    this.checkUsable();
    this.checkout.signal?.throwIfAborted();
  }

  /** Throws if the borrower's work is not committed, since the pool is about to roll that back. */
  checkAutocommitted(): void {
    if (!this.hasWork || !this.driverConnection.inTransaction) return;
    throw invalidStatement(
      'The statement left a transaction open on a pooled connection, and it is rolled back. Use engine.transaction().',
    );
  }

  // The checkout.

  /** Closes every cursor. Their readers get an error that gives the reason. */
  async closeCursors(reason: string): Promise<void> {
    await this.cursors?.closeSince(0, reason);
  }

  /** Has the connection closed when it is released. */
  invalidate(): void {
    this.broken = true;
  }

  /** Takes the connection out of the pool. It is then closed when it is released. */
  detach(): void {
    this.checkUsable();
    if (this.host.driver.maxConnections !== undefined)
      throw invalidState('This database allows no further connection, so its connection cannot be detached.');
    this.owner.detach?.();
    this.owner = { release: () => void closeOrDestroy(this.driverConnection) };
  }

  /** Returns the connection to the pool. One that is still in a transaction is closed instead. */
  release(): void {
    if (this.released) return;
    this.released = true;
    this.owner.release?.(this.broken || this.inTransaction);
  }

  /** For the message of a pool timeout. */
  describe(): string {
    const last = this.lastSql === undefined ? 'nothing sent yet' : `last sent: ${formatSql(this.lastSql, 160)}`;
    return `${this.checkout.label}${this.inTransaction ? ', in a transaction' : ''}; ${last}`;
  }

  // The steps of sending.

  /** Throws if the request may not be sent. Otherwise notes its work, and returns it as `beforeExecute` listeners left it. */
  private admit(original: SqlRequest): SqlRequest {
    this.checkCanSend(original);
    if (original.control) {
      if (original.control === 'savepoint') this.hasWork = true;
      return original;
    }
    const request = this.host.monitor.rewrite(original);
    this.hasWork ||= this.leavesWork(original);
    this.lastSql = request.sql;
    return request;
  }

  private checkCanSend(request: SqlRequest): void {
    const { state } = this;
    this.checkUsable();
    checkNotPrepared(state);
    if (isStoppable(request)) this.throwIfAborted();
    if (state.status === 'open' && isText(request))
      checkKeepsTransaction(request.sql, this.host.dialect, state, this.hasWork);
  }

  private leavesWork(request: SqlRequest): boolean {
    // Outside a transaction no text is trusted, because `checkAutocommitted` must notice any transaction that it leaves.
    if (!this.inTransaction) return request.effect !== 'read';
    if (isText(request) && commitsImplicitly(request.sql, this.host.dialect)) return false;
    return likelyEffect(request) !== 'read';
  }

  /** Makes one call to the driver. A signal or the statement timeout stops it, and a failure updates the state. */
  private async callDriver<T>(
    call: () => MaybePromise<T>,
    request: SqlRequest | undefined,
    stoppable = !request || isStoppable(request),
    cursorSignal?: AbortSignal,
  ): Promise<T> {
    const watch = stoppable ? this.watch(cursorSignal) : undefined;
    const wasAlive = this.driverConnection.alive;
    let result: T;
    try {
      result = await call();
    } catch (cause) {
      await watch?.end();
      const { inTransaction, broken: wasBroken } = this;
      const failed = { cause, request, watch, wasAlive, inTransaction, wasBroken };
      const { error, broken, disconnect, transaction } = await analyseFailure(this.host, this.driverConnection, failed);
      if (broken) this.broken = true;
      if (disconnect) this.owner.disconnected?.(disconnect);
      if (transaction !== 'open') this.state = afterFailure(this.state, error, transaction === 'ended');
      throw error;
    }
    if (!watch) return result;
    await watch.end();
    // A query that was stopped may end with no error and only some of its rows. A write that succeeded has happened.
    if (watch.signal.aborted && (!request || likelyEffect(request) !== 'write')) throw watch.signal.reason;
    return result;
  }

  /** Returns undefined if nothing could stop the call. */
  private watch(cursorSignal: AbortSignal | undefined): CancelWatch | undefined {
    const { checkout, callerSignals } = this;
    const timeout = checkout.statementTimeout ?? this.host.statementTimeout;
    if (!cursorSignal && !checkout.signal && callerSignals.length === 0 && timeout === Infinity) return undefined;
    cursorSignal?.throwIfAborted();
    this.throwIfAborted();
    return new CancelWatch(this.driverConnection, [cursorSignal, ...callerSignals, checkout.signal], timeout);
  }

  private throwIfAborted(): void {
    for (const signal of this.callerSignals) signal.throwIfAborted();
    this.checkout.signal?.throwIfAborted();
  }

  /** The guards see only the first words of SQL text, so a procedure or a later statement in it can still commit. */
  private mayEndTransaction(request: SqlRequest): boolean {
    return this.state.status === 'open' && isText(request) && this.driverConnection.inTransaction;
  }

  /** Begins the transaction again after an implicit commit that the guards allowed. Any other end fails it. */
  private async checkTransactionSurvived({ sql }: SqlRequest): Promise<void> {
    const { state } = this;
    const { dialect } = this.host;
    if (this.driverConnection.inTransaction || state.status !== 'open') return;
    try {
      if (this.hasWork || !commitsImplicitly(sql, dialect)) throw transactionEnded();
      await this.sendOrInvalidate(controlRequests(dialect.begin(state.options), 'begin', state.options));
    } catch (error) {
      this.state = afterFailure(state, error, true);
      throw error;
    }
  }

  /** Has the cursors that would block the request read their remaining rows, unless the request is refused anyway. */
  private async bufferCursorsBefore(request: SqlRequest): Promise<void> {
    if (!this.cursors) return;
    this.checkCanSend(request);
    await this.cursors.bufferBlocking(request);
  }

  /** Whether the database has a transaction open although `begin` was not called. */
  private async hasTextTransaction(): Promise<boolean> {
    // A cursor may have a transaction of its own.
    if (this.cursors) await this.cursors.bufferAll();
    return this.driverConnection.inTransaction;
  }

  private get twoPhaseId(): string | undefined {
    const { state } = this;
    if (state.status === 'idle') return undefined;
    return state.status === 'failed' ? state.before.twoPhaseId : state.twoPhaseId;
  }

  /** Sends a COMMIT or a PREPARE, and rolls back if that cannot be done. */
  private async sendOrRollBack(statements: readonly string[], control: Control): Promise<void> {
    try {
      if (this.cursors && this.state.status === 'open') await this.cursors.bufferAll();
      this.checkCanCommit();
      await this.sendAll(controlRequests(statements, control));
    } catch (error) {
      await this.abandon();
      throw error;
    }
  }

  /** A connection on which BEGIN or ROLLBACK failed is in an unknown state, and is never used again. */
  private async sendOrInvalidate(requests: readonly SqlRequest[]): Promise<void> {
    try {
      await this.sendAll(requests);
    } catch (error) {
      this.invalidate();
      throw error;
    }
  }
}

/** Of the control statements only BEGIN can be stopped, so that a transaction can always be ended. */
function isStoppable({ control }: SqlRequest): boolean {
  return !control || control === 'begin';
}
