/** Carries a changed key to the rows and objects that refer to it. */
import { storedNode, type Cells, type ForeignKey, type Identity, type TableColumn } from '@athanor/compiler';
import { storedKey, type EntityState, type ForeignLink, type Mapper } from '@athanor/core';
import { cellIdentity, matchRows, type PooledConnection } from '@athanor/engine';
import { groupBy } from '../group-by';
import type { Store } from '../state/unit-of-work';
import { Operation, operationOf } from './operation';

function differ(columns: readonly TableColumn[], a: readonly unknown[], b: readonly unknown[]): boolean {
  return columns.some(({ type, index }) => !type.equals(a[index], b[index]));
}

/** The foreign keys that refer to an entity, each with the entity that has it, unless a link table does. */
function keysInto({ incoming, relations }: Mapper): (readonly [ForeignKey, Mapper?])[] {
  const linkKeys = relations.flatMap(({ link, through }) => (link?.kind === 'through' ? [through!.keys[0]] : []));
  return [
    ...incoming.map(({ foreignKey, child }) => [foreignKey, child] as const),
    ...linkKeys.map((key) => [key] as const),
  ];
}

/** The foreign keys, in entities' tables and in link tables, that refer to columns which the update sets. */
export function referringKeys(operation: Operation): ForeignKey[] {
  const keys = keysInto(operation.state!.mapper).map(([key]) => key);
  return keys.filter(({ targetColumns, onUpdate }) => onUpdate === 'cascade' && operation.writes(targetColumns));
}

/** The columns of a foreign key that hold a changed key, in the order of that one's columns. */
interface Holder {
  readonly key: ForeignKey;
  readonly columns: readonly TableColumn[];
}

/** Where the rows of `key` pass the whole of it on, as part of their own keys, at any depth. */
function furtherHolders({ incoming }: Mapper, key: ForeignKey): Holder[] {
  const first = incoming.find(({ foreignKey }) => foreignKey === key);
  const found: (Holder & { child?: Mapper })[] = first ? [{ key, columns: key.columns, child: first.child }] : [];
  for (const { columns, child } of found) {
    for (const [next, owner] of child ? keysInto(child) : []) {
      const held = columns.map((column) => next.columns[next.targetColumns.indexOf(column)]);
      if (next.onUpdate !== 'cascade' || !held.every(Boolean) || found.some((known) => known.key === next)) continue;
      found.push({ key: next, columns: held, child: owner });
    }
  }
  return found.slice(1);
}

/** For a database with no ON UPDATE CASCADE. Gives the function that has the keys checked again, if any was postponed. */
export async function postponeReferringKeys(
  channel: PooledConnection,
  operation: Operation,
): Promise<(() => Promise<unknown>) | undefined> {
  const { dialect } = channel.host;
  const whole = operation.whole ?? operation;
  const keys = referringKeys(whole).flatMap((key) => [
    key,
    ...furtherHolders(whole.state!.mapper, key).map((holder) => holder.key),
  ]);
  if (keys.length === 0) return undefined;
  const send = (postponed: boolean): Promise<unknown> =>
    channel.send({ sql: dialect.postponeKeys!(keys, postponed, dialect), params: [] });
  await send(true);
  return () => send(false);
}

export class KeyChanges {
  /** Operations that send nothing: they only bring objects in line with what the database did to their rows. */
  readonly followers: Operation[] = [];
  private readonly indexes = new Map<ForeignLink, Map<Identity | undefined, EntityState[]>>();

  constructor(private readonly store: Store) {}

  /** Call it when the update has been written. */
  async propagate(channel: PooledConnection, operation: Operation): Promise<void> {
    const { before, cells } = operation;
    for (const key of referringKeys(operation)) {
      const { targetColumns } = key;
      const old = targetColumns.map(({ index }) => before![index]);
      if (old.includes(null) || !differ(targetColumns, before!, cells)) continue;
      // Where ON UPDATE CASCADE has done the work this matches nothing. Where the constraint is missing, it is the work.
      const further = channel.host.dialect.postponeKeys ? furtherHolders(operation.state!.mapper, key) : [];
      for (const holder of [{ key, columns: key.columns }, ...further]) {
        const { table, columns: stored } = storedKey(holder.key);
        const columns = holder.columns.map((column) => stored[holder.key.columns.indexOf(column)]);
        const set = columns.map((column, at) => ({
          column,
          value: storedNode(column, cells[targetColumns[at].index]),
        }));
        await channel.run({ kind: 'update', table, set, where: matchRows(columns, [old]) });
      }
    }
    const moved: [EntityState, Cells][] = [[operation.state!, cells]];
    for (const [parent, row] of moved) {
      for (const link of parent.mapper.incoming) {
        const { targetColumns, onUpdate } = link.foreignKey;
        if (onUpdate !== 'cascade' || !differ(targetColumns, parent.saved!, row)) continue;
        for (const child of this.childrenOf(link, parent)) {
          const current = this.follow(child, link.foreignKey, row);
          if (current) moved.push([child, current]);
        }
      }
    }
  }

  /** Gives the child's row as the database now has it; undefined if that is no news. */
  private follow(child: EntityState, { columns, targetColumns }: ForeignKey, parentRow: Cells): Cells | undefined {
    let operation = operationOf(child);
    if (!operation) {
      operation = new Operation('update', child.mapper.table, child, [...child.saved!]);
      operation.before = child.saved;
      this.followers.push((child.operation = operation));
    }
    const { cells, kind, done } = operation;
    if (done && (kind === 'delete' || operation.writes(columns))) return undefined;
    const before = operation.ownBefore();
    let isNews = false;
    columns.forEach((column, at) => {
      const value = parentRow[targetColumns[at].index];
      isNews ||= !column.type.equals(value, before[column.index]);
      before[column.index] = value;
      if (kind === 'delete' || operation.columns.includes(column)) return;
      cells[column.index] = value;
      // The object follows only if it still shows the old key.
      if (column.type.equals(child.read(column), child.saved![column.index])) operation.fill(column);
    });
    return isNews ? (done ? cells : before) : undefined;
  }

  /** By the keys that rows had when the flush began. */
  private childrenOf(link: ForeignLink, parent: EntityState): readonly EntityState[] {
    const { columns, targetColumns } = link.foreignKey;
    let index = this.indexes.get(link);
    if (!index) {
      const identify = cellIdentity(columns);
      this.indexes.set(
        link,
        (index = groupBy(this.store.identity.instancesOf(link.child), ({ saved }) => identify(saved!))),
      );
      index.delete(undefined);
    }
    return index.get(cellIdentity(targetColumns)(parent.saved!)) ?? [];
  }
}
