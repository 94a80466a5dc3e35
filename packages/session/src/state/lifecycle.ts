/**
 * The only module that changes an object's owner, snapshot and key, and so its status. Each transition journals itself,
 * and keeps the identity map, the dirty checker and loaded relations in step. docs/internals.md has the table.
 */
import { Expression, isReadOnly, type Identity } from '@athanor/compiler';
import {
  isStored,
  noteKeyChange,
  UNLOADED,
  withoutUndone,
  type EntityState,
  type Row,
  type StoredState,
  type UnitOfWorkHooks,
} from '@athanor/core';
import { isEdited, showValue } from '../dirty/snapshots';
import { followRowChanges, type RowChange } from './follow-rows';
import { GeneratedValues } from './generated-values';
import type { TransactionScope } from './journal';
import { keepLinks, recopyKeys } from './own-links';
import { undoRecordOf, type UndoRecord, type UnitOfWork } from './unit-of-work';

type Writable = { -readonly [Field in keyof EntityState]: EntityState[Field] };

function setSnapshot(state: Writable, snapshot: Row | undefined): void {
  const key = snapshot && state.mapper.identify(snapshot);
  if (key !== state.key && key !== undefined && state.key !== undefined) noteKeyChange();
  state.snapshot = snapshot;
  state.key = key;
  if (snapshot) state.partial = snapshot.includes(UNLOADED);
}

/** Objects that are inserted alike share one record. */
const lastInserts = new WeakMap<TransactionScope, UndoRecord>();

/** Records what the object is now, unless the scope has a record of it already. */
function journal(scope: TransactionScope | undefined, state: Writable, generated?: GeneratedValues): void {
  if (!scope) return;
  const { snapshot, deleted } = state;
  const earlier = undoRecordOf(state);
  if (earlier?.scope === scope) {
    if (earlier.generated && !earlier.written) state.undo = { ...earlier, written: snapshot } as UndoRecord;
    return;
  }
  scope.objects.push(state);
  const isNew = !snapshot && !earlier;
  const last = isNew ? lastInserts.get(scope) : undefined;
  const isShared = last !== undefined && last.generated === generated;
  const record = isShared ? last : { scope, snapshot, deleted, generated, written: undefined, earlier };
  if (isNew && !isShared) lastInserts.set(scope, record);
  state.undo = record;
}

/** Puts a stored object into the identity map. Another object under its key stood for a row that is gone, and leaves. */
function enter(unitOfWork: UnitOfWork, state: StoredState): void {
  const states = unitOfWork.identity.of(state.mapper);
  const other = states.get(state.key);
  if (other) detach(unitOfWork, other);
  states.add(state);
  unitOfWork.dirtyChecker.add(state);
}

function leave(unitOfWork: UnitOfWork, state: StoredState): void {
  unitOfWork.identity.of(state.mapper).remove(state);
  unitOfWork.dirtyChecker.remove(state);
}

/** A query has made the object. It is persistent or, with no unit of work, detached. The caller files it by its key. */
export function markLoaded(
  unitOfWork: UnitOfWork | undefined,
  state: Writable,
  snapshot: Row,
  key: Identity,
  partial: boolean,
  loadedAt: number,
): StoredState {
  state.snapshot = snapshot;
  state.key = key;
  state.partial = partial;
  state.hydrated = true;
  if (!unitOfWork) return state as StoredState;
  state.unitOfWork = unitOfWork;
  state.loadedAt = loadedAt;
  unitOfWork.dirtyChecker.add(state as StoredState);
  unitOfWork.journal.changedScope?.recordRead(state as StoredState);
  return state as StoredState;
}

/** The row that a query has just made this object from was inserted by that very statement. */
export function markInsertedByStatement({ journal: { changedScope: scope } }: UnitOfWork, state: StoredState): void {
  if (!scope) return;
  const [key] = state.mapper.table.primaryKey;
  const generated = key.generated ? GeneratedValues.with(undefined, key, undefined) : undefined;
  const record = { scope, snapshot: undefined, deleted: false, generated, written: undefined, earlier: undefined };
  (state as Writable).undo = record satisfies UndoRecord;
  scope.objects.push(state);
}

/** A query has read the object's row again. `snapshot` is the old one if nothing differs. */
export function markRefreshed(unitOfWork: UnitOfWork | undefined, state: StoredState, snapshot: Row, at: number): void {
  (state as Writable).loadedAt = at;
  if (snapshot === state.snapshot) return;
  if (!unitOfWork) return setSnapshot(state, snapshot);
  const { version } = state.mapper;
  if (version && !version.type.equals(snapshot[version.index], state.snapshot[version.index]))
    unitOfWork.merges?.forget(state);
  unitOfWork.journal.changedScope?.recordRead(state);
  applyRowChanges(unitOfWork, [{ kind: 'update', state, cells: snapshot }]);
}

export function markStale(state: Writable): void {
  state.loadedAt = 0;
}

/** From transient, or deleted, to pending. */
export function markPending(unitOfWork: UnitOfWork, state: Writable): void {
  if (state.deleted) {
    if (state.unitOfWork) {
      unitOfWork.journal.noteChange();
      journal(unitOfWork.journal.scope, state);
    }
    keepLinks(state);
    forgetRow(state);
  }
  state.unitOfWork = unitOfWork;
  unitOfWork.pending.add(state);
  unitOfWork.revision++;
}

/** From detached to persistent. It is stale, and what it shows may have been read inside the open transaction. */
export function markAttached(unitOfWork: UnitOfWork, state: StoredState): void {
  (state as Writable).unitOfWork = unitOfWork;
  markStale(state);
  enter(unitOfWork, state);
  unitOfWork.journal.changedScope?.recordRead(state);
  unitOfWork.revision++;
}

/** The database has inserted, updated or deleted these rows. */
export function applyRowChanges(unitOfWork: UnitOfWork, changes: readonly RowChange[]): void {
  const finishRelations = followRowChanges(unitOfWork, changes);
  const scope = unitOfWork.journal.changedScope;
  // Every old key is given up before any new one is taken, since one row may take another's.
  const rekeyed = new Set<EntityState>();
  for (let at = 0; at < changes.length; at++) {
    const { kind, state, cells } = changes[at];
    if (!unitOfWork.isPersistent(state)) continue;
    if (kind === 'update' && state.mapper.identify(cells) === state.key) continue;
    leave(unitOfWork, state);
    if (kind === 'update') rekeyed.add(state);
  }
  for (let at = 0; at < changes.length; at++) {
    const { kind, state, cells, generated } = changes[at];
    journal(scope, state, generated);
    if (kind === 'delete') markDeleted(unitOfWork, state);
    // It may have been expunged while the flush ran.
    else if (state.unitOfWork !== unitOfWork) setSnapshot(state, cells);
    else if (kind === 'insert') markInserted(unitOfWork, state, cells);
    else markUpdated(unitOfWork, state as StoredState, cells, rekeyed.size > 0 && rekeyed.has(state));
  }
  finishRelations?.();
}

function markInserted(unitOfWork: UnitOfWork, state: Writable, row: Row): void {
  unitOfWork.pending.delete(state);
  setSnapshot(state, row);
  state.loadedAt = unitOfWork.clock;
  enter(unitOfWork, state as StoredState);
}

function markUpdated(unitOfWork: UnitOfWork, state: StoredState, row: Row, isRekeyed: boolean): void {
  const states = unitOfWork.identity.of(state.mapper);
  states.removeFromColumnIndexes(state);
  setSnapshot(state, row);
  unitOfWork.snapshotTicks?.set(state, unitOfWork.clock);
  if (isRekeyed) return enter(unitOfWork, state);
  states.addToColumnIndexes(state);
  unitOfWork.dirtyChecker.markDirty(state);
}

/** It keeps its owner only for as long as a rollback can bring it back. */
function markDeleted(unitOfWork: UnitOfWork, state: Writable): void {
  state.deleted = true;
  unitOfWork.merges?.forget(state);
  unitOfWork.toDelete.delete(state);
  if (!unitOfWork.journal.changedScope) state.unitOfWork = undefined;
}

/** A pending object will not be inserted after all. Returns whether it is deleted again, as it was before it was added. */
export function markDeletedAgain(unitOfWork: UnitOfWork, state: Writable): boolean {
  const record = undoRecordOf(state);
  if (!record?.snapshot || !unitOfWork.journal.includes(record.scope)) return false;
  unitOfWork.pending.delete(state);
  setSnapshot(state, record.snapshot);
  markDeleted(unitOfWork, state);
  return true;
}

/** From pending to transient, or from persistent to detached. A stream passes the `watcher` that takes it over. */
export function detach(unitOfWork: UnitOfWork, state: Writable, watcher?: UnitOfWorkHooks): void {
  if (unitOfWork.isPersistent(state)) {
    leave(unitOfWork, state);
    if (watcher) unitOfWork.noteEviction(state.mapper);
    else unitOfWork.noteExpunge(state.mapper);
  } else unitOfWork.pending.delete(state);
  unitOfWork.toDelete.delete(state);
  unitOfWork.pinned.unpin(state);
  unitOfWork.merges?.forget(state);
  unitOfWork.revision++;
  (state as Writable).unitOfWork = watcher;
}

/** Leaves the object with no owner or watcher, and tells neither. */
export function disown(state: Writable): void {
  state.unitOfWork = undefined;
}

/** Detaches every object at once. */
export function detachAll(unitOfWork: UnitOfWork): void {
  const { identity, pending, journal } = unitOfWork;
  identity.forEach(disown);
  pending.all.forEach(disown);
  for (const scope of journal.openScopes) {
    for (const state of scope.objects) if (state.unitOfWork === unitOfWork) disown(state);
    scope.release();
  }
  identity.clear();
  pending.clear();
  unitOfWork.dirtyChecker.clear();
  unitOfWork.orphans.clear();
  unitOfWork.pinned.clear();
  unitOfWork.merges?.stopWatching();
  unitOfWork.merges = undefined;
  if (unitOfWork.toDelete.size > 0) unitOfWork.toDelete.clear();
  if (unitOfWork.dirtyRelations.size > 0) unitOfWork.dirtyRelations.clear();
  unitOfWork.revision++;
}

/** The transaction has committed: nothing is left to undo, and deleted objects leave. */
export function markCommitted(unitOfWork: UnitOfWork): void {
  const scope = unitOfWork.journal.restart('kept');
  const { objects } = scope;
  for (let at = 0; at < objects.length; at++) {
    const state: Writable = objects[at];
    state.undo = undefined;
    if (state.deleted && state.unitOfWork === unitOfWork) disown(state);
  }
  scope.release();
  unitOfWork.orphans.clear();
}

/** A scope has been rolled back. Takes these objects of the unit of work back to what they were before it. */
export function markRolledBack(unitOfWork: UnitOfWork, states: readonly EntityState[]): void {
  const leaving = states.filter((state) => !withoutUndone(state).snapshot);
  for (const state of leaving) keepLinks(state);
  for (const state of states) if (unitOfWork.isPersistent(state)) leave(unitOfWork, state);
  unitOfWork.pending.clear();
  for (const state of states) applyUndoRecords(state);
  for (const state of leaving) {
    disown(state);
    unitOfWork.merges?.forget(state);
  }
  // Of two objects that go back to one key, the one that changed first had it before the scope.
  for (const state of states.toReversed()) if (unitOfWork.isPersistent(state)) enter(unitOfWork, state);
  for (const state of leaving) recopyKeys(state);
}

/** A rollback has given the object's row another key than it was read under. An object that has that key keeps it. */
export function markRekeyed(unitOfWork: UnitOfWork, state: StoredState, row: Row): void {
  if (unitOfWork.identity.of(state.mapper).get(state.mapper.identify(row))) return;
  leave(unitOfWork, state);
  setSnapshot(state, row);
  enter(unitOfWork, state);
}

/** An object that left its `Session` learns only when it is next used that its transaction was rolled back. */
export function catchUpWithRollback(state: EntityState): void {
  if (state.unitOfWork || !state.undo?.scope.undone) return;
  // What was flushed counts as an edit again. A parent may have lost its key, so links must name the object.
  keepLinks(state, withoutUndone(state).snapshot);
  applyUndoRecords(state);
  recopyKeys(state);
}

function applyUndoRecords(state: Writable): void {
  for (let record = undoRecordOf(state); record?.scope.undone; record = record.earlier) {
    if (record.snapshot && !record.earlier?.scope.undone) restoreSql(state, record);
    if (record.snapshot) restoreSnapshot(state, record.snapshot);
    else undoInsert(state, record);
    state.deleted = record.deleted;
    state.undo = record.earlier;
  }
}

/** A property that shows the result of flushed SQL holds that SQL again, so that an increment stays one. */
function restoreSql(state: EntityState, record: UndoRecord): void {
  const written = record.written ?? state.snapshot;
  for (let entry = record.generated; entry && written; entry = entry.others) {
    const { column, held } = entry;
    if (held instanceof Expression && column.type.equals(state.read(column), written[column.index]))
      state.write(column, held);
  }
}

/** The values that only the database gives go back with the snapshot, since they must never pass for edits. */
function restoreSnapshot(state: EntityState, snapshot: Row): void {
  if (isStored(state)) {
    for (const column of state.mapper.table.columns) {
      const { version, serverOnUpdate } = column.options;
      const isDatabases = column.computed || isReadOnly(column) || version || serverOnUpdate;
      if (isDatabases && !isEdited(state, column)) showValue(state, column, snapshot[column.index]);
    }
  }
  setSnapshot(state, snapshot);
}

/** Takes back the keys and defaults that an insert gave, unless the program has replaced them since. */
function undoInsert(state: EntityState, record: UndoRecord): void {
  const inserted = record.written ?? state.snapshot;
  forgetRow(state);
  for (let entry = record.generated; entry && inserted; entry = entry.others) {
    const { column, held } = entry;
    const isDatabases = column.options.version || column.computed;
    if (isDatabases || column.type.equals(state.read(column), inserted[column.index])) state.write(column, held);
  }
}

function forgetRow(state: EntityState): void {
  if (!isStored(state)) return;
  // Unflushed SQL was meant for the row, and may read its columns, so no insert could evaluate it.
  for (const column of state.mapper.table.columns) {
    if (state.read(column) instanceof Expression) showValue(state, column, state.snapshot[column.index]);
  }
  setSnapshot(state, undefined);
  (state as Writable).deleted = false;
}
