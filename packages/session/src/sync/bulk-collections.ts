/** Makes stale the collections that a change may have given members, or taken members from, that are not loaded. */
import { Expression, identityAt, type Cells, type Table, type TableColumn } from '@athanor/compiler';
import { existingCollection, MappedTable, type EntityState, type Mapper, type Relation } from '@athanor/core';
import type { Change } from '@athanor/engine';
import type { UnitOfWork } from '../state/unit-of-work';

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
  unitOfWork: UnitOfWork,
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
  const owners = unitOfWork.identity.of(mapper);
  return rows.flatMap((row) => owners.get(identify(row)) ?? []);
}

export function expireCollections(unitOfWork: UnitOfWork, change: Change): void {
  for (const mapper of unitOfWork.identity.mappers) {
    if (unitOfWork.identity.of(mapper).size === 0) continue;
    for (const relation of mapper.relations) {
      const key = relation.direction === 'owning' && relation.link ? undefined : ownerKeyIn(relation, change);
      if (!key || !bearsOn(relation, key, change)) continue;
      const named =
        change.kind === 'insert' && change.rows
          ? namedOwners(unitOfWork, mapper, relation, key, change.rows)
          : undefined;
      for (const owner of named ?? unitOfWork.identity.of(mapper).values())
        if (owner.mapper.isA(mapper)) existingCollection(owner, relation)?.markStale();
    }
  }
}
