/** Carries a changed key to the rows and objects that refer to it. */
import { storedNode, type ForeignKey, type TableColumn } from '@athanor/compiler';
import { isStored, storedKey, type EntityState, type Mapper, type Row, type StoredState } from '@athanor/core';
import { matchRows, type PooledConnection } from '@athanor/engine';
import type { UnitOfWork } from '../state/unit-of-work';
import { operationOf, Update, writes, type Delete, type RowOperation } from './operation';

function differ(columns: readonly TableColumn[], a: readonly unknown[], b: readonly unknown[]): boolean {
  return columns.some(({ type, index }) => !type.equals(a[index], b[index]));
}

/** The foreign keys that refer to an entity, each with the entity that has it, unless a link table does. */
function keysInto({ incoming, relations }: Mapper): (readonly [ForeignKey, Mapper?])[] {
  const linkKeys = relations.flatMap(({ link, through }) => (link && through ? [through.keys[0]] : []));
  return [
    ...incoming.map(({ foreignKey, child }) => [foreignKey, child] as const),
    ...linkKeys.map((key) => [key] as const),
  ];
}

/** The foreign keys, in entities' tables and in link tables, that refer to columns which the update sets. */
export function referringKeys(operation: RowOperation): ForeignKey[] {
  const keys = keysInto(operation.state.mapper).map(([key]) => key);
  return keys.filter(({ targetColumns, onUpdate }) => onUpdate === 'cascade' && writes(operation, targetColumns));
}

/** The columns of a foreign key that hold a changed key, in the order of that one's columns. */
interface KeyColumns {
  readonly key: ForeignKey;
  readonly columns: readonly TableColumn[];
}

/** Where the rows of `key` pass the whole of it on, as part of their own keys, at any depth. */
function furtherCopies({ incoming }: Mapper, key: ForeignKey): KeyColumns[] {
  const first = incoming.find(({ foreignKey }) => foreignKey === key);
  const found: (KeyColumns & { child?: Mapper })[] = first ? [{ key, columns: key.columns, child: first.child }] : [];
  for (const { columns, child } of found) {
    for (const [next, owner] of child ? keysInto(child) : []) {
      const held = columns.map((column) => next.columns[next.targetColumns.indexOf(column)]);
      if (next.onUpdate !== 'cascade' || !held.every(Boolean) || found.some((known) => known.key === next)) continue;
      found.push({ key: next, columns: held, child: owner });
    }
  }
  return found.slice(1);
}

/** For a database with no ON UPDATE CASCADE. Returns the function that has the keys checked again, if any was postponed. */
export async function postponeReferringKeys(
  connection: PooledConnection,
  entityRow: RowOperation,
): Promise<(() => Promise<unknown>) | undefined> {
  const { dialect } = connection.host;
  const keys = referringKeys(entityRow).flatMap((key) => [
    key,
    ...furtherCopies(entityRow.state.mapper, key).map((copy) => copy.key),
  ]);
  const { postponeKeys } = dialect;
  if (!postponeKeys || keys.length === 0) return undefined;
  const send = (postponed: boolean): Promise<unknown> =>
    connection.send({ sql: postponeKeys.call(dialect, keys, postponed, dialect), params: [] });
  await send(true);
  return () => send(false);
}

export class KeyChanges {
  /** Operations that send nothing: they only bring objects in line with what the database did to their rows. */
  readonly followers: Update[] = [];

  constructor(private readonly unitOfWork: UnitOfWork) {}

  /** Call it when the update has been written. */
  async propagate(connection: PooledConnection, operation: Update): Promise<void> {
    const { state, before, cells } = operation;
    for (const key of referringKeys(operation)) {
      const { targetColumns } = key;
      const old = targetColumns.map(({ index }) => before[index]);
      if (old.includes(null) || !differ(targetColumns, before, cells)) continue;
      // Where ON UPDATE CASCADE has done the work this matches nothing. Where the constraint is missing, it is the work.
      const further = connection.host.dialect.postponeKeys ? furtherCopies(state.mapper, key) : [];
      for (const copy of [{ key, columns: key.columns }, ...further]) {
        const { table, columns: stored } = storedKey(copy.key);
        const columns = copy.columns.map((column) => stored[copy.key.columns.indexOf(column)]);
        const set = columns.map((column, at) => ({
          column,
          value: storedNode(column, cells[targetColumns[at].index]),
        }));
        await connection.run({ kind: 'update', table, set, where: matchRows(columns, [old]) });
      }
    }
    this.followInMemory(state, cells);
  }

  /** Snapshots change only when the flush ends, so children are found by the keys that rows had when it began. */
  private followInMemory(first: EntityState, firstRow: Row): void {
    const moved: [EntityState, Row][] = [[first, firstRow]];
    for (const [parent, row] of moved) {
      for (const link of parent.mapper.incoming) {
        const { targetColumns, onUpdate } = link.foreignKey;
        if (onUpdate !== 'cascade' || !isStored(parent) || !differ(targetColumns, parent.snapshot, row)) continue;
        for (const child of this.unitOfWork.identity.childrenOf(link, parent.snapshot)) {
          const current = this.follow(child, link.foreignKey, row);
          if (current) moved.push([child, current]);
        }
      }
    }
  }

  /** Returns the child's row as the database now has it, or undefined if that is no news. */
  private follow(child: StoredState, { columns, targetColumns }: ForeignKey, parentRow: Row): Row | undefined {
    const operation = (operationOf(child) as Update | Delete | undefined) ?? this.addFollower(child);
    const { cells, done } = operation;
    if (done && (operation.kind === 'delete' || writes(operation, columns))) return undefined;
    const before = [...operation.before];
    let isNews = false;
    columns.forEach((column, at) => {
      const value = parentRow[targetColumns[at].index];
      isNews ||= !column.type.equals(value, before[column.index]);
      before[column.index] = value;
      if (operation.kind === 'delete' || operation.columns.includes(column)) return;
      cells[column.index] = value;
      // The object follows only if it still shows the old key.
      if (column.type.equals(child.read(column), child.snapshot[column.index])) operation.generate(column);
    });
    operation.before = before;
    if (!isNews) return undefined;
    return done ? cells : before;
  }

  private addFollower(child: StoredState): Update {
    const operation = new Update(child, child.mapper.table, [...child.snapshot], child.snapshot, []);
    child.operation = operation;
    this.followers.push(operation);
    return operation;
  }
}
