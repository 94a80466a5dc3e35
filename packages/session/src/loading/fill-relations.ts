/** Puts what a query found into the stored side of relations. Unflushed edits stay as they are. */
import {
  currentParent,
  dropReplacedMembers,
  editLink,
  existingReference,
  isFiltered,
  oppositeOf,
  referenceOf,
  ReferenceState,
  relationStateOf,
  sameRow,
  valuesAt,
  type CollectionState,
  type EntityState,
  type ForeignLink,
  type IncludePlan,
  type JoinedField,
  type Relation,
  type RelationQuery,
  type StoredState,
} from '@athanor/core';
import type { ArrayResult } from '@athanor/engine';
import type { Call } from './context';
import { fieldHydrator, readStates } from './read-rows';

/** An answer that the query's own filters chose counts as stale, so that `load()` never passes it on. */
export function relationQuery({ load, params, unfiltered }: Call, plan: IncludePlan): RelationQuery {
  const { filters, orderBy, from, relation } = plan;
  const isNarrowed = filters.length > 0 || orderBy !== undefined || (from !== undefined && relation.many);
  const isWidened = unfiltered !== undefined && isFiltered(relation);
  return { plan, params, unfiltered, loadedAt: isNarrowed || isWidened ? 0 : (load.unitOfWork?.clock ?? 1) };
}

/** Tells a child that the database has it under `owner`. Returns false if the child's own snapshot names another parent. */
export function noteParent(child: StoredState, link: ForeignLink, owner: EntityState): boolean {
  const reference = referenceOf(child, link);
  const stored = reference.storedParent;
  if (stored !== undefined && !sameRow(stored, owner)) return false;
  if (!reference.isRequested || reference.isMissing || !stored)
    reference.fill(valuesAt(child.snapshot, link.foreignKey.columns), owner);
  return true;
}

/** A link is still written after its other end was expunged, so a new object for that row must show it too. */
export function passLinkEditsToTwins({ load: { unitOfWork } }: Call, relation: Relation): void {
  const { link } = relation;
  if (!link || !unitOfWork?.expungedAt(relation.owner)) return;
  if (link.kind === 'foreign') {
    const children = [...unitOfWork.pending.all, ...Array.from(unitOfWork.dirtyRelations, ({ owner }) => owner)];
    for (const child of children) {
      const reference = child.mapper.isA(link.child) ? existingReference(child, link) : undefined;
      if (reference?.edit?.assigned && unitOfWork.holds(child)) currentParent(reference);
    }
    return;
  }
  for (const end of [...unitOfWork.dirtyRelations]) {
    if (end instanceof ReferenceState || end.relation !== oppositeOf(relation) || !unitOfWork.holds(end.owner))
      continue;
    for (const [member, edit] of [...end.edits])
      if (!unitOfWork.holds(member)) editLink(end, member, edit !== 'remove');
  }
}

export function fillCollection(collection: CollectionState, found: Iterable<StoredState>, query: RelationQuery): void {
  const { owner, relation } = collection;
  const { link, options } = relation;
  if (link?.kind !== 'foreign') return collection.fill(found, query);
  const members = [...found].filter((child) => noteParent(child, link, owner));
  collection.fill(members, query);
  // A child may have been moved while this parent was not at hand.
  for (const child of members)
    if (!sameRow(currentParent(referenceOf(child, link)), owner)) collection.setEdit(child, 'remove');
  if (options.keyBy !== undefined) dropReplacedMembers(collection);
}

/** Returns the first entity of each row, and fills the relations that the other fields hold. */
export function readJoined(call: Call, result: ArrayResult, joined: readonly JoinedField[]): (StoredState | null)[] {
  const { load } = call;
  if (joined.length === 0) return readStates(result, load);
  const { rows, layout } = result;
  const hydrateRoot = fieldHydrator(layout.fields[0]);
  const parts = joined.map((part) => ({
    ...part,
    hydrate: fieldHydrator(layout.fields[part.field]),
    found: new Map<StoredState, Set<StoredState>>(),
  }));
  const roots = rows.map((row) => {
    const states = [hydrateRoot(row, load)];
    for (const { field, ownerField, hydrate, found } of parts) {
      const owner = states[ownerField];
      const target = owner && hydrate(row, load);
      states[field] = target;
      if (!owner) continue;
      const targets = found.get(owner) ?? new Set();
      found.set(owner, target ? targets.add(target) : targets);
    }
    return states[0];
  });
  for (const { plan, found } of parts) {
    const query = relationQuery(call, plan);
    passLinkEditsToTwins(call, plan.relation);
    for (const [owner, targets] of found) {
      const relation = relationStateOf(owner, plan.relation);
      if (relation instanceof ReferenceState) fillJoinedParent(relation, owner, targets, query);
      else fillCollection(relation, targets, query);
    }
  }
  return roots;
}

function fillJoinedParent(
  reference: ReferenceState,
  owner: StoredState,
  found: Set<StoredState>,
  query: RelationQuery,
): void {
  const [parent = null] = found;
  const { storedParent } = reference;
  // The join followed the row's key, which another writer may have changed since the object was read.
  const isOtherRow = storedParent !== undefined && parent !== null && !sameRow(parent, storedParent);
  if (storedParent === null || isOtherRow) reference.request();
  else reference.fill(valuesAt(owner.snapshot, reference.relation.ownerColumns), parent, query);
}
