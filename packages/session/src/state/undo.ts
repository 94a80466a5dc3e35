/** Makes memory follow a commit or a rollback. */
import { isReadOnly } from '@athanor/compiler';
import { copyKey, holdersOf, ParentHolder, type EntityState, type Holder } from '@athanor/core';
import type { Undo } from './journal';
import { isEdited, revertEdits, setSnapshot, showSaved } from '../dirty/snapshots';
import type { Store } from './unit-of-work';

/** Unsaved objects whose links to stored ones were undone at the other end, and must be made again if they are added. */
export const needsRelinking = new WeakSet<EntityState>();

export function keepChanges(store: Store): void {
  store.orphans.clear();
  store.journal.restart('kept').states.forEach((state) => {
    state.undo = undefined;
    if (state.status === 'deleted' && state.tracker === store) state.tracker = undefined;
  });
}

/** Takes an object back to what it was before each span that was undone. Gives whether there was any. */
export function applyUndo(state: EntityState): boolean {
  let undo = state.undo as Undo | undefined;
  if (!undo?.span.undone) return false;
  for (; undo?.span.undone; undo = undo.earlier) {
    state.status = undo.status;
    if (undo.saved) takeBack(state, undo.saved);
    else forgetRow(state, undo);
  }
  state.undo = undo;
  return true;
}

/** The values that only the database gives go back with the snapshot, since they must never pass for edits. */
function takeBack(state: EntityState, saved: readonly unknown[]): void {
  for (const column of state.saved ? state.mapper.table.columns : []) {
    const isOwn = column.computed || isReadOnly(column) || column.options.version || column.options.serverOnUpdate;
    if (isOwn && !isEdited(state, column)) showSaved(state, column, saved[column.index]);
  }
  setSnapshot(state, saved);
}

/** Takes back the keys and defaults that an insert gave, unless the program has replaced them since. */
function forgetRow(state: EntityState, { inserted = state.saved, filled }: Undo): void {
  for (let entry = filled; entry; entry = entry.others) {
    const { column, held } = entry;
    const isOwn = column.options.version || column.computed;
    if (isOwn || column.type.equals(state.read(column), inserted![column.index])) state.write(column, held);
  }
  state.saved = state.key = undefined;
  state.hydrated = false;
  needsRelinking.add(state);
}

export function clearMarks(holder: Holder): void {
  holder.assigned = false;
  if (holder instanceof ParentHolder) holder.orphaned = false;
  else [holder.changes, holder.exclusive] = [undefined, false];
}

/** Readies an unsaved object's own links for another try: they stay, without the keys that no longer exist. */
export function resetOwnLinks(state: EntityState): void {
  needsRelinking.add(state);
  for (const holder of holdersOf(state)) {
    if (!(holder instanceof ParentHolder))
      [holder.changes, holder.exclusive, holder.flushedIn] = [undefined, false, undefined];
    else if (holder.target && holder.agrees) {
      copyKey(state, holder.link, holder.target);
      holder.record(holder.target);
      holder.assigned = true;
    }
  }
}

/** Undoes the innermost span: edits revert, added objects leave, and deleted ones return. */
export function undoChanges(store: Store): void {
  const { states, holders } = store.journal.restart('undone');
  store.orphans.forgetUndone();
  const mine = [...new Set(states)].filter((state) => state.tracker === store);
  const leaving = new Set(store.pending.all);
  for (const state of mine) if (state.status === 'persistent') store.identity.remove(state);
  for (const state of states) if (!state.tracker && applyUndo(state)) settleOutsider(state, leaving);
  for (const state of mine) {
    applyUndo(state);
    leaving.delete(state);
    if (state.status === 'persistent') restore(store, state);
    else if (state.status !== 'deleted') leaving.add(state);
  }
  for (const state of leaving) {
    store.watchList.forget(state);
    [state.tracker, state.status] = [undefined, 'transient'];
  }
  store.dropMarks();
  store.expireAll();
  store.identity.forEach(revertEdits);
  for (const [holder, restoreHolder] of holders) {
    if (holder.owner.tracker !== store) continue;
    restoreHolder();
    clearMarks(holder);
  }
  store.identity.forEach(dropUndoneParents);
  store.identity.forEach(dropUndoneMembers);
  leaving.forEach(resetOwnLinks);
}

/** An object that was expunged keeps its values, but must not believe in a row that was rolled back. */
function settleOutsider(state: EntityState, leaving: Set<EntityState>): void {
  if (state.status === 'persistent') state.status = 'detached';
  else if (state.status === 'transient') leaving.add(state);
}

/** An object that was loaded under the same key while this one was deleted or renamed gives way to it. */
function restore(store: Store, state: EntityState): void {
  const other = store.identity.of(state.mapper).get(state.mapper.identify(state.saved!)!);
  if (other) store.release(other);
  store.track(state);
}

function dropUndoneParents(state: EntityState): void {
  if (!state.holders) return;
  for (const holder of holdersOf(state)) {
    if (holder instanceof ParentHolder && (!holder.agrees || (holder.target && !holder.target.saved)))
      holder.record(undefined);
  }
}

/** A collection that was loaded during the span may hold rows that the span had put there. */
function dropUndoneMembers(state: EntityState): void {
  if (!state.holders) return;
  for (const holder of holdersOf(state)) {
    if (holder instanceof ParentHolder) continue;
    const { link } = holder.relation;
    for (const member of holder.known) {
      const parent =
        link?.kind === 'foreign' ? (member.holders?.[link.up.index] as ParentHolder | undefined) : undefined;
      const moved = parent !== undefined && parent.target !== state && !holdsKeyOf(parent, state);
      if (!member.saved || moved) holder.show(member, false);
    }
  }
}

function holdsKeyOf({ relation, keyValues }: ParentHolder, parent: EntityState): boolean {
  return relation.targetColumns.every(({ type, index }, at) => type.equals(keyValues[at], parent.saved![index]));
}
