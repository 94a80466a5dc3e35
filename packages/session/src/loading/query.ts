/** Runs a user's statement, and turns its rows into objects. */
import { type Executable, type LockNode, type Params } from '@athanor/compiler';
import { SelectBuilder, type EntityState } from '@athanor/core';
import {
  planExecution,
  withRows,
  type ArrayResult,
  type ExecuteOptions,
  type ExecutionResult,
  type Result,
} from '@athanor/engine';
import { afterWrite, followChanges } from '../sync/bulk-writes';
import type { Context } from './context';
import { reload } from './by-key';
import { runEntityText } from './from-text';
import { readRows, startLoad, type QueryLoad } from './readers';
import { loadIncludes, readJoined, type Call } from './run-select';

/** Completes the objects that a call could only partly refresh, and announces those that it made. */
export async function finishLoad(call: Call, load: QueryLoad): Promise<void> {
  if (load.outdated.length > 0) await reload(call, new Set(load.outdated), { lock: load.lock });
  await call.context.hooks.emitFor('afterLoad', load.announced.splice(0));
}

/** Runs `work` as one call, whose objects are announced together. */
export async function withLoad<T>(
  context: Context,
  options: Pick<Call, 'signal' | 'unfiltered'> & { refresh?: boolean; lock?: LockNode },
  work: (call: Call) => Promise<T>,
): Promise<T> {
  const load = startLoad(context, options);
  const call = { context, load, signal: options.signal, unfiltered: options.unfiltered };
  const result = await work(call);
  await finishLoad(call, load);
  return result;
}

/** A lock needs the transaction as a write does, and changes no row. SQL text may change any. */
function mayWrite(statement: Executable, writes: boolean): boolean {
  if (!(statement instanceof SelectBuilder)) return writes;
  return statement.loading?.text !== undefined || (writes && !statement.base.lock);
}

export async function runStatement(
  context: Context,
  statement: Executable,
  params: Params | readonly unknown[] | undefined,
  options: ExecuteOptions | undefined,
): Promise<Result<unknown>> {
  const { transaction } = context;
  const runtime = transaction.routes.forStatement(statement);
  if (!runtime.ready) await runtime.prepareDialect(options?.signal);
  const job = planExecution(runtime, statement, params, options);
  if (mayWrite(statement, job.effect !== 'read')) context.store.noteWrite(transaction.autocommits);
  if (!(statement instanceof SelectBuilder)) {
    const result = await transaction.use(job.effect !== 'read', job.run, runtime, options?.signal);
    return withRows(result, await afterWrite(context, statement, result));
  }
  const { loading, base, scope } = statement;
  const load = startLoad(context, { untracked: loading?.untracked, lock: base.lock });
  const call = {
    context,
    load,
    params: params as Params | undefined,
    signal: options?.signal,
    unfiltered: base.unfiltered,
  };
  const result = await (loading?.text
    ? runEntityText(call, scope!.mapper!, loading.text)
    : transaction.use(job.effect !== 'read', job.run, runtime, options?.signal));
  const read = readSelected(call, statement, result);
  const rows = Array.isArray(read) ? read : await read;
  // A CTE of the query may have written.
  if ((result as ExecutionResult).changes) await followChanges(context, result);
  return withRows({ rows: result.rows, rowCount: rows.length, layout: result.layout }, rows);
}

/** Turns a result, or one chunk of it, into objects, and loads what the statement includes. */
export function readSelected(
  call: Call & { readonly load: QueryLoad },
  statement: SelectBuilder<unknown> | undefined,
  result: ArrayResult,
): unknown[] | Promise<unknown[]> {
  const { load } = call;
  if (statement?.loading?.includes) return readWithIncludes(call, statement, result);
  const rows = readRows(result, load);
  return load.outdated.length + load.announced.length > 0 ? finishLoad(call, load).then(() => rows) : rows;
}

async function readWithIncludes(
  call: Call & { readonly load: QueryLoad },
  statement: SelectBuilder<unknown>,
  result: ArrayResult,
): Promise<unknown[]> {
  const { text, includes } = statement.loading!;
  const joined = text ? [] : statement.built.joined;
  let roots = readJoined(result, joined, call.load);
  // A joined collection repeats its owner.
  if (joined.some(({ plan }) => plan.relation.many)) roots = [...new Set(roots)];
  const owners = [...new Set(roots)].filter((state): state is EntityState => state !== null);
  await loadIncludes(call, owners, includes!, !text);
  await finishLoad(call, call.load);
  return roots.map((state) => state?.entity ?? null);
}
