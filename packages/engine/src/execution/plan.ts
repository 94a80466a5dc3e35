/** Checks a call and turns it into a plan, so that a wrong argument is refused before a connection is borrowed. */
import {
  ChangeStatement,
  checkOptions,
  checkWholeNumber,
  describeValue,
  extended,
  FillStatement,
  InsertStatement,
  invalidOption,
  invalidStatement,
  sql,
  statementNode,
  UnsupportedError,
  withRealTables,
  writesOf,
  type Effect,
  type Executable,
  type Params,
  type StatementNode,
} from '@athanor/compiler';
import type { BulkCall, Work } from '../batch/bulk-call';
import { planByKey } from '../batch/change-by-key';
import { paramsIn, planByParams } from '../batch/change-by-params';
import { changesOf, type ExecutionResult } from '../batch/changes';
import { fillTable } from '../batch/fill-table';
import { planInsert, planTalliedInsert } from '../batch/plan-insert';
import { checkFindable, lacksReturning, runChange } from '../batch/returning';
import type { CancelOptions } from '../concurrency/cancellation';
import type { PooledConnection } from '../pool/pooled-connection';
import { bindQuery, requestOf, type ExecutionHost, type BoundQuery } from '../pool/request';

/** How far a bulk operation has come, in rows of its input. */
export interface Progress {
  readonly done: number;
  readonly total: number;
}

/** How one statement is run. */
export interface ExecuteOptions extends CancelOptions {
  /** The most rows in one statement of a bulk operation. */
  readonly pageSize?: number;
  /** For an insert of rows: gives the primary key of each stored row as `insertedKeys`, in the order of the input. */
  readonly returnKeys?: boolean;
  /** Called after each statement of a bulk operation. If it throws, the operation fails. */
  readonly onProgress?: (progress: Progress) => void;
  /** Set to false for a statement whose shape will not come again, so that it is neither cached nor prepared. */
  readonly cache?: boolean;
}

const CALL_OPTIONS = ['signal', 'timeout', 'pageSize', 'returnKeys', 'onProgress', 'cache'];

export interface ExecutionPlan {
  readonly effect: Effect;
  /** Set when the work is this one statement, which can then be run by other means, such as a cursor. */
  readonly query?: BoundQuery;
  run(connection: PooledConnection): Promise<ExecutionResult>;
}

const NO_LAYOUT = { fields: [] };

function checkCall(options: ExecuteOptions): void {
  checkOptions('A call', options, CALL_OPTIONS);
  if (options.pageSize !== undefined) checkWholeNumber('pageSize', options.pageSize, 1);
  if (options.onProgress !== undefined && typeof options.onProgress !== 'function')
    throw invalidOption('onProgress must be a function.');
  options.signal?.throwIfAborted();
}

function bulkCall({ monitor }: ExecutionHost, options: ExecuteOptions = {}, total = 0): BulkCall {
  const { pageSize, returnKeys, onProgress } = options;
  let done = 0;
  const onPage = (rows: number): void => {
    done += rows;
    monitor.watch('onProgress', onProgress?.({ done, total }));
  };
  return { pageSize, returnKeys, onPage: onProgress && onPage };
}

/** The call's signal stops every statement that the plan sends. */
export function planExecution(
  host: ExecutionHost,
  statement: Executable,
  params: Params | readonly unknown[] | undefined,
  options: ExecuteOptions | undefined,
): ExecutionPlan {
  if (options !== undefined) checkCall(options);
  const plan = planCall(host, statement, params, options);
  const signal = options?.signal;
  if (!signal) return plan;
  return { ...plan, run: (connection) => connection.actingAs({ signal }, () => plan.run(connection)) };
}

function planCall(
  host: ExecutionHost,
  statement: Executable,
  params: Params | readonly unknown[] | undefined,
  options: ExecuteOptions | undefined,
): ExecutionPlan {
  if (params !== undefined && (typeof params !== 'object' || params === null)) {
    throw invalidStatement(`Parameters are given as an object, but got ${describeValue(params)}.`);
  }
  if (statement instanceof InsertStatement && !statement.spec.query) {
    const { size, run } = planInsert(host, statement.spec, params, (total) => bulkCall(host, options, total));
    return { effect: size > 0 ? 'write' : 'read', run };
  }
  if (options?.returnKeys)
    throw invalidOption('returnKeys is for an insert of rows. For other statements, use returning().');
  if (Array.isArray(params)) return planRows(host, statement, params, bulkCall(host, options, params.length));
  const named = params as Params | undefined;
  if (statement instanceof FillStatement) {
    const fill: Work = async (connection) => ({
      rows: [],
      rowCount: await fillTable(connection, statement, bulkCall(host, options)),
      layout: NO_LAYOUT,
      changes: [],
    });
    return { effect: 'write', run: (connection) => connection.atomically(() => fill(connection)) };
  }
  if (statement instanceof InsertStatement && statement.spec.onConflict && host.dialect.syntax.upsertTally) {
    return { effect: 'write', run: planTalliedInsert(host, statement, named) };
  }
  const node = statementNode(statement);
  if (named && statement instanceof ChangeStatement) checkTakesParams(node, named);
  return planStatement(host, node, named, options);
}

/**
 * Plans a bare tree, such as a select that a `Session` built itself. The values of SQL text stay as the driver returned
 * them, so that the caller can decode each by the column that `columnNames` tells it belongs to.
 */
export function planNode(host: ExecutionHost, node: StatementNode, params?: Params): ExecutionPlan {
  if (node.kind !== 'raw') return planStatement(host, node, params, undefined);
  const query = bindQuery(host.cache.prepare(node), params);
  const run: Work = async (connection) => {
    const result = await connection.send(requestOf(query));
    const columnNames = result.describe().map(({ name }) => name);
    return { rows: result.rows, rowCount: result.rowCount, layout: NO_LAYOUT, columnNames };
  };
  return { effect: query.compiled.effect, query, run };
}

/** An object that was meant as a row, or as a filter, would be ignored, and the statement would change too much. */
function checkTakesParams(node: StatementNode, params: Params): void {
  const given = Object.keys(params);
  if (given.length === 0 || paramsIn(node).length > 0) return;
  // A global filter may take its parameters from the call.
  if (paramsIn(withRealTables(node)).length > 0) return;
  throw invalidStatement(
    `The statement has no param(), so it would ignore ${given.join(', ')}. To match rows by key, pass an array of them.`,
  );
}

function planRows(host: ExecutionHost, statement: Executable, rows: readonly unknown[], call: BulkCall): ExecutionPlan {
  if (!(statement instanceof ChangeStatement))
    throw invalidStatement('An array of rows can be given only to an insert of values, an update or a delete.');
  const { spec } = statement;
  let run: Work;
  if (paramsIn([spec.where, spec.set]).length === 0) run = planByKey(host, spec, rows, call);
  else {
    const { node } = statement;
    if (lacksReturning(host, node)) checkFindable(host, node);
    run = planByParams(host, node, rows, call);
  }
  if (rows.length > 0) return { effect: 'write', run };
  return { effect: 'read', run: async () => ({ rows: [], rowCount: 0, layout: NO_LAYOUT, changes: [] }) };
}

function planStatement(
  host: ExecutionHost,
  node: StatementNode,
  params: Params | undefined,
  options: ExecuteOptions | undefined,
): ExecutionPlan {
  const isEmulated = (node.kind === 'update' || node.kind === 'delete') && lacksReturning(host, node);
  if (isEmulated) checkFindable(host, node);
  const sent = isEmulated ? { ...node, returning: undefined } : node;
  const query: BoundQuery =
    options?.cache === false
      ? { ...bindQuery(host.cache.prepareOnce(sent), params), once: true }
      : bindQuery(host.cache.prepare(sent), params);
  const send: Work = (connection) => connection.runQuery(query);
  const { effect } = query.compiled;
  if (effect !== 'write' || node.kind === 'precompiled') return { effect, query, run: send };
  if (node.kind === 'createTableAs' || node.kind === 'dropCreated')
    return { effect: 'write', run: (connection) => runDefinition(connection, node, send) };
  const changes = writesOf(node).flatMap((write) => changesOf(write, params));
  const work: Work = isEmulated
    ? (connection) => connection.atomically(() => runChange(connection, node, params, undefined))
    : send;
  // A query's row count says nothing of what its CTEs wrote.
  const run: Work = async (connection) => {
    const result = await work(connection);
    const isIdle = result.rowCount === 0 && changes.length === 1 && 'table' in node;
    return extended(result, { changes: isIdle ? [] : changes });
  };
  return { effect: 'write', query: isEmulated ? undefined : query, run };
}

async function runDefinition(
  connection: PooledConnection,
  { kind, table }: Extract<StatementNode, { kind: 'createTableAs' | 'dropCreated' }>,
  send: Work,
): Promise<ExecutionResult> {
  const { name, capabilities } = connection.host.dialect;
  if (capabilities.ddlCommits && !table.temporary && connection.inTransaction) {
    throw new UnsupportedError(
      name,
      'creating or dropping a lasting table inside a transaction, which that would commit',
      'Use engine.execute(), or a temporary table.',
    );
  }
  let { rowCount } = await send(connection);
  if (kind === 'dropCreated') rowCount = 0;
  else if (!capabilities.countsCreatedRows)
    rowCount = (await connection.run(sql`SELECT count(*) FROM ${table}`.node)).rows[0][0] as number;
  return { rows: [], rowCount, layout: NO_LAYOUT, changes: [] };
}
