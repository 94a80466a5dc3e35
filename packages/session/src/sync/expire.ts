/** Drops the unflushed edits of objects and their relations, and makes them stale. What a flush is writing stays. */
import type { TableColumn } from '@athanor/compiler';
import {
  collectionOf,
  collectionsShowing,
  hasNoRow,
  oppositeOf,
  referenceOf,
  ReferenceState,
  relationsOf,
  undoMove,
  type CollectionState,
  type EntityState,
  type RelationState,
  type StoredState,
} from '@athanor/core';
import { isEdited, showValue } from '../dirty/snapshots';
import { notPersistent } from '../errors';
import { cascadesTo, reachable } from '../state/graph';
import { markStale } from '../state/lifecycle';
import type { UnitOfWork } from '../state/unit-of-work';

/** A member that was removed is about to return, so the cascade reaches it too. */
function expiredAlong(relation: RelationState): EntityState[] {
  const members = cascadesTo(relation, 'refresh');
  const hasRemoved = relation.relation.cascades.refresh && !(relation instanceof ReferenceState);
  return hasRemoved ? members.concat([...relation.edits.keys()]) : members;
}

/** Expires the objects and those that `refresh` cascades to, and returns them all. */
export function expire(unitOfWork: UnitOfWork, roots: readonly EntityState[], method: string): StoredState[] {
  const isPersistent = (state: EntityState): state is StoredState => unitOfWork.isPersistent(state);
  const outsider = roots.find((state) => !isPersistent(state));
  if (outsider) throw notPersistent(outsider, method);
  const states = [...reachable(roots, expiredAlong, isPersistent)].filter(isPersistent);
  for (const state of states) {
    revert(state, state.mapper.table.columns);
    markStale(state);
    unitOfWork.pinned.unpin(state);
    unitOfWork.merges?.forget(state);
    for (const relation of relationsOf(state)) {
      if (relation instanceof ReferenceState) dropParentEdit(unitOfWork, relation);
      else dropMemberEdits(unitOfWork, relation);
      relation.markStale();
    }
  }
  unitOfWork.revision++;
  return states;
}

function revert(state: StoredState, columns: readonly TableColumn[]): void {
  for (const column of columns) {
    if (state.operation) state.operation.dropEdit(column);
    else if (isEdited(state, column)) showValue(state, column, state.snapshot[column.index]);
  }
}

/** The target of a one-to-one that the object had pushed out gets its place back. */
function dropParentEdit(unitOfWork: UnitOfWork, reference: ReferenceState): void {
  for (const end of collectionsShowing(reference, reference.edit?.parent))
    if (!end.relation.many && end.edits.has(reference.owner)) dropMemberEdits(unitOfWork, end);
  undoMove(reference);
}

/** New members stay linked, since they would otherwise be lost. */
function dropMemberEdits(unitOfWork: UnitOfWork, collection: CollectionState): void {
  const { owner, relation } = collection;
  const { link, options, target } = relation;
  if (!link || !collection.hasEdits) return;
  // A one-to-one has room for only one, so the target that a new one has replaced cannot return.
  if (!relation.many && collection.members.some(hasNoRow)) return;
  const positions = options.position === undefined ? [] : [target.table.column(options.position)];
  collection.setReplaced(false);
  if (positions.length > 0) {
    for (const member of collection.members) {
      if (unitOfWork.isPersistent(member)) revert(member, positions);
      // The stored members take their places back, so a new one goes last.
      else if (hasNoRow(member)) member.edit(positions[0], undefined);
    }
  }
  for (const member of [...collection.edits.keys()]) {
    if (!member.snapshot) continue;
    if (link.kind === 'through') {
      const opposite = collectionOf(member, oppositeOf(relation));
      // The other end was set as a whole. That is its owner's edit, and it decides about this link.
      if (opposite.isReplaced) continue;
      opposite.setEdit(owner, undefined);
    } else if (unitOfWork.isPersistent(member)) {
      revert(member, [...link.foreignKey.columns, ...positions]);
      undoMove(referenceOf(member, link));
    }
    collection.setEdit(member, undefined);
  }
}
