/** Keeps the `Session`'s objects true to the database after a statement that wrote past them. */
import { InsertStatement, type Executable } from '@athanor/compiler';
import type { ExecutionResult } from '@athanor/engine';
import { startLoad } from '../loading/call';
import type { Context } from '../loading/context';
import { readRows } from '../loading/read-rows';
import { markInsertedByStatement } from '../state/lifecycle';
import { expireCollections } from './bulk-collections';
import { followRows } from './bulk-rows';

/** Brings the objects and relations that a statement's changes bear on up to date. `current` need no reading again. */
export async function followChanges(
  context: Context,
  { changes = [] }: ExecutionResult,
  current?: ReadonlySet<unknown>,
): Promise<void> {
  for (const change of changes) {
    expireCollections(context.unitOfWork, change);
    if (change.kind !== 'insert') await followRows(context, change, current);
  }
}

/** Returns the rows that the statement returned. */
export async function afterWrite(context: Context, statement: Executable, result: ExecutionResult): Promise<unknown[]> {
  const { unitOfWork, hooks, gate } = context;
  const { changes } = result;
  const [change] = changes ?? [];
  const isInsert = statement instanceof InsertStatement && change?.kind === 'insert';
  const usual = startLoad(context, { refresh: changes !== undefined });
  const load = isInsert ? { ...usual, keepsAll: true } : usual;
  const rows = readRows(result, load);
  if (isInsert) for (const state of load.made) markInsertedByStatement(unitOfWork, state);
  // What RETURNING gave is up to date, unless triggers may have changed it since.
  const isCurrent =
    changes?.length === 1 &&
    change.kind !== 'delete' &&
    load.outdated.length === 0 &&
    gate.routes.main.dialect.capabilities.returningSeesTriggers;
  await followChanges(context, result, isCurrent && !isInsert ? new Set(rows) : undefined);
  await hooks.emitFor(
    'afterLoad',
    usual.keepsAll ? load.made : load.made.filter(({ mapper }) => mapper.hooks.size > 0),
  );
  return rows;
}
