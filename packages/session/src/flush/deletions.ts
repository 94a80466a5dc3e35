/** Follows deletes through the graph. It changes nothing that a program can see, so a refused flush leaves no trace. */
import {
  currentParent,
  membersHolder,
  parentHolder,
  relatedStates,
  holderOf,
  type EntityState,
  type ForeignLink,
  type Mapper,
  type Relation,
} from '@athanor/core';
import { groupBy } from '../group-by';
import { groupByMapper } from '../loading/by-key';
import { staysWith } from '../loading/fill-relations';
import { findMembers, findTargets, loadRelation, planOf, type Call } from '../loading/run-select';
import { isEdited } from '../dirty/snapshots';
import type { Store } from '../state/unit-of-work';
import { existingParentHolder } from './collect';

export interface Deletions {
  /** Stored objects to delete, and pending ones that will now never be inserted. */
  readonly doomed: ReadonlySet<EntityState>;
  /** Objects that outlive a parent, with the links whose keys become NULL. */
  readonly cuts: ReadonlyMap<EntityState, readonly ForeignLink[]>;
}

export const NO_DELETIONS: Deletions = { doomed: new Set(), cuts: new Map() };

export function isOrphan(state: EntityState): boolean {
  if (!state.holders) return false;
  return state.mapper.links.some((link) => {
    const holder = existingParentHolder(state, link);
    if (!holder || !link.downs.some(({ cascades, target }) => cascades.deleteOrphan && state.mapper.isA(target)))
      return false;
    return currentParent(holder) === null && holder.orphaned;
  });
}

/** The one-to-one keys of a stored object that no longer hold a target which is deleted when it is let go. */
function abandonedLinks(state: EntityState): ForeignLink[] {
  return state.mapper.links.filter(
    (link) =>
      link.up.cascades.deleteOrphan &&
      (existingParentHolder(state, link)?.assigned ||
        link.foreignKey.columns.some((column) => isEdited(state, column))),
  );
}

export function hasDeletions(store: Store, changed: readonly EntityState[]): boolean {
  if (store.marked.size > 0) return true;
  const loses = (state: EntityState): boolean =>
    state.mapper.links.length > 0 && (isOrphan(state) || abandonedLinks(state).length > 0);
  if (changed.some(loses)) return true;
  return store.pending.ifAny(({ links }) => links.length > 0).some(isOrphan);
}

export async function findDeletions(call: Call, changed: readonly EntityState[]): Promise<Deletions> {
  const { store } = call.context;
  const candidates = [...changed, ...store.pending.all];
  // A new object that was given only a key must be found among its parent's children.
  for (const state of store.pending.all)
    for (const link of state.mapper.links) currentParent(parentHolder(state, link));
  const roots = [...store.marked, ...candidates.filter(isOrphan), ...(await findAbandoned(call, changed, candidates))];
  const walk = new DeletionWalk(call);
  for (let level = walk.doom(roots); level.length > 0;) {
    const next: EntityState[][] = [];
    for (const [mapper, states] of groupByMapper(level)) next.push(await walk.follow(mapper, states));
    level = walk.doom(next.flat());
  }
  for (const state of walk.doomed) walk.cuts.delete(state);
  return walk;
}

async function findAbandoned(
  call: Call,
  changed: Iterable<EntityState>,
  candidates: readonly EntityState[],
): Promise<EntityState[]> {
  const leavers = [...changed].flatMap((state) => abandonedLinks(state).map((link) => ({ state, link })));
  const abandoned: EntityState[] = [];
  for (const [link, group] of groupBy(leavers, (leaver) => leaver.link)) {
    const keys = group.map(({ state }) => link.foreignKey.columns.map(({ index }) => state.saved![index]));
    const targets = (await findTargets(call, planOf(link.up), keys)).flatMap((found) => [...found]);
    const owners = candidates.filter(({ mapper }) => mapper.isA(link.child));
    const claimed = new Set(owners.map((owner) => currentParent(parentHolder(owner, link))));
    for (const target of targets) if (!claimed.has(target)) abandoned.push(target);
  }
  return abandoned;
}

class DeletionWalk implements Deletions {
  readonly doomed = new Set<EntityState>();
  readonly cuts = new Map<EntityState, ForeignLink[]>();
  private readonly childIndexes = new Map<ForeignLink, Map<EntityState | null | undefined, EntityState[]>>();
  private readonly store: Store;

  constructor(private readonly call: Call) {
    this.store = call.context.store;
  }

  /** Gives those that were not doomed already. */
  doom(states: readonly EntityState[]): EntityState[] {
    const isNew = (state: EntityState): boolean =>
      state.tracker === this.store && state.status !== 'deleted' && this.doomed.size < this.doomed.add(state).size;
    return states.filter(isNew);
  }

  /** Gives the objects that are deleted along with these. It sends at most one query for each relation. */
  async follow(mapper: Mapper, states: readonly EntityState[]): Promise<EntityState[]> {
    const found: EntityState[][] = [];
    for (const link of mapper.incoming) {
      const { onDelete } = link.foreignKey;
      const downs = link.downs.filter(({ owner }) => mapper.isA(owner));
      const deleting = downs.filter(({ cascades, options }) => cascades.delete && !options.where);
      // Otherwise the database has the last word, and refuses the delete while there are children.
      const cuts = onDelete === 'set null' || (downs.length > 0 && onDelete !== 'restrict');
      if (onDelete !== 'cascade' && deleting.length === 0 && !cuts) continue;
      const isDeleted = (child: EntityState): boolean =>
        onDelete === 'cascade' || deleting.some(({ target }) => child.mapper.isA(target));
      const children = await this.childrenOf(link, downs, states);
      found.push(children.filter(isDeleted));
      for (const child of cuts ? children : [])
        if (!isDeleted(child)) this.cuts.set(child, [...(this.cuts.get(child) ?? []), link]);
    }
    for (const relation of mapper.relations) {
      if (relation.cascades.delete && (relation.direction !== 'down' || relation.options.where))
        found.push(await this.targetsOf(relation, states));
    }
    return found.flat();
  }

  private async targetsOf(relation: Relation, owners: readonly EntityState[]): Promise<EntityState[]> {
    const unknown =
      relation.direction === 'up' ? owners : owners.filter((owner) => !membersHolder(owner, relation).complete);
    await loadRelation(this.call, unknown, planOf(relation));
    return owners.flatMap((owner) => relatedStates(holderOf(owner, relation)));
  }

  private async childrenOf(
    link: ForeignLink,
    downs: readonly Relation[],
    parents: readonly EntityState[],
  ): Promise<EntityState[]> {
    const { foreignKey } = link;
    const handledByDatabase = foreignKey.onDelete === 'cascade' || foreignKey.onDelete === 'set null';
    const isPassive = downs.every(
      ({ options, cascades }) => options.passiveDeletes ?? (handledByDatabase && !cascades.delete),
    );
    // Rows that a condition, a subclass or a global filter keeps out of a collection still hold the key.
    const whole = downs.find(({ options, target }) => !options.where && target === link.child && !target.hides);
    if (whole && !isPassive) {
      const members = await this.targetsOf(whole, parents);
      // A member may have been given another parent's key directly.
      return members.filter((child) => this.doomed.has(currentParent(parentHolder(child, link))!));
    }
    if (!isPassive) {
      const stored = parents.filter(({ saved }) => saved);
      const found = await findMembers(
        { ...this.call, everyRow: true },
        stored,
        planOf({ ...downs[0], target: link.child, options: {} }),
      );
      stored.forEach((parent, index) => [...found[index]].forEach((child) => staysWith(parent, link, child)));
      this.childIndexes.delete(link);
    }
    const index = this.childIndex(link);
    return parents.flatMap((parent) => index.get(parent) ?? []);
  }

  /** The children that are in the `Session`, by parent. */
  private childIndex(link: ForeignLink): Map<EntityState | null | undefined, EntityState[]> {
    if (!this.childIndexes.has(link)) {
      const pending = this.store.pending.all.filter(({ mapper }) => mapper.isA(link.child));
      const children = [...this.store.identity.instancesOf(link.child), ...pending];
      this.childIndexes.set(
        link,
        groupBy(children, (child) => currentParent(parentHolder(child, link))),
      );
    }
    return this.childIndexes.get(link)!;
  }
}
