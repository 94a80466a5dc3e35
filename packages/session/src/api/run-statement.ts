/** Runs a program's statement, and turns its rows into objects. */
import type { Executable, Params } from '@athanor/compiler';
import { SelectBuilder } from '@athanor/core';
import { planExecution, withRows, type ExecuteOptions, type ExecutionResult, type Result } from '@athanor/engine';
import { startLoad } from '../loading/call';
import type { Context } from '../loading/context';
import { runEntityText } from '../loading/from-text';
import { readSelected } from '../loading/select';
import { afterWrite, followChanges } from '../sync/bulk-writes';

export async function runStatement(
  context: Context,
  statement: Executable,
  params: Params | readonly unknown[] | undefined,
  options: ExecuteOptions | undefined,
): Promise<Result<unknown>> {
  const { gate } = context;
  const runtime = gate.routes.forStatement(statement);
  if (!runtime.ready) await gate.prepare(runtime);
  const plan = planExecution(runtime, statement, params, options);
  if (!(statement instanceof SelectBuilder)) {
    const result = await gate.execute(runtime, plan);
    return withRows(result, await afterWrite(context, statement, result));
  }
  const { loading, base, scope } = statement;
  const load = startLoad(context, { untracked: loading?.untracked, lock: base.lock });
  const call = { context, load, params: params as Params | undefined, unfiltered: base.unfiltered };
  const result: ExecutionResult = await (loading?.text && scope?.mapper
    ? runEntityText(call, scope.mapper, loading.text)
    : gate.execute(runtime, plan));
  const read = readSelected(call, statement, result);
  const rows = Array.isArray(read) ? read : await read;
  // A CTE of the query may have written.
  if (result.changes) await followChanges(context, result);
  return withRows({ rows: result.rows, rowCount: rows.length, layout: result.layout }, rows);
}
