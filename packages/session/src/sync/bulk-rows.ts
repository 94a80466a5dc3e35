/** Reads again the loaded objects whose rows a statement may have changed, and lets go of those whose rows are gone. */
import {
  identityAt,
  integerType,
  isReadOnly,
  Table,
  walk,
  type ColumnInfo,
  type ExpressionNode,
} from '@athanor/compiler';
import { MappedTable, type Mapper, type StoredState } from '@athanor/core';
import { columnSelections, type Change } from '@athanor/engine';
import { editedColumns } from '../dirty/snapshots';
import { findByKey, reload } from '../loading/by-key';
import { startLoad } from '../loading/call';
import { isText } from '../loading/collation';
import type { Call, Context } from '../loading/context';
import { runSelect } from '../loading/read-rows';
import { applyRowChanges } from '../state/lifecycle';
import type { UnitOfWork } from '../state/unit-of-work';
import { isTableOf } from './bulk-collections';

/** Up to this many objects are simply all read again. */
const FEW = 200;
/** Parts of a filter whose answer may differ when it is asked again. */
const UNREPEATABLE = new Set(['raw', 'now', 'custom', 'select']);

/** Whether the rows that met the filter still do. */
function stillHolds(where: ExpressionNode, { table, columns }: Change): boolean {
  let holds = true;
  walk(where, (part) => {
    const column =
      part.kind === 'column' && part.source instanceof Table && (part.source === table || table instanceof MappedTable)
        ? part.source.column(part.key)
        : undefined;
    const hasChanged = column && (columns.includes(column) || isReadOnly(column) || column.options.serverOnUpdate);
    if (hasChanged || UNREPEATABLE.has(part.kind) || (part.kind === 'function' && !part.portable)) holds = false;
  });
  return holds;
}

async function candidates(call: Call, mapper: Mapper, change: Change): Promise<Iterable<StoredState>> {
  const { unitOfWork } = call.context;
  const loaded = unitOfWork.identity.of(mapper);
  const { table } = mapper;
  const { primaryKey } = table;
  // A collation may match a key that is spelled differently.
  const keys = primaryKey.some(isText) ? undefined : change.keys?.();
  if (keys) return new Set(keys.flatMap((key) => findByKey(unitOfWork, mapper, key) ?? []));
  const changesKey = primaryKey.some((column) => change.columns.includes(column));
  const where = loaded.size > FEW && change.kind !== 'delete' && !changesKey ? change.where?.() : undefined;
  if (!where || !stillHolds(where, change)) return loaded.values();
  const limit = { kind: 'bind', value: loaded.size, type: integerType, use: 'compare', label: 'limit' } as const;
  const { rows } = await runSelect(
    { ...call, params: change.params, everyRow: true },
    { kind: 'select', selections: columnSelections(primaryKey), from: [table], where, limit },
  );
  const identify = identityAt(primaryKey.map(({ type }) => type));
  return rows.length < loaded.size ? rows.flatMap((row) => loaded.get(identify(row)) ?? []) : loaded.values();
}

function realTables(root: Mapper): Table[] {
  return [root, ...root.descendants].flatMap(({ parts }) => parts.map(({ table }) => table));
}

/** Whether the database may pass a change of `changed` on to `table`, along foreign keys with actions. */
function cascadesTo(table: Table, change: Change, seen = new Set<Table>()): boolean {
  seen.add(table);
  const acts = (action: string | undefined): boolean =>
    action !== undefined && action !== 'restrict' && action !== 'no action';
  const deletes = change.kind === 'delete' || change.kind === 'replace';
  const isSet = (column: ColumnInfo): boolean => change.columns.some(({ name }) => name === column.name);
  const changed = change.table instanceof MappedTable ? realTables(change.table.mapper.root) : [change.table];
  return table.foreignKeys.some(({ target, targetColumns, onDelete, onUpdate }) => {
    if (changed.includes(target) && (deletes ? acts(onDelete) : acts(onUpdate) && targetColumns.some(isSet)))
      return true;
    return (acts(onUpdate) || (deletes && acts(onDelete))) && !seen.has(target) && cascadesTo(target, change, seen);
  });
}

/** An object with unflushed edits stays, so that the next flush reports that they have no row to go to. */
export function dropGone(unitOfWork: UnitOfWork, gone: readonly StoredState[]): void {
  const deleted = gone.filter(
    (state) => unitOfWork.holds(state) && (unitOfWork.toDelete.has(state) || editedColumns(state).length === 0),
  );
  applyRowChanges(
    unitOfWork,
    deleted.map((state) => ({ kind: 'delete', state, cells: state.snapshot })),
  );
}

export async function followRows(
  context: Context,
  change: Change,
  current: ReadonlySet<unknown> | undefined,
): Promise<void> {
  const { unitOfWork } = context;
  for (const root of unitOfWork.identity.mappers.filter(({ base }) => !base)) {
    const isDirect = isTableOf(root, change.table);
    const mapper = (isDirect && change.table instanceof MappedTable && change.table.mapper) || root;
    const loaded = unitOfWork.identity.of(mapper);
    const isIndirect = loaded.size > 0 && realTables(root).some((table) => cascadesTo(table, change));
    if (loaded.size === 0 || (!isIndirect && !isDirect)) continue;
    const call = { context, load: startLoad(context, { refresh: true }) };
    const states = [...(isIndirect ? loaded.values() : await candidates(call, mapper, change))];
    dropGone(
      unitOfWork,
      await reload(call, current && !isIndirect ? states.filter(({ entity }) => !current.has(entity)) : states),
    );
  }
}
