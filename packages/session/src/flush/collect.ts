/** Finds the stored objects that a flush may have to update, and completes the collections that it must know whole. */
import {
  collectionsShowing,
  CollectionState,
  currentParent,
  dropReplacedMembers,
  existingReference,
  referenceOf,
  relationsOf,
  removeMember,
  renumber,
  type Mapper,
  type Relation,
  type StoredState,
} from '@athanor/core';
import { isEdited } from '../dirty/snapshots';
import type { UnitOfWork } from '../state/unit-of-work';

/** A foreign key that was assigned directly takes effect here. */
export function findChanged(unitOfWork: UnitOfWork, thorough: boolean): StoredState[] | undefined {
  const edited = unitOfWork.dirtyChecker.scan(thorough);
  for (const state of edited ?? []) if (state.mapper.links.length > 0) noticeLinkEdits(state);
  if (unitOfWork.dirtyRelations.size === 0) return edited;
  const changed = new Set(edited);
  for (const relation of unitOfWork.dirtyRelations) {
    if (!unitOfWork.isPersistent(relation.owner)) continue;
    changed.add(relation.owner);
    if (!(relation instanceof CollectionState)) currentParent(relation);
  }
  return changed.size > 0 ? [...changed] : undefined;
}

function noticeLinkEdits(state: StoredState): void {
  for (const link of state.mapper.links) {
    if (link.foreignKey.columns.some((column) => isEdited(state, column))) currentParent(referenceOf(state, link));
    for (const { options, target } of link.inverses) {
      const isMoved =
        options.position && state.mapper.isA(target) && isEdited(state, target.table.column(options.position));
      if (!isMoved) continue;
      const reference = referenceOf(state, link);
      for (const list of collectionsShowing(reference, reference.parent)) list.numbered = false;
    }
  }
}

export function hasRelations({ addedRelations }: Mapper): boolean {
  return addedRelations.length > 0;
}

/** Whether the collection keeps a rule among its members: one for each key, or consecutive positions. */
function isArranged({ options, link }: Relation): boolean {
  return link !== undefined && (options.keyBy !== undefined || options.position !== undefined);
}

/** The edited collections that cannot be written without knowing all their members. */
export function collectionsToComplete(unitOfWork: UnitOfWork): CollectionState[] {
  const ofPending = unitOfWork.pending.ifAny(hasRelations).flatMap((state) => {
    for (const link of state.mapper.links) {
      // A new member that was given only its parent's key joins an arranged collection here.
      const reference = link.inverses.some(isArranged) ? referenceOf(state, link) : existingReference(state, link);
      if (reference) currentParent(reference);
    }
    return state.mapper.addedRelations.some(isArranged) ? state : [];
  });
  return [...new Set([...ofPending.flatMap(relationsOf), ...unitOfWork.dirtyRelations])].filter(
    (relation): relation is CollectionState =>
      relation instanceof CollectionState &&
      unitOfWork.holds(relation.owner) &&
      (relation.isReplaced || isArranged(relation.relation)),
  );
}

export function needsLoading(collection: CollectionState): boolean {
  return !(collection.isReplaced ? collection.isCurrent : collection.isComplete);
}

/** Unlinks the members that `set` left out, and restores the rule of a keyed collection or an ordered list. */
export function complete(collection: CollectionState): void {
  const { keyBy, position } = collection.relation.options;
  if (collection.isReplaced) {
    for (const member of collection.storedMembers) if (!collection.editOf(member)) removeMember(collection, member);
  }
  if (keyBy !== undefined) dropReplacedMembers(collection);
  else if (position !== undefined) renumber(collection);
}
