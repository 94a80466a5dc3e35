/** Brings an object's relations, and those of the `Session` that it enters, into agreement with each other. */
import { ArgumentError } from '@athanor/compiler';
import {
  addMember,
  collectionsShowing,
  CollectionState,
  currentParent,
  editLink,
  existingCollection,
  hasNoRow,
  moveChild,
  numberAsShown,
  referenceOf,
  ReferenceState,
  relationsOf,
  sameRow,
  setParent,
  twinOf,
  type EntityState,
  type ForeignLink,
  type Relation,
  type RelationState,
} from '@athanor/core';
import { StaleDataError } from '../errors';
import { undoRecordOf, type UnitOfWork } from './unit-of-work';

/** Refuses an object that shows changes which no flush of this `Session` would write, and which the database may not have. */
export function checkReattachable(unitOfWork: UnitOfWork, state: EntityState): void {
  const scope = undoRecordOf(state)?.scope;
  const isInOtherTransaction = scope?.outermost.outcome === 'open' && !unitOfWork.journal.includes(scope);
  if (isInOtherTransaction || (state.operation && !unitOfWork.isWriting)) {
    throw new ArgumentError(
      'WRONG_SESSION',
      `This ${state.mapper.name} was written by another Session, whose transaction is still open. Commit or roll that back first.`,
    );
  }
  checkNoLostLinks(state);
}

export function checkNoLostLinks(state: EntityState): void {
  if (state.status !== 'detached') return;
  for (const relation of relationsOf(state)) {
    if (!(relation instanceof CollectionState) || !relation.unrepeatableIn?.undone) continue;
    throw new StaleDataError(
      `Changes to ${relation.relation.label} were rolled back after this object had left its Session. Read it again.`,
    );
  }
}

/** Has a rollback of the open transaction cover what it did to the object before that left. */
export function rejoinJournal({ journal }: UnitOfWork, state: EntityState): void {
  if (journal.includes(state.undo?.scope)) for (const scope of journal.openScopes) scope.objects.push(state);
  for (const relation of relationsOf(state)) {
    const scopes = [relation.changedIn, relation instanceof CollectionState ? relation.unrepeatableIn : undefined];
    // Changes that were made outside the Session are in no journal, so a rollback can only unload the relation.
    const isEdited = relation instanceof CollectionState && relation.hasEdits;
    if (!state.snapshot || !(isEdited || scopes.some((scope) => journal.includes(scope)))) continue;
    for (const scope of journal.openScopes) scope.recordRelation(relation, () => relation.distrust());
  }
}

/** Call it once every object of the graph has entered. */
export function rejoinRelations(unitOfWork: UnitOfWork, state: EntityState): void {
  for (const relation of relationsOf(state)) {
    relation.markStale();
    if (relation instanceof ReferenceState) rejoinParent(relation);
    else rejoinMembers(unitOfWork, relation);
    if (state.snapshot) distrustIfUndone(relation);
    if (relation.hasEdits) unitOfWork.willEdit(relation);
  }
}

function distrustIfUndone(relation: RelationState): void {
  if (relation.changedIn?.undone) relation.distrust();
}

/** The parents' collections may never have heard of the child's move, or may have dropped it in a rollback. */
function rejoinParent(reference: ReferenceState): void {
  if (!reference.edit) return;
  const { owner: child, link } = reference;
  const { parent: linked } = reference.edit;
  const isKnownTo = (inverse: Relation): boolean =>
    !!linked && existingCollection(linked, inverse)?.editOf(child) === 'append';
  // In a new graph, which is the usual case, both ends agree already.
  if (!child.snapshot && linked && !linked.snapshot && link.inverses.every(isKnownTo)) return;
  const parent = currentParent(reference);
  if (parent && reference.edit.assigned && !collectionsShowing(reference, parent).some((end) => end.shows(child)))
    setParent(child, link, parent);
  moveChild(reference, reference.storedParent, parent);
}

function rejoinMembers(unitOfWork: UnitOfWork, collection: CollectionState): void {
  const { link } = collection.relation;
  // It left during a flush that had taken over its members, and that failed.
  if (hasNoRow(collection.owner) && collection.storedCount > 0) collection.keepAsEdits();
  for (const member of collection.storedMembers) {
    if (member.deleted) collection.unstore(member);
    else collection.store(twinOf(member, collection.owner));
  }
  if (link?.kind === 'through') {
    for (const [member, edit] of [...collection.edits]) editLink(collection, member, edit !== 'remove');
  } else if (link && collection.owner.snapshot) followChildren(unitOfWork, collection, link);
  else if (link) claimChildren(collection, link);
}

/** The children in the `Session` know best where they belong. They may have moved while their parent was away. */
function followChildren(unitOfWork: UnitOfWork, collection: CollectionState, link: ForeignLink): void {
  const { owner } = collection;
  for (const member of new Set([...collection.storedMembers, ...collection.edits.keys()])) {
    const child = twinOf(member, owner);
    if (!unitOfWork.holds(child) || collection.removesIfStored(child)) continue;
    const reference = referenceOf(child, link);
    const isStoredHere = reference.storedParent === owner;
    const isHere = currentParent(reference) === owner;
    const edit = collection.editOf(child);
    if (!isStoredHere) collection.unstore(child);
    if (!isHere) collection.setEdit(child, isStoredHere ? 'remove' : undefined);
    else if (!isStoredHere || (edit === 'remove' && collection.isReplaced)) collection.setEdit(child, 'keep');
    else if (edit === 'remove') collection.setEdit(child, undefined);
  }
}

/** A new object keeps the members that the program gave it, though a rollback has taken those back to other parents. */
function claimChildren(collection: CollectionState, link: ForeignLink): void {
  let hasClaimed = false;
  for (const member of collection.members) {
    const reference = referenceOf(member, link);
    if (reference.edit?.parent === collection.owner) continue;
    if (sameRow(currentParent(reference), collection.owner) || !collection.shows(member)) continue;
    addMember(collection, member);
    hasClaimed = true;
  }
  if (hasClaimed && collection.relation.options.position !== undefined) numberAsShown(collection);
}
