/** Finds what a flush has to write: the objects that are new or changed, and everything that deleting leads to. */
import {
  currentParent,
  membersHolder,
  MembersHolder,
  parentHolder,
  removeMember,
  type EntityState,
  type ForeignLink,
  type Mapper,
  type ParentHolder,
} from '@athanor/core';
import { groupBy } from '../group-by';
import { staysWith } from '../loading/fill-relations';
import { findMembers, planOf, type Call } from '../loading/run-select';
import { isEdited } from '../dirty/snapshots';
import type { Store } from '../state/unit-of-work';

/** Gives the stored objects that may need an UPDATE. A foreign key that was assigned directly takes effect here. */
export function findChanged(store: Store, thorough: boolean): EntityState[] | undefined {
  let changed = store.watchList.scan(thorough);
  if (store.touched.size > 0) {
    const all = new Set(changed);
    for (const { owner } of store.touched) if (owner.tracker === store && owner.status === 'persistent') all.add(owner);
    if (all.size > 0) changed = [...all];
  }
  if (!changed) return undefined;
  for (const state of changed) {
    if (state.mapper.links.length === 0) continue;
    for (const link of state.mapper.links) {
      if (link.foreignKey.columns.some((column) => isEdited(state, column))) currentParent(parentHolder(state, link));
    }
  }
  return changed;
}

export function hasRelations({ addedRelations }: Mapper): boolean {
  return addedRelations.length > 0;
}

export function existingParentHolder(state: EntityState, link: ForeignLink): ParentHolder | undefined {
  return state.holders?.[link.up.index] as ParentHolder | undefined;
}

/** Collections and one-to-one ends that were set while it was unknown what they held. */
export function exclusiveHolders(store: Store): MembersHolder[] {
  const isExclusive = (holder: unknown): holder is MembersHolder =>
    holder instanceof MembersHolder &&
    holder.exclusive &&
    holder.owner.tracker === store &&
    holder.owner.status === 'persistent';
  return store.touched.size > 0 ? [...store.touched].filter(isExclusive) : [];
}

/** Finds out what they held, and unlinks whatever is no longer wanted. */
export async function settleExclusive(call: Call, holders: readonly MembersHolder[]): Promise<void> {
  for (const [relation, group] of groupBy(holders, (holder) => holder.relation)) {
    const owners = group.map(({ owner }) => owner);
    const found = await findMembers(call, owners, planOf(relation));
    owners.forEach((owner, index) => {
      const holder = membersHolder(owner, relation);
      const link = relation.link!;
      for (const member of found[index]) {
        const isOthers = link.kind === 'foreign' && !staysWith(owner, link, member);
        if (!holder.members!.has(member) && !isOthers) removeMember(holder, member);
      }
      holder.exclusive = false;
      holder.loadedAt = call.context.store.freshSince;
    });
  }
}
