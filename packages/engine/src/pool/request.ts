/** What a connection is asked to send, and on whose behalf. */
import type { BoundSql, CompileCache, Compiled, Effect, Params, Prepared } from '@athanor/compiler';
import type { Dialect, Driver, DriverRequest } from '../driver/dialect';
import { effectOfText } from '../driver/sql-text';
import type { BatchInfo } from '../observe/events';
import type { Monitor } from '../observe/monitor';

/** What a connection needs from its engine to compile and send statements. */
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

/** Who borrows a connection, and the limits on their statements. */
export interface CheckoutOptions {
  /** Names the borrower in the message of a pool timeout. */
  readonly label: string;
  /** Stops every statement that the borrower sends. */
  readonly signal?: AbortSignal;
  /** Replaces the engine's `statementTimeout`. */
  readonly statementTimeout?: number;
}

/** A compiled statement with its values. */
export interface BoundQuery {
  readonly compiled: Compiled;
  readonly bound: BoundSql;
  /** Set when the statement is not expected again, so that the driver does not prepare it. */
  readonly once?: boolean;
}

/** What a cursor is opened from. Every `BoundQuery` is one. */
export interface CursorQuery {
  readonly compiled: Pick<Compiled, 'columns' | 'effect'>;
  readonly bound: Pick<DriverRequest, 'sql' | 'params' | 'size' | 'runs'>;
  readonly once?: boolean;
  /** Set for a statement that returns raw bytes in place of rows, such as COPY TO. */
  readonly output?: boolean;
}

/** One statement to send. A bare `{ sql, params }` is treated as SQL text, whose effect is unknown. */
export interface SqlRequest extends DriverRequest {
  readonly effect?: Effect;
  readonly batch?: BatchInfo;
}

export function bindQuery(
  { compiled, binds }: Prepared,
  params?: Params,
  rows?: readonly (readonly unknown[])[],
): BoundQuery {
  return { compiled, bound: compiled.binder.bind({ binds, params, rows }) };
}

export function requestOf({ compiled, bound, once, output }: CursorQuery, batch?: BatchInfo): SqlRequest {
  const { columns, effect } = compiled;
  const { sql, params, size, runs } = bound;
  const reusable = columns !== undefined && !once;
  return { sql, params, size, runs, columns, reusable, readsOnly: effect === 'read', output, effect, batch };
}

/** Whether the request may hold any SQL at all: no query builder wrote it, and it is not a control statement. */
export function isText({ columns, control }: SqlRequest): boolean {
  return !columns && !control;
}

/** The compiler's effect or, where that is unknown, the effect that the text appears to have. */
export function likelyEffect({ effect = 'unknown', sql }: SqlRequest): Exclude<Effect, 'unknown'> {
  return effect === 'unknown' ? effectOfText(sql) : effect;
}
