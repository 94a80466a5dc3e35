/** When an object's snapshot changes, for whatever reason, the stored side of each loaded relation follows it. */
import {
  existingCollection,
  existingReference,
  collectionOf,
  inversesFor,
  moveChild,
  ReferenceState,
  relationsOf,
  twinOf,
  valuesAt,
  type CollectionState,
  type EntityState,
  type ForeignLink,
  type Parent,
  type Row,
} from '@athanor/core';
import type { GeneratedValues } from './generated-values';
import { recopyKeys } from './own-links';
import type { UnitOfWork } from './unit-of-work';

/** What the database has done to one object's row. */
export interface RowChange {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly state: EntityState;
  /** The row as it is now. */
  readonly cells: Row;
  readonly generated?: GeneratedValues;
}

interface Move {
  readonly child: EntityState;
  readonly link: ForeignLink;
  readonly from: Parent;
}

function storedParentOf(unitOfWork: UnitOfWork, child: EntityState, link: ForeignLink): Parent {
  const reference = existingReference(child, link);
  if (reference) return reference.storedParent;
  if (!child.snapshot || link.inverses.length === 0) return undefined;
  return unitOfWork.findParent(link, valuesAt(child.snapshot, link.foreignKey.columns));
}

function changesKey({ state: { snapshot }, cells }: RowChange, { foreignKey }: ForeignLink): boolean {
  return foreignKey.columns.some(({ type, index }) => !type.equals(cells[index], snapshot?.[index]));
}

/** Call it before the snapshots change, while old keys still find their parents. Call what it returns afterwards. */
export function followRowChanges(unitOfWork: UnitOfWork, changes: readonly RowChange[]): (() => void) | undefined {
  const related = changes.filter(({ kind, state }) => kind === 'delete' || state.mapper.addedRelations.length > 0);
  if (related.length === 0) return undefined;
  const deleted = new Set<EntityState>();
  const rekeyed = new Set<EntityState>();
  const moves: Move[] = [];
  for (const change of related) {
    const { kind, state: child } = change;
    if (kind === 'delete') deleted.add(child);
    if (kind === 'insert') {
      for (const link of child.mapper.links)
        if (!existingReference(child, link)?.isFlushingMove) moves.push({ child, link, from: null });
    }
    if (kind !== 'update') continue;
    if (unitOfWork.expungedAt(child.mapper) && child.mapper.identify(change.cells) !== child.key) rekeyed.add(child);
    for (const link of child.mapper.links)
      if (changesKey(change, link)) moves.push({ child, link, from: storedParentOf(unitOfWork, child, link) });
  }
  // A deleted object's own relations stay as they were.
  forEachHolder(
    unitOfWork,
    deleted,
    (collection, member) => deleted.has(collection.owner) || collection.unstore(member),
  );
  // An older object for the row keeps the old key, and so could not be recognised afterwards.
  forEachHolder(unitOfWork, rekeyed, (collection, member) => collection.stores(member) && collection.store(member));
  return () => {
    for (const { kind, state } of related) if (kind !== 'delete') endFlush(unitOfWork, state, kind === 'insert');
    for (const { child, link, from } of moves) move(unitOfWork, child, link, from);
  };
}

function endFlush(unitOfWork: UnitOfWork, state: EntityState, isInserted: boolean): void {
  let isRelinked = false;
  for (const relation of relationsOf(state)) {
    if (relation instanceof ReferenceState) {
      relation.endFlush();
      isRelinked ||= relation.hasEdits;
    } else if (isInserted) relation.markComplete(unitOfWork.freshSince);
  }
  // It may have been linked, while the flush ran, to a parent that has only now got its key.
  if (isRelinked) recopyKeys(state);
}

function move(unitOfWork: UnitOfWork, child: EntityState, link: ForeignLink, from: Parent): void {
  const to = storedParentOf(unitOfWork, child, link);
  if (from === to) return;
  if (from && unitOfWork.holds(from)) {
    for (const inverse of inversesFor(link, from.mapper, child.mapper))
      existingCollection(from, inverse)?.unstore(child);
  }
  if (to && unitOfWork.holds(to)) {
    for (const inverse of inversesFor(link, to.mapper, child.mapper)) {
      // The collections of a parent that the program made count as loaded even before they are used.
      const collection = to.hydrated ? existingCollection(to, inverse) : collectionOf(to, inverse);
      if (inverse.options.where) collection?.markStale();
      else collection?.store(child);
    }
  }
  const reference = existingReference(child, link);
  // An unflushed move now starts from another parent.
  if (reference?.edit) moveChild(reference, to, reference.parent);
}

/** Visits each of these objects with every collection in the `Session` that may hold its row. */
function forEachHolder(
  unitOfWork: UnitOfWork,
  states: ReadonlySet<EntityState>,
  visit: (collection: CollectionState, member: EntityState) => void,
): void {
  if (states.size === 0) return;
  for (const child of states) {
    for (const link of child.mapper.links) {
      const parent = storedParentOf(unitOfWork, child, link);
      if (!parent || !unitOfWork.holds(parent)) continue;
      for (const inverse of inversesFor(link, parent.mapper, child.mapper)) {
        const collection = existingCollection(parent, inverse);
        if (collection) visit(collection, child);
      }
    }
  }
  // An object does not know which many-to-many and view-only relations have loaded it.
  const roots = new Set(Array.from(states, ({ mapper }) => mapper.root));
  for (const mapper of unitOfWork.identity.mappers) {
    for (const relation of mapper.relations) {
      if (relation.link?.kind === 'foreign' || relation.owner !== mapper || !roots.has(relation.target.root)) continue;
      unitOfWork.identity.of(mapper).forEach((owner) => {
        const collection = owner.mapper.isA(mapper) && existingCollection(owner, relation);
        if (!collection) return;
        for (const member of collection.storedCount < states.size ? collection.storedMembers : states) {
          const own = twinOf(member, owner);
          if (states.has(own)) visit(collection, own);
        }
      });
    }
  }
}
