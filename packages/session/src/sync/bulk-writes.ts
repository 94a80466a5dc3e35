/** Keeps the `Session`'s objects true to the database after a statement that wrote past them. */
import { InsertStatement, Sql, type Executable } from '@athanor/compiler';
import type { EntityState } from '@athanor/core';
import type { ExecutionResult } from '@athanor/engine';
import { disturb, expireCollections } from './bulk-collections';
import { followRows } from './bulk-rows';
import type { Context } from '../loading/context';
import { readRows, startLoad } from '../loading/readers';
import { Filled } from '../state/generated-values';
import type { Store } from '../state/unit-of-work';

const READS_ONLY = /^[\s(]*(?:select|values|show)\b/i;

/** Brings the objects and relations that a statement's changes bear on up to date. `current` need no reading again. */
export async function followChanges(
  context: Context,
  { changes = [] }: ExecutionResult,
  current?: ReadonlySet<object>,
): Promise<void> {
  for (const change of changes) {
    expireCollections(context.store, change);
    if (change.kind === 'insert') continue;
    disturb(context.store, change);
    await followRows(context, change, current);
  }
}

/** Gives the rows that the statement returned. */
export async function afterWrite(context: Context, statement: Executable, result: ExecutionResult): Promise<unknown[]> {
  const { store, hooks } = context;
  const { changes } = result;
  // SQL text may have changed anything. Making all stale takes no pass over the objects.
  if (!changes && mayHaveWritten(statement)) store.expireAll();
  const isInsert = statement instanceof InsertStatement && changes?.[0]?.kind === 'insert';
  const load = startLoad(context, { refresh: changes !== undefined });
  const made = (state: EntityState): void => {
    if (isInsert) rememberInserted(store, state);
    load.made(state);
  };
  const rows = readRows(result, { ...load, made });
  const [change] = changes ?? [];
  // What RETURNING gave is up to date, unless triggers may have changed it since.
  const isCurrent =
    changes?.length === 1 &&
    change.kind !== 'delete' &&
    load.outdated.length === 0 &&
    context.runtime.dialect.capabilities.returningSeesTriggers;
  await followChanges(context, result, isCurrent && !isInsert ? new Set(rows as object[]) : undefined);
  await hooks.emitFor('afterLoad', load.announced);
  return rows;
}

function mayHaveWritten(statement: Executable): boolean {
  if (statement instanceof Sql) return !READS_ONLY.test(statement.node.text[0]);
  const { node } = statement;
  return node.kind === 'precompiled' ? node.result.writes : node.kind === 'raw';
}

/** Lets a rollback take the object away again, with its generated key. */
function rememberInserted(store: Store, state: EntityState): void {
  const { saved, mapper } = state;
  const [key] = mapper.table.primaryKey;
  [state.status, state.saved] = ['pending', undefined];
  store.journal.remember(state, key.generated ? Filled.with(undefined, key, undefined) : undefined);
  [state.status, state.saved] = ['persistent', saved];
}
