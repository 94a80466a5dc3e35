/** Follows deletes through the graph. It changes nothing that a program can see, so a refused flush leaves no trace. */
import {
  collectionOf,
  currentParent,
  existingCollection,
  existingReference,
  isStale,
  isStored,
  referenceOf,
  relatedStates,
  relationStateOf,
  twinOf,
  valuesAt,
  type EntityState,
  type ForeignLink,
  type Mapper,
  type Parent,
  type Relation,
  type StoredState,
} from '@athanor/core';
import { isEdited } from '../dirty/snapshots';
import { groupBy } from '../group-by';
import { groupByMapper, refreshColumns, reload } from '../loading/by-key';
import type { Call } from '../loading/context';
import { noteParent } from '../loading/fill-relations';
import { findMembers, findTargets, loadRelation, planOf } from '../loading/relations';
import type { UnitOfWork } from '../state/unit-of-work';
import { dropGone } from '../sync/bulk-rows';

export interface Deletions {
  /** The objects to delete, cascades and orphans included. The pending ones among them will never be inserted. */
  readonly deletes: ReadonlySet<EntityState>;
  /** The objects that outlive a parent, with the links whose keys become NULL. */
  readonly nullifiedKeys: ReadonlyMap<EntityState, readonly ForeignLink[]>;
}

export const NO_DELETIONS: Deletions = { deletes: new Set(), nullifiedKeys: new Map() };

export function isOrphan(state: EntityState): boolean {
  if (!state.relations) return false;
  return state.mapper.links.some((link) => {
    const reference = existingReference(state, link);
    const isOwned = link.inverses.some(({ cascades, target }) => cascades.deleteOrphan && state.mapper.isA(target));
    return reference !== undefined && isOwned && currentParent(reference) === null && reference.edit?.orphaned;
  });
}

/** The edited one-to-one keys of a stored object whose old target is deleted when it is let go. */
function abandonedLinks(state: StoredState): ForeignLink[] {
  return state.mapper.links.filter(
    (link) =>
      link.owning.cascades.deleteOrphan &&
      (existingReference(state, link)?.edit?.assigned ||
        link.foreignKey.columns.some((column) => isEdited(state, column))),
  );
}

export function hasDeletions({ toDelete, pending }: UnitOfWork, changed: readonly StoredState[]): boolean {
  if (toDelete.size > 0) return true;
  const loses = (state: StoredState): boolean =>
    state.mapper.links.length > 0 && (isOrphan(state) || abandonedLinks(state).length > 0);
  return changed.some(loses) || pending.ifAny(({ links }) => links.length > 0).some(isOrphan);
}

export async function findDeletions(call: Call, changed: readonly StoredState[]): Promise<Deletions> {
  const { toDelete, pending } = call.context.unitOfWork;
  const edited = [...changed, ...pending.all];
  // A new object that was given only a key must be found among its parent's children.
  for (const state of pending.all) for (const link of state.mapper.links) currentParent(referenceOf(state, link));
  const roots = [...toDelete, ...edited.filter(isOrphan), ...(await findAbandoned(call, changed, edited))];
  const walk = new DeletionWalk(call, edited);
  let level = walk.add(roots);
  while (level.length > 0) {
    const cascadedDeletes: EntityState[][] = [];
    for (const [mapper, states] of groupByMapper(level)) cascadedDeletes.push(await walk.follow(mapper, states));
    level = walk.add(cascadedDeletes.flat());
  }
  for (const state of walk.deletes) walk.nullifiedKeys.delete(state);
  return walk;
}

async function findAbandoned(
  call: Call,
  changed: readonly StoredState[],
  edited: readonly EntityState[],
): Promise<EntityState[]> {
  const leavers = changed.flatMap((state) => abandonedLinks(state).map((link) => ({ state, link })));
  const abandoned: EntityState[] = [];
  for (const [link, group] of groupBy(leavers, (leaver) => leaver.link)) {
    const keys = group.map(({ state }) => valuesAt(state.snapshot, link.foreignKey.columns));
    const targets = (await findTargets(call, planOf(link.owning), keys)).flatMap((found) => [...found]);
    const owners = edited.filter(({ mapper }) => mapper.isA(link.child));
    const claimed = new Set(owners.map((owner) => currentParent(referenceOf(owner, link))));
    for (const target of targets) if (!claimed.has(target)) abandoned.push(target);
  }
  return abandoned;
}

class DeletionWalk implements Deletions {
  readonly deletes = new Set<EntityState>();
  readonly nullifiedKeys = new Map<EntityState, ForeignLink[]>();
  private readonly editedByParent = new Map<ForeignLink, Map<Parent, EntityState[]>>();
  private readonly unitOfWork: UnitOfWork;

  constructor(
    private readonly call: Call,
    /** The objects whose snapshots may not name their parents. */
    private readonly edited: readonly EntityState[],
  ) {
    this.unitOfWork = call.context.unitOfWork;
  }

  /** Returns those that were not to be deleted already. */
  add(states: readonly EntityState[]): EntityState[] {
    const added = [...new Set(states)].filter((state) => this.unitOfWork.holds(state) && !this.deletes.has(state));
    for (const state of added) this.deletes.add(state);
    return added;
  }

  /** Returns the objects that are deleted along with these. It sends at most one query for each relation. */
  async follow(mapper: Mapper, states: readonly EntityState[]): Promise<EntityState[]> {
    const found: EntityState[][] = [];
    for (const link of mapper.incoming) {
      const { onDelete } = link.foreignKey;
      const inverses = link.inverses.filter(({ owner }) => mapper.isA(owner));
      const deleting = inverses.filter(({ cascades, options }) => cascades.delete && !options.where);
      // Otherwise the database has the last word, and refuses the delete while there are children.
      const nullifies = onDelete === 'set null' || (inverses.length > 0 && onDelete !== 'restrict');
      if (onDelete !== 'cascade' && deleting.length === 0 && !nullifies) continue;
      const isDeleted = (child: EntityState): boolean =>
        onDelete === 'cascade' || deleting.some(({ target }) => child.mapper.isA(target));
      const children = await this.childrenOf(link, inverses, states);
      found.push(children.filter(isDeleted));
      for (const child of children) {
        if (nullifies && !isDeleted(child))
          this.nullifiedKeys.set(child, [...(this.nullifiedKeys.get(child) ?? []), link]);
      }
    }
    for (const relation of mapper.relations) {
      if (relation.cascades.delete && (relation.direction !== 'inverse' || relation.options.where))
        found.push(await this.targetsOf(relation, states));
    }
    return found.flat();
  }

  private async targetsOf(relation: Relation, owners: readonly EntityState[]): Promise<EntityState[]> {
    const related = (owner: EntityState): EntityState[] =>
      relatedStates(relationStateOf(owner, relation)).map((target) => twinOf(target, owner));
    const isKnown = (owner: EntityState): boolean =>
      relation.direction !== 'owning' &&
      collectionOf(owner, relation).isCurrent &&
      related(owner).every((member) => this.unitOfWork.holds(member));
    // The key of a stale owner may name another target by now.
    if (relation.direction === 'owning') await reload(this.call, owners.filter(isStored).filter(isStale));
    const unknown = owners.filter((owner) => !isKnown(owner));
    await loadRelation(this.call, unknown, planOf(relation));
    return owners.flatMap(related);
  }

  /** The children that are in the `Session`, once those that the flush must deal with itself have been loaded. */
  private async childrenOf(
    link: ForeignLink,
    inverses: readonly Relation[],
    parents: readonly EntityState[],
  ): Promise<EntityState[]> {
    const { onDelete } = link.foreignKey;
    const isLeftToDatabase = onDelete === 'cascade' || onDelete === 'set null';
    const isPassive = inverses.every(
      ({ options, cascades }) => options.passiveDeletes ?? (isLeftToDatabase && !cascades.delete),
    );
    const stored = parents.filter(isStored);
    await refreshColumns(this.call, stored, link.foreignKey.targetColumns);
    const loaded = isPassive ? [] : await this.loadChildren(link, inverses, parents);
    const candidates = new Set([
      ...loaded,
      // A collation may have matched children whose key is spelled otherwise, which only their collection shows.
      ...parents.flatMap((parent) => inverses.flatMap((inverse) => existingCollection(parent, inverse)?.members ?? [])),
      ...stored.flatMap((parent) => this.unitOfWork.identity.childrenOf(link, parent.snapshot)),
      ...parents.flatMap((parent) => this.editedChildren(link).get(parent) ?? []),
    ]);
    const isDeleted = new Set<Parent>(parents);
    const isChild = (child: EntityState): boolean =>
      this.unitOfWork.holds(child) && isDeleted.has(currentParent(referenceOf(child, link)));
    const children = [...candidates].filter(isChild);
    // A stale object that no query has just found here may have another parent by now.
    const found = new Set(loaded);
    const isDoubtful = (child: EntityState): boolean => isStale(child) && !found.has(child) && !this.deletes.has(child);
    const doubtful = children.filter(isStored).filter(isDoubtful);
    if (doubtful.length === 0) return children;
    dropGone(this.unitOfWork, await reload(this.call, doubtful));
    return children.filter(isChild);
  }

  private async loadChildren(
    link: ForeignLink,
    inverses: readonly Relation[],
    parents: readonly EntityState[],
  ): Promise<EntityState[]> {
    const whole = inverses.find(({ options, target }) => !options.where && target === link.child && !target.hides);
    if (whole) return this.targetsOf(whole, parents);
    // Rows that a condition, a subclass or a global filter keeps out of a collection still hold the key.
    const stored = parents.filter(isStored);
    const plan = planOf({ ...inverses[0], target: link.child, options: {} });
    const found = await findMembers({ ...this.call, everyRow: true }, stored, plan);
    return stored.flatMap((parent, index) => [...found[index]].filter((child) => noteParent(child, link, parent)));
  }

  private editedChildren(link: ForeignLink): Map<Parent, EntityState[]> {
    const byParent =
      this.editedByParent.get(link) ??
      groupBy(
        this.edited.filter(({ mapper }) => mapper.isA(link.child)),
        (child) => currentParent(referenceOf(child, link)),
      );
    this.editedByParent.set(link, byParent);
    return byParent;
  }
}
