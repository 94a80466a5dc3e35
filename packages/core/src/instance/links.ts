/** Edits to the object graph. Each one keeps both ends of a relation, and its foreign key, in step. */
import { ArgumentError, describeValue, Expression, invalidValue, type TableColumn } from '@athanor/compiler';
import { identityConflict } from '../errors';
import { inversesFor, isFiltered, oppositeOf, type ForeignLink, type Relation } from '../mapping/relation';
import type { CollectionState, MemberEdit } from './collection-state';
import { ReferenceState, type Parent, type ReferenceEdit } from './reference-state';
import { collectionOf, existingCollection, referenceOf, type RelationState } from './relation-state';
import { RowMap, sameRow } from './row-map';
import { hasNoRow, isStale, stateOf, UNLOADED, type EntityState } from './state';

/** Returns the state of an object that is about to be linked or unlinked, once that is known to be allowed. */
export function checkMember({ owner, relation }: RelationState, entity: unknown): EntityState {
  checkWritable(relation);
  if (!(entity instanceof relation.target.target) || !stateOf(entity).mapper.isA(relation.target)) {
    const { name } = relation.target;
    throw invalidValue(
      relation.label,
      `expects ${name} objects, such as create(${name}, values), but got ${describeValue(entity)}`,
    );
  }
  const state = stateOf(entity);
  const areHeld = owner.unitOfWork?.holdsObjects && state.unitOfWork?.holdsObjects;
  if (areHeld && owner.unitOfWork !== state.unitOfWork) {
    throw new ArgumentError(
      'WRONG_SESSION',
      `${relation.label} cannot join objects of two Sessions. Use session.merge().`,
    );
  }
  return state;
}

export function checkWritable({ link, label }: Relation): void {
  if (!link) throw new ArgumentError('VIEW_ONLY', `${label} is view-only, and cannot be changed.`);
}

/** The object that stands for `state`'s row in `other`'s `Session`, or else `state` itself. */
export function twinOf(state: EntityState, { unitOfWork }: EntityState): EntityState {
  return !unitOfWork || state.unitOfWork === unitOfWork ? state : (unitOfWork.findRow(state) ?? state);
}

/** Refuses, before anything has changed, a link that would bring a second object for one row into a `Session`. */
function checkCascade(from: EntityState, relation: Relation, to: EntityState): void {
  if (relation.cascades.save && twinOf(to, from) !== to) throw identityConflict(to.mapper);
}

function cascade(from: EntityState, relation: Relation, to: EntityState): void {
  if (relation.cascades.save) from.unitOfWork?.cascadeSave(to);
}

/** Removing a member that was only added cancels that. Outside a `Session` it is recorded, since `merge` may have saved it. */
function noteRemoval(collection: CollectionState, member: EntityState, mayBeStored: boolean): void {
  collection.setEdit(member, mayBeStored || !collection.owner.unitOfWork ? 'remove' : undefined);
}

function leave(collection: CollectionState, reference: ReferenceState): void {
  const { owner: parent } = collection;
  const { owner: child } = reference;
  // No flush writes the edit of a detached child, so a collection in a Session goes on showing it.
  if (child.status === 'detached' && parent.status === 'persistent' && !collection.edits.has(child)) return;
  const isStoredThere = collection.stores(child) || reference.isStoredUnder(parent);
  noteRemoval(collection, child, isStoredThere);
}

function join(collection: CollectionState, child: EntityState, edit: MemberEdit): void {
  if (!collection.relation.options.where) return collection.setEdit(child, edit);
  // Only the database can say whether the child meets the condition.
  if (collection.editOf(child) === 'remove') collection.setEdit(child, undefined);
  collection.markStale();
}

/** Moves the child between the collections of two parents. It may be repeated. */
export function moveChild(reference: ReferenceState, from: Parent, to: Parent): void {
  const { owner: child, link } = reference;
  const stays = sameRow(from, to);
  if (from && !stays) {
    for (const inverse of inversesFor(link, from.mapper, child.mapper)) leave(collectionOf(from, inverse), reference);
  }
  // A key alone does not bring its object into the parent's Session, so no flush would write the move.
  if (!to || (to.unitOfWork && !child.unitOfWork && !reference.edit?.assigned)) return;
  for (const inverse of inversesFor(link, to.mapper, child.mapper))
    join(collectionOf(to, inverse), child, stays ? 'keep' : 'append');
}

function relink(reference: ReferenceState, from: Parent, edit: ReferenceEdit): Parent {
  reference.setEdit(edit);
  moveChild(reference, from, edit.parent);
  return edit.parent;
}

/** The child's parent as memory has it. This is where a key that was assigned directly takes effect. */
export function currentParent(reference: ReferenceState): Parent {
  const { edit, owner } = reference;
  if (reference.keyWasAssigned) {
    const from = reference.parent;
    const key = reference.readKey();
    const parent = reference.lookUp(key);
    return relink(reference, from, { parent, key, assigned: false, orphaned: parent === null && from !== null });
  }
  if (!edit || edit.parent === null) return reference.parent;
  // The parent's row may have been loaded since the edit, for the first time or as another object.
  const parent = edit.parent ? twinOf(edit.parent, owner) : reference.lookUp(edit.key);
  return parent === edit.parent ? parent : relink(reference, undefined, { ...edit, parent });
}

/** The collections of a parent that are meant to show this child, as far as they have been used. */
export function collectionsShowing({ owner: child, link }: ReferenceState, parent: Parent): CollectionState[] {
  if (!parent) return [];
  return inversesFor(link, parent.mapper, child.mapper).flatMap((inverse) => existingCollection(parent, inverse) ?? []);
}

/** Takes back a change of parent at both ends. The key properties must show the stored key again. */
export function undoMove(reference: ReferenceState): void {
  const { owner: child, edit } = reference;
  if (!reference.dropUnsentEdit()) return;
  for (const collection of collectionsShowing(reference, edit?.parent)) collection.setEdit(child, undefined);
  for (const collection of collectionsShowing(reference, reference.parent))
    collection.setEdit(child, collection.isReplaced ? 'keep' : undefined);
}

/** The columns of a foreign key that serve no other. */
export function ownColumns({ child, foreignKey }: ForeignLink): TableColumn[] {
  const others = child.links.filter((link) => link.foreignKey !== foreignKey);
  return foreignKey.columns.filter((column) => !others.some((link) => link.foreignKey.columns.includes(column)));
}

/** The columns that are set to NULL to cut a link. One that also serves another key keeps its value, if it can. */
export function clearableColumns(link: ForeignLink): readonly TableColumn[] {
  const own = ownColumns(link).filter((column) => column.nullable);
  return own.length > 0 ? own : link.foreignKey.columns.filter((column) => column.nullable);
}

/** Makes the key properties mirror the parent's. They are undefined for as long as the parent has no key. */
export function copyKey(child: EntityState, link: ForeignLink, parent: EntityState | null): void {
  const { columns, targetColumns } = link.foreignKey;
  if (!parent) {
    for (const column of clearableColumns(link)) child.edit(column, null);
    // The other columns keep their values, and a running flush must not give them the old parent's key.
    for (const column of ownColumns(link)) child.operation?.noteEdit(column);
    return;
  }
  columns.forEach((column, index) => {
    const value = parent.read(targetColumns[index]);
    const isKnown = value !== undefined && value !== UNLOADED && !(value instanceof Expression);
    const isShared = child.mapper.links.some((other) => other !== link && other.foreignKey.columns.includes(column));
    if (isKnown) child.edit(column, column.type.copy(value));
    else if (!isShared) child.edit(column, undefined);
  });
}

export function setParent(
  child: EntityState,
  link: ForeignLink,
  parent: EntityState | null,
  stillApplies?: () => boolean,
): void {
  const reference = referenceOf(child, link);
  const from = currentParent(reference);
  const collections = parent ? inversesFor(link, parent.mapper, child.mapper).map((r) => collectionOf(parent, r)) : [];
  if (parent) checkCascade(child, link.owning, parent);
  for (const { owner, relation } of collections) checkCascade(owner, relation, child);
  for (const collection of collections) {
    const { many, options, target } = collection.relation;
    if (!many && !options.where) keepOnly(collection, [child]);
    // A newcomer to an ordered list goes last, and the list numbers it.
    const isNewcomer = !sameRow(from, parent) || (collection.isReplaced && !collection.shows(child));
    if (options.position !== undefined && isNewcomer) child.edit(target.table.column(options.position), undefined);
  }
  copyKey(child, link, parent);
  const orphaned = parent === null && (from !== null || reference.edit?.orphaned === true);
  relink(reference, from, { parent, key: reference.readKey(), assigned: true, orphaned, stillApplies });
  if (parent) cascade(child, link.owning, parent);
  else if (orphaned && clearableColumns(link).length === 0) reference.listenToKey(ownColumns(link));
  for (const { owner, relation } of collections) cascade(owner, relation, child);
}

/** Records the same edit at both ends of a many-to-many relation. */
export function editLink(collection: CollectionState, member: EntityState, present: boolean): void {
  const { owner, relation } = collection;
  const [ours, theirs] = [twinOf(owner, member), twinOf(member, owner)];
  const edit = (end: CollectionState, other: EntityState): void => {
    if (present) end.setEdit(other, end.shows(other) ? 'keep' : 'append');
    else noteRemoval(end, other, !hasNoRow(ours) && !hasNoRow(theirs));
  };
  edit(collection, theirs);
  if (ours !== owner) edit(collectionOf(ours, relation), theirs);
  edit(collectionOf(theirs, oppositeOf(relation)), ours);
}

export function addMember(collection: CollectionState, member: EntityState): void {
  const { owner, relation } = collection;
  if (relation.link?.kind === 'foreign') {
    setParent(member, relation.link, owner);
    // The relation that a member is added through shows it, whatever its condition.
    if (relation.options.where) collection.setEdit(member, collection.shows(member) ? 'keep' : 'append');
    return;
  }
  const opposite = oppositeOf(relation);
  checkCascade(owner, relation, member);
  checkCascade(member, opposite, owner);
  editLink(collection, member, true);
  cascade(owner, relation, member);
  cascade(member, opposite, owner);
}

/** Whether the child's key properties hold the parent's key. */
function holdsKeyOf(child: EntityState, { foreignKey }: ForeignLink, parent: EntityState): boolean {
  return foreignKey.columns.every((column, index) => {
    const [mine, theirs] = [child.read(column), parent.read(foreignKey.targetColumns[index])];
    return mine !== undefined && mine !== null && column.type.equals(mine, theirs);
  });
}

/** Whether the child was added through another of its parent's relations with a condition, which now speaks for the link. */
function wasAddedToSibling(collection: CollectionState, reference: ReferenceState): boolean {
  const wasAdded = (end: CollectionState): boolean => (end.editOf(reference.owner) ?? 'remove') !== 'remove';
  return collectionsShowing(reference, collection.owner).some(
    (end) => end !== collection && end.relation.options.where !== undefined && wasAdded(end),
  );
}

/** Does nothing if the object is not a member. `hasReason` is asked again once stale objects have been read. */
export function removeMember(collection: CollectionState, given: EntityState, hasReason?: () => boolean): void {
  const { owner, relation } = collection;
  const { link } = relation;
  if (link?.kind !== 'foreign') return editLink(collection, given, false);
  const member = twinOf(given, owner);
  const reference = referenceOf(member, link);
  const isMember = (): boolean => {
    const parent = currentParent(reference);
    return parent === undefined ? holdsKeyOf(member, link, owner) : sameRow(parent, owner);
  };
  // The unlinking is a change to the child's row, so a detached child must join the Session to be saved.
  if (member.status === 'detached' && (collection.shows(member) || isMember())) owner.unitOfWork?.cascadeSave(member);
  const restsOnSnapshot = member.snapshot !== undefined && !reference.edit && !reference.keyWasAssigned;
  if (!isMember()) {
    const mayHaveMoved = !hasNoRow(member) && (member.status === 'detached' || isStale(member));
    const mayKeepParent = restsOnSnapshot || reference.edit?.stillApplies !== undefined;
    if (mayHaveMoved && mayKeepParent && owner.snapshot) collection.removeIfStored(member);
    return;
  }
  const { parent } = reference;
  if (relation.options.where && wasAddedToSibling(collection, reference)) return collection.setEdit(member, 'remove');
  const stillApplies = (): boolean => reference.isStoredUnder(owner) && (hasReason?.() ?? true);
  setParent(member, link, null, restsOnSnapshot ? stillApplies : undefined);
  // The child may have known another object for this parent's row, or none.
  if (parent !== owner) noteRemoval(collection, member, !hasNoRow(member) && !hasNoRow(owner));
}

/** The members that the `Session` has, though the collection has not loaded them. */
function childrenAtHand({ owner, relation, isComplete }: CollectionState): readonly EntityState[] {
  const { link, target } = relation;
  if (isComplete || link?.kind !== 'foreign' || isFiltered(relation)) return [];
  return owner.unitOfWork?.findChildren(link, owner).filter(({ mapper }) => mapper.isA(target)) ?? [];
}

/** Removes every other member. The flush finds those that only the database can name, or that have left the `Session`. */
function keepOnly(collection: CollectionState, members: readonly EntityState[]): void {
  const { owner, relation, mayShowExcluded } = collection;
  const kept = new RowMap<true>();
  for (const member of members) kept.set(member, true);
  for (const member of [...collection.members, ...childrenAtHand(collection)]) {
    const hasLeft = owner.status === 'persistent' && !twinOf(member, owner).unitOfWork && !collection.editOf(member);
    if (kept.find(member) || (hasLeft && !isFiltered(relation))) continue;
    if (!mayShowExcluded || collection.editOf(member)) removeMember(collection, member);
    // The flush loads the collection again. It takes back the removal of a child that it no longer finds there.
    else if (relation.link?.kind === 'foreign') removeMember(collection, member, () => collection.stores(member));
  }
  collection.setReplaced(true);
}

export function setMembers(collection: CollectionState, given: readonly EntityState[]): void {
  // A member that it shows may be an older object for its row.
  const members = given.map((member) => (collection.shows(member) ? twinOf(member, collection.owner) : member));
  for (const member of members) checkCascade(collection.owner, collection.relation, member);
  keepOnly(collection, members);
  for (const member of members) addMember(collection, member);
  collection.reorder([...new Set(members)]);
}

/** The objects in a relation, as far as memory knows them. A parent counts once it has been loaded or set. */
export function relatedStates(relation: RelationState): EntityState[] {
  if (!(relation instanceof ReferenceState)) return relation.members;
  const parent = relation.isRequested && !relation.keyWasAssigned && relation.parent;
  return parent ? [parent] : [];
}
