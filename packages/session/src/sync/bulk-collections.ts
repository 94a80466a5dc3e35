/** Makes stale the collections that a change may have given members, or taken members from, that are not loaded. */
import { Expression, identityAt, type Cells, type Table, type TableColumn } from '@athanor/compiler';
import { findScope, MappedTable, ParentHolder, type EntityState, type Mapper, type Relation } from '@athanor/core';
import type { Change } from '@athanor/engine';
import type { Store } from '../state/unit-of-work';

/** Whether rows of the table may be objects of the class. */
export function isTableOf(mapper: Mapper, table: Table): boolean {
  return mapper.table === table || (table instanceof MappedTable && table.mapper.root === mapper.root);
}

/** The columns of the changed table that name a relation's owner, if the relation's rows are that table's. */
function ownerKeyIn(
  { through, target, targetColumns }: Relation,
  { table }: Change,
): readonly TableColumn[] | undefined {
  if (through?.table.name === table.name) {
    // The link table may have been declared a second time, to be written to.
    return through.toOwner.map(({ name }) => table.columns.find((column) => column.name === name)!);
  }
  return isTableOf(target, table) ? (through ? [] : targetColumns) : undefined;
}

function bearsOn(relation: Relation, key: readonly TableColumn[], { kind, table, columns }: Change): boolean {
  const { where, orderBy } = relation.options;
  const isLinkTable = relation.through !== undefined && !isTableOf(relation.target, table);
  if (isLinkTable || kind === 'replace') return true;
  // A deleted member is taken out by itself, and a new row of a many-to-many target is linked to nothing yet.
  if (kind === 'delete' || (kind === 'insert' && relation.through)) return false;
  return (
    kind !== 'update' ||
    relation.target.hides ||
    where !== undefined ||
    orderBy !== undefined ||
    key.some((column) => columns.includes(column))
  );
}

/** The owners that new rows name, if all of them can be looked up by key. */
function namedOwners(
  store: Store,
  mapper: Mapper,
  relation: Relation,
  key: readonly TableColumn[],
  rows: readonly Cells[],
): EntityState[] | undefined {
  const { primaryKey } = mapper.table;
  const isByKey =
    key.length === primaryKey.length && primaryKey.every((column, index) => relation.ownerColumns[index] === column);
  // A collation may match text that is spelled differently.
  if (
    !isByKey ||
    key.some(
      (column, index) =>
        column?.type.kind !== primaryKey[index].type.kind || ['string', 'text'].includes(column.type.kind),
    )
  )
    return undefined;
  if (rows.some((row) => key.some(({ index }) => row[index] === undefined || row[index] instanceof Expression)))
    return undefined;
  const identify = identityAt(
    key.map(({ type }) => type),
    key.map(({ index }) => index),
  );
  const owners = store.identity.of(mapper);
  return rows.flatMap((row) => owners.get(identify(row)!) ?? []);
}

export function expireCollections(store: Store, change: Change): void {
  for (const mapper of store.identity.mappers) {
    if (store.identity.of(mapper).size === 0) continue;
    for (const relation of mapper.relations) {
      const key = relation.direction === 'up' && relation.link ? undefined : ownerKeyIn(relation, change);
      if (!key || !bearsOn(relation, key, change)) continue;
      const named =
        change.kind === 'insert' && change.rows ? namedOwners(store, mapper, relation, key, change.rows) : undefined;
      for (const { holders } of named ?? store.identity.of(mapper).values()) {
        const holder = holders?.[relation.index];
        if (holder && !(holder instanceof ParentHolder)) holder.loadedAt = 0;
      }
    }
  }
}

/** Notes the tables whose rows may have left a collection, so that a rollback unloads those that are loaded from now on. */
export function disturb({ journal }: Store, { table }: Change): void {
  const mapper = findScope(table)?.mapper;
  // A table with no entity may be a link table, whose rows make those that it refers to members.
  const tables = new Set<Table>([table, ...(mapper ? [] : table.foreignKeys.map(({ target }) => target))]);
  for (const reached of tables) {
    journal.disturb(findScope(reached)?.mapper?.root.table ?? reached);
    for (const { foreignKey } of findScope(reached)?.mapper?.incoming ?? []) {
      if (foreignKey.onDelete ?? foreignKey.onUpdate) tables.add(foreignKey.table);
    }
  }
}
