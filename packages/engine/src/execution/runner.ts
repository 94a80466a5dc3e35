import { invalidStatement, type Executable, type InsertStatement, type Params } from '@athanor/compiler';
import { withTimeout } from '../concurrency/cancellation';
import type { PooledConnection } from '../pool/pooled-connection';
import type { CursorOptions } from '../streaming/cursor';
import type { DriverResult } from '../driver/dialect';
import { planExecution, type ExecuteOptions, type ExecutionPlan } from './plan';
import type { BoundQuery, CursorQuery } from '../pool/request';
import type { PlainRow } from '../results/plain-row';
import { withRows, type Result, type ScalarOf } from '../results/result';
import { decodeResult, plainRows } from '../results/row-decoding';
import { mapChunks, RowStream, type ChunkSource, type StreamOptions } from '../streaming/row-stream';
import type { Runtime } from '../pool/runtime';

/** What may follow a statement in `execute`: its named parameters or, for an insert, its rows. */
export type ExecuteParams<S> = S extends InsertStatement & { readonly $newRow: infer NewRow }
  ? readonly NewRow[] | Params
  : S extends { readonly $changedRow: infer Row }
    ? readonly Row[] | Params
    : Params;

/** The rows that a statement gives. */
export type RowOf<S> = S extends { readonly $row: infer Row }
  ? Row
  : S extends { readonly $type: infer Row }
    ? Row
    : never;

/** The rows that a statement gives with no `Session`. Those of SQL text are whatever its author says. */
export type PlainRowOf<S> = S extends { readonly $row: infer Row } ? PlainRow<Row> : RowOf<S>;

/** How an `Engine`, a `Connection` or a `Session` reaches the database, for features that work on all three. */
export interface Executor {
  readonly runtime: Runtime;
  /** Runs work that may write, in its turn. */
  use<T>(work: (connection: PooledConnection) => Promise<T>, signal?: AbortSignal): Promise<T>;
  open(query: CursorQuery, options: CursorOptions): Promise<ChunkSource<DriverResult>>;
}

export const EXECUTOR: unique symbol = Symbol('athanor.executor');

/** An `Engine`, a `Connection` or a `Session`. */
export interface SqlTarget {
  /** @internal */
  readonly [EXECUTOR]: Executor;
  execute(statement: never): Promise<unknown>;
}

export function streamedQuery({ query }: ExecutionPlan): BoundQuery {
  if (query) return query;
  throw invalidStatement('stream() takes a single query. Use execute() for inserts and bulk operations.');
}

/** The ways to run a statement with no `Session`. Rows come back as plain objects. */
export abstract class StatementRunner implements SqlTarget {
  /** @internal */
  abstract readonly [EXECUTOR]: Executor;

  /** Runs any statement. An array as `params` makes it a bulk operation over those rows, which is all or nothing. */
  execute<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<Result<PlainRowOf<S>>> {
    const executor = this[EXECUTOR];
    const { runtime } = executor;
    return withTimeout(options, async (call) => {
      if (!runtime.ready) await runtime.prepareDialect(call?.signal);
      const result = await executor.use(planExecution(runtime, statement, params, call).run, call?.signal);
      return withRows(result, plainRows(result) as PlainRowOf<S>[]);
    });
  }

  /** Gives every row. */
  async all<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<PlainRowOf<S>[]> {
    return (await this.execute(statement, params, options)).rows;
  }

  /** Gives the first row, or null. */
  async first<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<PlainRowOf<S> | null> {
    return (await this.execute(statement, params, options)).first();
  }

  /** Gives the only row. Raises `NoResultError` or `MultipleResultsError` unless there is exactly one. */
  async one<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<PlainRowOf<S>> {
    return (await this.execute(statement, params, options)).one();
  }

  /** Gives the first column of the first row, or null. */
  async scalar<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<ScalarOf<PlainRowOf<S>> | null> {
    return (await this.execute(statement, params, options)).scalar();
  }

  /** Gives the rows as they are read from a cursor on the server, so that any number of them fits in memory. */
  stream<S extends Executable>(statement: S, params?: Params, options?: StreamOptions): RowStream<PlainRowOf<S>> {
    const executor = this[EXECUTOR];
    const { runtime } = executor;
    return new RowStream(options, async (cursorOptions) => {
      await runtime.prepareDialect(cursorOptions.signal);
      const query = streamedQuery(planExecution(runtime, statement, params, undefined));
      const source = await executor.open(query, cursorOptions);
      return mapChunks(source, (chunk) => plainRows(decodeResult(query.compiled, chunk)) as PlainRowOf<S>[]);
    });
  }
}
