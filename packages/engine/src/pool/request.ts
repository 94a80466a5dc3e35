import { AthanorError, type BoundSql, type CompileCache, type Compiled } from '@athanor/compiler';
import { CancelWatch } from '../concurrency/cancellation';
import type { Dialect, Driver, DriverConnection, DriverRequest, MaybePromise } from '../driver/dialect';
import { formatSql } from '../driver/format-query';
import { databaseError, invalidState, outcomeUnknown, PendingRollbackError } from '../driver/errors';
import type { BatchInfo } from '../observe/events';
import type { Monitor } from '../observe/monitor';
import type { Slot } from './pool';
import { looksLikeQuery } from '../driver/sql-text';

/** What a channel needs from its engine. */
export interface ExecutionHost {
  readonly dialect: Dialect;
  readonly driver: Driver;
  readonly cache: CompileCache;
  readonly monitor: Monitor;
  /** Rows in one batch, unless a statement or call says otherwise. */
  readonly pageSize: number;
  /** False when every row is to have a statement of its own. */
  readonly batching: boolean;
  /** The milliseconds that one statement may take. */
  readonly statementTimeout: number;
}

/** Where a borrowed connection goes back to. */
export interface Lender {
  release(slot: Slot, broken: boolean): void;
  detach(slot: Slot): void;
  disconnected(slot: Slot, error: Error): void;
}

/** Who borrows a connection, and on what terms. */
export interface CheckoutOptions {
  /** For the message of a pool timeout. */
  readonly label: string;
  /** Stops every statement that it sends. */
  readonly signal?: AbortSignal;
  /** Replaces the engine's. */
  readonly statementTimeout?: number;
}

/** What a call passes on to each statement that it sends. */
export interface SendOptions {
  readonly signal?: AbortSignal;
  readonly batch?: BatchInfo;
}

/** A compiled statement with its values. */
export interface BoundQuery {
  readonly compiled: Compiled;
  readonly bound: BoundSql;
}

/** What a cursor is opened from. Every `BoundQuery` is one. */
export interface CursorQuery {
  readonly compiled: Pick<Compiled, 'columns' | 'effect'>;
  readonly bound: Pick<DriverRequest, 'sql' | 'params' | 'size' | 'runs'>;
  /** Set for a statement that returns raw bytes in place of rows, such as COPY TO. */
  readonly output?: boolean;
}

/** Whose statements a connection sends during `actingAs`. What is left out stays as it was. */
export interface Caller {
  readonly host?: ExecutionHost;
  readonly checkout?: CheckoutOptions;
  readonly signal?: AbortSignal;
}

export function requestOf(
  { columns, effect }: CursorQuery['compiled'],
  { sql, params, size, runs }: CursorQuery['bound'],
): DriverRequest {
  return { sql, params, size, runs, columns, reusable: columns !== undefined, readsOnly: effect === 'read' };
}

function changesNothing({ readsOnly, columns, sql }: DriverRequest): boolean {
  return readsOnly || (!columns && looksLikeQuery(sql));
}

/** A borrowed connection. It stops requests that are cancelled, and works out what each failure has left behind. */
export class Line {
  protected open = false;
  /** Why the transaction can take no more work, and whether the database has already ended it. */
  protected failure: { readonly cause: unknown; readonly ended: boolean } | undefined;
  protected broken = false;
  protected released = false;
  protected lastSql: string | undefined;
  readonly driverConnection: DriverConnection;
  private signals: readonly AbortSignal[] = [];
  /** Where it was borrowed, if the pool records that. */
  stack: string | undefined;

  constructor(
    public host: ExecutionHost,
    protected readonly slot: Slot,
    protected lender: Lender,
    public checkout: CheckoutOptions,
  ) {
    this.driverConnection = slot.connection;
    slot.holder = this;
  }

  get inTransaction(): boolean {
    return this.open;
  }

  async actingAs<T>(caller: Caller, work: () => Promise<T>): Promise<T> {
    const { host, checkout, signals } = this;
    this.host = caller.host ?? host;
    if (caller.checkout) this.checkout = { ...caller.checkout, label: checkout.label };
    if (caller.signal) this.signals = [...signals, caller.signal];
    try {
      return await work();
    } finally {
      this.host = host;
      this.checkout = checkout;
      this.signals = signals;
    }
  }

  describe(): string {
    const state = this.open ? ', in a transaction' : '';
    const last = this.lastSql === undefined ? 'nothing sent yet' : `last sent: ${formatSql(this.lastSql, 160)}`;
    return `${this.checkout.label}${state}; ${last}${this.stack ?? ''}`;
  }

  /** Throws if no statement may be sent. */
  check(signal?: AbortSignal): void {
    if (this.released) throw invalidState('The connection has been closed.');
    if (this.failure) throw new PendingRollbackError(this.failure.cause);
    signal?.throwIfAborted();
  }

  /** Makes one call to the driver on behalf of a request. */
  async perform<T>(
    request: DriverRequest | undefined,
    signal: AbortSignal | undefined,
    act: () => MaybePromise<T>,
  ): Promise<T> {
    const { driverConnection: connection, checkout } = this;
    const timeout = checkout.statementTimeout ?? this.host.statementTimeout;
    const watched =
      request &&
      (!request.control || request.control === 'begin') &&
      (signal || checkout.signal || this.signals.length > 0 || timeout !== Infinity);
    if (watched) for (const given of [signal, checkout.signal, ...this.signals]) given?.throwIfAborted();
    const watch = watched
      ? new CancelWatch(connection, [signal, checkout.signal, ...this.signals], timeout)
      : undefined;
    const wasAlive = connection.alive;
    let result: T;
    try {
      result = await act();
    } catch (cause) {
      await watch?.end();
      throw await this.noteFailure(cause, request, wasAlive, watch);
    }
    if (!watch) return result;
    await watch.end();
    // A query that was stopped may end with no error, and part of its rows. A write that succeeded has happened.
    if (watch.signal.aborted && changesNothing(request!)) throw watch.signal.reason;
    return result;
  }

  private async noteFailure(
    cause: unknown,
    request: DriverRequest | undefined,
    wasAlive: boolean,
    watch: CancelWatch | undefined,
  ): Promise<unknown> {
    const { driverConnection: connection, host } = this;
    const ours = cause instanceof AthanorError;
    let facts = ours ? { kind: 'other' as const } : host.driver.classify(cause);
    if (!connection.alive) facts = { ...facts, kind: 'disconnect' };
    const lost = facts.kind === 'disconnect';
    if (lost) this.broken = true;
    let state = 'ended';
    try {
      if (!this.broken) state = await connection.transactionAfter(cause);
      if (!this.broken && request && connection.completeFacts) facts = await connection.completeFacts(facts, request);
    } catch {
      this.broken = true;
    }

    const commits =
      request && (request.control === 'commit' || !(this.open || request.control || changesNothing(request)));
    let error: unknown;
    if (lost && wasAlive && commits) error = outcomeUnknown(cause, facts, request);
    else if (watch?.signal.aborted) error = watch.signal.reason;
    else error = ours ? cause : databaseError(cause, facts, request, host.monitor.settings.showValues);

    if (lost && !watch?.cut) this.lender.disconnected(this.slot, databaseError(cause, facts));
    if (this.open && state !== 'open') this.failure = { cause: this.failure?.cause ?? error, ended: state === 'ended' };
    return error;
  }
}
