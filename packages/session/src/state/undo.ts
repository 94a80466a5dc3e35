/** Makes memory follow a rollback. It takes time for what the scope did, and not for all that the `Session` holds. */
import {
  isStored,
  noteKeyChange,
  ReferenceState,
  relationsOf,
  valuesAt,
  type RelationState,
  type Row,
  type StoredState,
  type UndoneLoad,
} from '@athanor/core';
import { revertEdits } from '../dirty/snapshots';
import { markRekeyed, markRolledBack } from './lifecycle';
import type { UnitOfWork } from './unit-of-work';

function dropEdits(relation: RelationState): void {
  if (relation instanceof ReferenceState) relation.dropEdit();
  else relation.dropEdits();
}

/**
 * A child that was first read after its parent's key changed has that key within its own, and could not be found by it
 * again. So it gets its parent's old key, and so do its own children.
 */
function undoInheritedKeys(
  unitOfWork: UnitOfWork,
  undoneRows: ReadonlyMap<StoredState, Row>,
  reads: ReadonlySet<StoredState>,
): void {
  const children = new Map<StoredState, Row>();
  for (const [parent, undone] of undoneRows) {
    for (const link of parent.mapper.incoming) {
      const { columns, targetColumns } = link.foreignKey;
      if (!columns.some(({ options }) => options.primaryKey) || !unitOfWork.isPersistent(parent)) continue;
      // If an object has that key now, this one or another, the children may rightly be its own.
      if (unitOfWork.findParent(link, valuesAt(undone, targetColumns))) continue;
      for (const state of unitOfWork.identity.childrenOf(link, undone)) {
        if (!reads.has(state)) continue;
        const row = [...state.snapshot];
        for (let at = 0; at < columns.length; at++) row[columns[at].index] = parent.snapshot[targetColumns[at].index];
        children.set(state, row);
      }
    }
  }
  const before = new Map(Array.from(children.keys(), (state) => [state, state.snapshot]));
  for (const [state, row] of children) markRekeyed(unitOfWork, state, row);
  if (before.size > 0) undoInheritedKeys(unitOfWork, before, new Set([...reads].filter((state) => !before.has(state))));
}

/** What was read after a scope's first change, and so may have shown what its rollback took back. */
export interface Doubtful {
  readonly objects: readonly StoredState[];
  /** The relations have been unloaded. */
  readonly loads: readonly UndoneLoad[];
}

/** Undoes the innermost scope: edits revert, added objects leave, and deleted ones return. */
export function undoChanges(unitOfWork: UnitOfWork): Doubtful {
  const { journal, dirtyRelations } = unitOfWork;
  const scope = journal.restart('undone');
  const changed = new Set([...unitOfWork.pending.all, ...scope.objects]);
  const states = [...changed].filter((state) => state.unitOfWork === unitOfWork);
  // An object that has left may stand for another row from now on.
  if (states.length < changed.size) noteKeyChange();
  const undoneRows = new Map(states.filter(isStored).map((state) => [state, state.snapshot]));
  markRolledBack(unitOfWork, states);
  undoInheritedKeys(unitOfWork, undoneRows, new Set(scope.reads));
  const loads: UndoneLoad[] = [];
  for (const { relation, undo } of scope.relations.toReversed()) {
    const load = relation.owner.unitOfWork === unitOfWork && undo();
    if (load) loads.push(load);
  }

  // A savepoint flushes first, so every unflushed edit belongs to the innermost scope.
  for (const state of unitOfWork.dirtyChecker.scan(true) ?? []) revertEdits(state);
  for (const relation of [...dirtyRelations, ...states.flatMap(relationsOf)])
    if (unitOfWork.holds(relation.owner)) dropEdits(relation);
  dirtyRelations.clear();
  unitOfWork.toDelete.clear();
  unitOfWork.pinned.clear();
  unitOfWork.orphans.forgetUndone();
  unitOfWork.merges?.stopWatching();
  unitOfWork.revision++;
  unitOfWork.markAllStale();
  unitOfWork.rolledBackAt = unitOfWork.clock;

  const objects = [...new Set(scope.reads)].filter((state) => unitOfWork.isPersistent(state));
  scope.release();
  return { objects, loads };
}
