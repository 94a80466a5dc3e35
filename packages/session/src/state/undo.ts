/** Makes memory follow a rollback. It takes time for what the scope did, and not for all that the `Session` holds. */
import {
  noteKeyChange,
  ReferenceState,
  relationsOf,
  type RelationState,
  type StoredState,
  type UndoneLoad,
} from '@athanor/core';
import { revertEdits } from '../dirty/snapshots';
import { markRolledBack } from './lifecycle';
import type { UnitOfWork } from './unit-of-work';

function dropEdits(relation: RelationState): void {
  if (relation instanceof ReferenceState) relation.dropEdit();
  else relation.dropEdits();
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
  markRolledBack(unitOfWork, states);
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
  unitOfWork.orphans.forgetUndone();
  unitOfWork.merges?.stopWatching();
  unitOfWork.revision++;
  unitOfWork.markAllStale();

  const objects = [...new Set(scope.reads)].filter((state) => unitOfWork.isPersistent(state));
  scope.release();
  return { objects, loads };
}
