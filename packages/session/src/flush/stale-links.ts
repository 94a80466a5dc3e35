/**
 * A stale child may have another parent by now. The flush reads it again before it acts on what the child seems to show,
 * so that it neither drops a link as needless nor takes a child from a parent that the program never named.
 */
import {
  collectionsShowing,
  currentParent,
  isStale,
  isStored,
  referenceOf,
  ReferenceState,
  removeMember,
  twinOf,
  undoMove,
  type CollectionState,
  type EntityState,
  type Parent,
  type RelationState,
  type StoredState,
} from '@athanor/core';
import { isEdited, showValue } from '../dirty/snapshots';
import { arePrimaryKey, reload } from '../loading/by-key';
import type { Call } from '../loading/context';
import type { UnitOfWork } from '../state/unit-of-work';
import { dropGone } from '../sync/bulk-rows';

/** The children that were removed from a collection which, by their snapshots, they were not in. */
function unconfirmedRemovals(collection: CollectionState): ReferenceState[] {
  const { link } = collection.relation;
  if (link?.kind !== 'foreign') return [];
  const members = collection.unconfirmedRemovals.map((member) => twinOf(member, collection.owner));
  return members.map((member) => referenceOf(member, link)).filter(({ edit }) => !edit?.assigned);
}

/** The parent whose referenced columns the edit relies on, if another writer can change those without replacing the row. */
function parentByUniqueKey(relation: RelationState): Parent {
  const { link } = relation.relation;
  if (link?.kind !== 'foreign' || arePrimaryKey(link.parent, link.foreignKey.targetColumns)) return undefined;
  return relation instanceof ReferenceState ? relation.edit?.parent : relation.owner;
}

function dependsOnSnapshot({ edit, repeatsKey, relation, link }: ReferenceState): boolean {
  const joinsByKey = link.inverses.some(({ options }) => options.keyBy !== undefined);
  return (
    edit !== undefined &&
    (repeatsKey || joinsByKey || edit.stillApplies !== undefined || relation.cascades.deleteOrphan)
  );
}

/** The stale objects with an edit whose effect depends on what their rows hold now. */
export function findStaleLinks(unitOfWork: UnitOfWork): StoredState[] {
  const { pinned, dirtyRelations } = unitOfWork;
  const states = new Set<EntityState>();
  for (const [state, columns] of pinned.entries) {
    if (unitOfWork.isPersistent(state) && [...columns].some((column) => !isEdited(state, column))) states.add(state);
  }
  for (const relation of dirtyRelations) {
    const parent = parentByUniqueKey(relation);
    if (parent && unitOfWork.holds(parent)) states.add(parent);
    if (!(relation instanceof ReferenceState)) for (const { owner } of unconfirmedRemovals(relation)) states.add(owner);
    else if (dependsOnSnapshot(relation) && unitOfWork.holds(relation.owner)) states.add(relation.owner);
  }
  // For a removed child that is outside the Session, the query loads the Session's own object.
  return [...states].filter(isStored).filter((state) => !state.deleted && (!unitOfWork.holds(state) || isStale(state)));
}

export async function rereadStaleLinks(call: Call, states: readonly StoredState[]): Promise<void> {
  const { unitOfWork } = call.context;
  const gone = new Set<EntityState>(await reload(call, states));
  const removedAndGone: StoredState[] = [];
  for (const relation of [...unitOfWork.dirtyRelations]) {
    const { owner } = relation;
    if (!(relation instanceof ReferenceState) || !relation.edit?.stillApplies || !gone.has(owner)) continue;
    if (!unitOfWork.isPersistent(owner)) continue;
    cancelRemoval(unitOfWork, relation, owner);
    removedAndGone.push(owner);
  }
  dropGone(unitOfWork, removedAndGone);
}

/** Makes each removal agree with the child's snapshot, which any query may have refreshed since. */
export function settleRemovals(unitOfWork: UnitOfWork): void {
  for (const relation of [...unitOfWork.dirtyRelations]) {
    const { owner } = relation;
    if (!unitOfWork.isPersistent(owner)) continue;
    if (relation instanceof ReferenceState) {
      if (relation.edit?.stillApplies?.() === false) cancelRemoval(unitOfWork, relation, owner);
      continue;
    }
    for (const reference of unconfirmedRemovals(relation)) {
      if (unitOfWork.holds(reference.owner) && currentParent(reference) === owner)
        removeMember(relation, reference.owner);
    }
  }
}

function cancelRemoval(unitOfWork: UnitOfWork, reference: ReferenceState, child: StoredState): void {
  for (const column of reference.relation.ownerColumns) showValue(child, column, child.snapshot[column.index]);
  const removers = collectionsShowing(reference, reference.storedParent).filter((one) => one.removesIfStored(child));
  undoMove(reference);
  // A parent that it has moved to may have been given other members, and then lets go of it in turn.
  for (const collection of collectionsShowing(reference, reference.parent))
    if (collection.isReplaced) collection.setEdit(child, undefined);
  for (const collection of removers) removeMember(collection, child);
  unitOfWork.revision++;
}
