/** Brings objects in line with a flush that has been written whole. */
import type { Identity } from '@athanor/compiler';
import {
  currentParent,
  downsFor,
  membersHolder,
  MembersHolder,
  parentHolder,
  ParentHolder,
  type EntityState,
  type ForeignLink,
  type Mapper,
} from '@athanor/core';
import { cellIdentity } from '@athanor/engine';
import { withdraw } from '../state/membership';
import { isEdited, setSnapshot, showSaved } from '../dirty/snapshots';
import type { Store } from '../state/unit-of-work';
import { existingParentHolder, hasRelations } from './collect';
import type { Operation } from './operation';

/** `dropped` are pending objects that were deleted or orphaned before they had a row. */
export function finishFlush(store: Store, operations: readonly Operation[], dropped: readonly EntityState[]): void {
  const deleted = new Set<EntityState>();
  let anyRelations = false;
  // Every old key is given up before any new one is taken, since one row may take another's.
  for (let at = 0; at < operations.length; at++) {
    const operation = operations[at];
    if (operation.kind !== 'insert' && !keepsKey(operation) && operation.state!.tracker === store)
      store.identity.remove(operation.state!);
  }
  for (let at = 0; at < operations.length; at++) {
    const operation = operations[at];
    const { kind } = operation;
    const state = operation.state!;
    anyRelations ||= hasRelations(state.mapper);
    store.journal.remember(state, kind === 'insert' ? operation.filled : undefined);
    if (kind !== 'insert' && leavesParent(operation)) store.journal.disturb(state.mapper.root.table);
    if (kind === 'delete') {
      state.status = 'deleted';
      store.watchList.forget(state);
      deleted.add(state);
    } else saveRow(store, operation);
  }
  if (anyRelations) {
    const parents = new ParentFinder(store);
    for (const operation of operations) {
      if (operation.kind !== 'delete' && hasRelations(operation.state!.mapper))
        settleRelations(store, operation, parents);
    }
  }
  for (const state of dropped) if (state.tracker === store) store.release(state);
  for (const state of dropped) withdraw(store, state);
  if (deleted.size > 0) removeFromRelations(store, deleted);
}

function keepsKey({ kind, state, cells }: Operation): boolean {
  return kind === 'update' && state!.mapper.identify(cells) === state!.key;
}

function leavesParent(operation: Operation): boolean {
  const { links } = operation.state!.mapper;
  return (
    operation.kind === 'delete' ||
    (links.length > 0 && links.some(({ foreignKey }) => operation.frees(foreignKey.columns)))
  );
}

function saveRow(store: Store, operation: Operation): void {
  const { state, kind, cells, filled } = operation;
  const { mapper } = state!;
  for (let entry = filled; entry; entry = entry.others) {
    const { column } = entry;
    // A property that the program changed during the flush keeps that value, and is now dirty.
    if (state!.read(column) === entry.held) showSaved(state!, column, cells[column.index]);
  }
  if (kind === 'insert' && mapper.formulas.size === 0) state!.saved = cells;
  else setSnapshot(state!, cells);
  if (kind === 'update') store.renewedAt?.set(state!, store.clock);
  if (state!.tracker !== store) {
    // It was expunged while the flush ran.
    if (!state!.tracker) state!.status = 'detached';
    return;
  }
  if (keepsKey(operation)) return;
  const key = (state!.key = mapper.identify(cells)!);
  const states = store.identity.of(mapper);
  const other = states.get(key);
  // The database took the key, so the row that this other object stood for has been deleted by someone else.
  if (other) store.release(other);
  states.add(state!);
  if (kind !== 'insert') return;
  // It may have left and been added again while the flush ran.
  store.pending.delete(state!);
  state!.status = 'persistent';
  state!.loadedAt = store.clock;
  store.watchList.watch(state!);
}

/** Finds parents by whichever of their columns a link refers to. */
class ParentFinder {
  private readonly indexes = new Map<ForeignLink, (child: EntityState) => EntityState | undefined>();

  constructor(private readonly store: Store) {}

  find(link: ForeignLink, child: EntityState): EntityState | undefined {
    if (!this.indexes.has(link)) this.indexes.set(link, this.index(link));
    return this.indexes.get(link)!(child);
  }

  private index({ parent, foreignKey }: ForeignLink): (child: EntityState) => EntityState | undefined {
    const { columns, targetColumns } = foreignKey;
    let parents: { get(key: Identity): EntityState | undefined } = this.store.identity.of(parent);
    if (targetColumns !== parent.table.primaryKey || parent.base) {
      const identify = cellIdentity(targetColumns);
      const byKey = new Map(this.store.identity.instancesOf(parent).map((state) => [identify(state.saved!), state]));
      byKey.delete(undefined);
      parents = byKey;
    }
    const keyOf = cellIdentity(columns);
    return (child) => parents.get(keyOf(child.saved!)!);
  }
}

function settleRelations(store: Store, operation: Operation, parents: ParentFinder): void {
  const state = operation.state!;
  if (state.tracker !== store) return;
  if (operation.kind === 'insert') {
    state.holders?.forEach((holder) => {
      if (holder instanceof MembersHolder && holder.relation.link && !holder.relation.options.where)
        holder.loadedAt = store.freshSince;
    });
  }
  for (const link of state.mapper.links) {
    const holder = existingParentHolder(state, link);
    const { columns } = link.foreignKey;
    // It was relinked while the flush ran.
    if (holder?.assigned || columns.some((column) => isEdited(state, column))) continue;
    if (operation.cuts?.includes(link)) {
      store.journal.rememberHolder(parentHolder(state, link));
      parentHolder(state, link).record(null);
    } else if (holder?.target && holder.agrees) holder.record(holder.target);
    else if (operation.writes(columns) && link.downs.length > 0)
      joinParent(store, state, link, parents.find(link, state));
  }
}

/** Shows a child that was given only a key in its parent's collections. */
function joinParent(store: Store, child: EntityState, link: ForeignLink, parent: EntityState | undefined): void {
  if (!parent) return;
  parentHolder(child, link).record(parent);
  for (const down of downsFor(link, parent.mapper, child.mapper)) {
    if (parent.hydrated && !parent.holders?.[down.index]) continue;
    const holder = membersHolder(parent, down);
    store.journal.rememberHolder(holder);
    if (down.options.where) holder.loadedAt = 0;
    else holder.show(child, true);
  }
}

/** Takes deleted objects out of the relations of those that live on. Their own relations stay as they were. */
function removeFromRelations(store: Store, deleted: ReadonlySet<EntityState>): void {
  const remove = (holder: MembersHolder | ParentHolder | undefined, member: EntityState): void => {
    if (!(holder instanceof MembersHolder) || deleted.has(holder.owner) || !holder.members?.has(member)) return;
    store.journal.rememberHolder(holder);
    holder.show(member, false);
  };
  const mappers = new Set<Mapper>();
  for (const state of deleted) {
    mappers.add(state.mapper.root);
    for (const link of state.mapper.links) {
      const holder = existingParentHolder(state, link);
      const parent = holder && currentParent(holder);
      if (parent) for (const down of link.downs) remove(parent.holders?.[down.index], state);
    }
  }
  // A deleted object does not know which many-to-many and view-only relations have loaded it.
  for (const mapper of store.identity.mappers) {
    for (const { link, owner: declarer, target, index } of mapper.relations) {
      if (link?.kind === 'foreign' || declarer !== mapper || !mappers.has(target.root)) continue;
      for (const owner of store.identity.of(mapper).values()) {
        const holder = owner.holders?.[index] as MembersHolder | undefined;
        const members = holder?.members;
        for (const member of members && members.size < deleted.size ? members : deleted) {
          if (!members) break;
          if (deleted.has(member)) remove(holder, member);
        }
      }
    }
  }
}
