/** `add`, `delete` and `expunge`, with the cascades that need no query. */
import { ArgumentError } from '@athanor/compiler';
import {
  checkRelationField,
  collectionsShowing,
  existingCollection,
  identityConflict,
  isStored,
  oppositeOf,
  ReferenceState,
  relationsOf,
  RowMap,
  sameRow,
  type EntityState,
  type RelationState,
} from '@athanor/core';
import { editedColumns } from '../dirty/snapshots';
import { wrongSession } from '../errors';
import { cascaded, cascadesTo, reachable } from './graph';
import { catchUpWithRollback, detach, markAttached, markDeletedAgain, markPending } from './lifecycle';
import { keepLinks } from './own-links';
import { checkReattachable, rejoinJournal, rejoinRelations } from './reattach';
import type { UnitOfWork } from './unit-of-work';

export function checkRelationFields(state: EntityState): void {
  if (state.mapper.relationFields.length === 0) return;
  const { relations } = state.mapper;
  for (let at = 0; at < relations.length; at++)
    if (relations[at].key !== undefined) checkRelationField(state, relations[at]);
}

function isLoneAndNew({ unitOfWork, snapshot, relations, undo, operation }: EntityState): boolean {
  return !unitOfWork && !snapshot && !relations && !undo && !operation;
}

export function add(unitOfWork: UnitOfWork, state: EntityState): void {
  if (!isLoneAndNew(state)) return addGraph(unitOfWork, [state]);
  checkRelationFields(state);
  markPending(unitOfWork, state);
}

/** Adds objects and all that they lead to. If any of them cannot be added, none is. */
export function addAll(unitOfWork: UnitOfWork, roots: readonly EntityState[]): void {
  if (!roots.every(isLoneAndNew)) return addGraph(unitOfWork, roots);
  roots.forEach(checkRelationFields);
  roots.forEach((state) => markPending(unitOfWork, state));
}

/** A child that was removed from a collection is saved too, since its own row carries that change. */
function savedAlong(relation: RelationState): EntityState[] {
  const saved = cascadesTo(relation, 'save');
  if (relation instanceof ReferenceState || relation.relation.link?.kind !== 'foreign' || !relation.owner.snapshot)
    return saved;
  for (const [member, edit] of relation.edits)
    if (edit === 'remove' && member.snapshot && !relation.removesIfStored(member)) saved.push(member);
  return saved;
}

function isEdited(state: EntityState): boolean {
  return (isStored(state) && editedColumns(state).length > 0) || relationsOf(state).some(({ hasEdits }) => hasEdits);
}

/**
 * Leaves one object for each row. After an `expunge` or a stream, a relation may hold an older object for a row that the
 * graph has too. The older one is passed over, unless it has edits.
 */
function withoutTwins(
  unitOfWork: UnitOfWork,
  roots: readonly EntityState[],
  states: Set<EntityState>,
): Set<EntityState> {
  const rows = new RowMap<true>();
  const isRoot = new Set(roots);
  for (const state of states) {
    if (!state.snapshot || unitOfWork.holds(state)) continue;
    const twin = rows.find(state);
    if (unitOfWork.findRow(state)) throw identityConflict(state.mapper);
    if (!twin) rows.set(state, true);
    else if (isRoot.has(state) || isEdited(state)) throw identityConflict(state.mapper);
    else states.delete(state);
  }
  return states;
}

function addGraph(unitOfWork: UnitOfWork, roots: readonly EntityState[]): void {
  const enters = (state: EntityState, { owner, relation }: RelationState): boolean => {
    catchUpWithRollback(state);
    // A deleted object comes back only when it is added itself, and then with what was deleted along with it.
    return state.deleted ? owner.deleted && relation.cascades.delete : state.unitOfWork !== unitOfWork;
  };
  roots.forEach(catchUpWithRollback);
  const entering = roots.filter((state) => !unitOfWork.holds(state));
  const reached = withoutTwins(unitOfWork, entering, reachable(entering, savedAlong, enters));
  const states = inCollectionOrder(entering, reached);
  checkAddable(unitOfWork, states);
  guardRetries(unitOfWork, roots, states);
  attach(unitOfWork, states);
  for (const root of roots) if (unitOfWork.toDelete.delete(root)) unitOfWork.revision++;
}

/** Takes back an object that a stream has let go of, without the objects that it leads to. */
export function reattachAlone(unitOfWork: UnitOfWork, state: EntityState): void {
  if (unitOfWork.findRow(state)) throw identityConflict(state.mapper);
  attach(unitOfWork, [state]);
}

function attach(unitOfWork: UnitOfWork, states: Iterable<EntityState>): void {
  for (const state of states) {
    // Merely reading a Date or JSON property may have brought an evicted object back by now.
    if (unitOfWork.holds(state)) continue;
    if (state.unitOfWork !== unitOfWork && (state.snapshot || state.undo)) rejoinJournal(unitOfWork, state);
    if (isStored(state) && !state.deleted) markAttached(unitOfWork, state);
    else markPending(unitOfWork, state);
  }
  for (const state of states) rejoinRelations(unitOfWork, state);
}

/** Keys are generated in this order, so a collection's members keep theirs by whatever path they were reached. */
function inCollectionOrder(roots: readonly EntityState[], states: ReadonlySet<EntityState>): Set<EntityState> {
  const ordered = new Set(roots);
  for (const state of states) {
    if (ordered.has(state)) continue;
    const [siblings] = relationsOf(state).flatMap((relation) => {
      const parent = relation instanceof ReferenceState && relation.parent;
      return parent && states.has(parent) ? collectionsShowing(relation, parent) : [];
    });
    if (siblings?.shows(state)) for (const sibling of siblings.members) if (states.has(sibling)) ordered.add(sibling);
    ordered.add(state);
  }
  return ordered;
}

function checkAddable(unitOfWork: UnitOfWork, states: Iterable<EntityState>): void {
  for (const state of states) {
    const { mapper } = state;
    if (state.unitOfWork?.holdsObjects && state.unitOfWork !== unitOfWork) throw wrongSession(mapper);
    checkRelationFields(state);
    checkReattachable(unitOfWork, state);
    if (state.deleted && state.partial) {
      throw new ArgumentError(
        'NOT_LOADED',
        `This deleted ${mapper.name} cannot be stored again: not all of its columns were loaded.`,
      );
    }
  }
}

function guardRetries(unitOfWork: UnitOfWork, roots: readonly EntityState[], states: Iterable<EntityState>): void {
  const { retryGuard } = unitOfWork;
  for (const state of states) {
    if (isStored(state) && !state.deleted) retryGuard.note(state, (other) => other.unitOfWork === unitOfWork);
  }
  if (!retryGuard.tookChanges) return;
  const own = roots.filter(({ status }) => status !== 'detached');
  const isUnseen = (state: EntityState): boolean => !state.snapshot && state.unitOfWork !== unitOfWork;
  const claimed = cascaded(
    own.filter((state) => state.unitOfWork !== unitOfWork),
    'save',
    isUnseen,
  );
  for (const state of [...own, ...claimed]) retryGuard.claim(state);
}

export function markForDeletion(unitOfWork: UnitOfWork, state: EntityState): void {
  catchUpWithRollback(state);
  if (state.deleted) return;
  if (state.status === 'transient') {
    throw new ArgumentError(
      'NOT_PERSISTENT',
      `This ${state.mapper.name} is not stored, so it cannot be deleted. Load it with get() first.`,
    );
  }
  if (!unitOfWork.holds(state)) add(unitOfWork, state);
  unitOfWork.toDelete.add(state);
  unitOfWork.revision++;
}

export function expunge(unitOfWork: UnitOfWork, root: EntityState): void {
  if (root.unitOfWork && root.unitOfWork !== unitOfWork) throw wrongSession(root.mapper);
  if (!root.unitOfWork) return;
  expungeAll(unitOfWork, [...cascaded([root], 'expunge', (state) => state.unitOfWork === unitOfWork)]);
}

/** Detaches the objects, and takes the edits that only they could have written out of the collections that stay. */
function expungeAll(unitOfWork: UnitOfWork, states: readonly EntityState[]): void {
  // Parents are found through the identity map, so each reference must be resolved before its owner leaves.
  const relations = states.flatMap(relationsOf);
  for (const relation of relations) if (relation instanceof ReferenceState) void relation.storedParent;
  for (const state of states) detach(unitOfWork, state);
  for (const relation of relations) withdraw(unitOfWork, relation);
}

/** For pending objects that were deleted, or orphaned, before they had a row. They keep their links. */
export function dropPending(unitOfWork: UnitOfWork, states: readonly EntityState[]): void {
  for (const state of states) keepLinks(state);
  expungeAll(
    unitOfWork,
    states.filter((state) => !markDeletedAgain(unitOfWork, state)),
  );
}

function withdraw(unitOfWork: UnitOfWork, relation: RelationState): void {
  const { owner } = relation;
  if (relation instanceof ReferenceState) {
    const { parent, storedParent } = relation;
    if (sameRow(parent, storedParent)) return;
    const ends = [...collectionsShowing(relation, parent), ...collectionsShowing(relation, storedParent)];
    for (const end of ends) if (unitOfWork.holds(end.owner)) end.setEdit(owner, undefined);
  } else if (!owner.snapshot && relation.relation.link?.kind === 'through') {
    const opposite = oppositeOf(relation.relation);
    for (const member of relation.members)
      if (unitOfWork.holds(member)) existingCollection(member, opposite)?.setEdit(owner, undefined);
  }
}
