/** Completes keyed collections and ordered lists that have changed, and restores their rules. */
import {
  arrange,
  currentParent,
  holdersOf,
  isArranged,
  MembersHolder,
  parentHolder,
  type Holder,
  type Mapper,
  type Relation,
} from '@athanor/core';
import { groupBy } from '../group-by';
import { loadRelation, planOf, type Call } from '../loading/run-select';
import type { Store } from '../state/unit-of-work';

function takesPart(mapper: Mapper): boolean {
  return mapper.addedRelations.some(isArranged) || mapper.links.some(({ downs }) => downs.some(isArranged));
}

/** Gives those that are not `done`. */
export function arrangedHolders(store: Store, done: ReadonlySet<Holder>): MembersHolder[] {
  const holders: Holder[] = [];
  let mapper: Mapper | undefined;
  let concerned = false;
  for (const state of store.pending.ifAny(takesPart)) {
    if (state.mapper !== mapper) concerned = takesPart((mapper = state.mapper));
    if (!concerned) continue;
    // A member that was given only its parent's key joins the parent's collection here.
    for (const link of state.mapper.links) currentParent(parentHolder(state, link));
    holders.push(...holdersOf(state));
  }
  return [...holders, ...store.touched].filter(
    (holder): holder is MembersHolder =>
      holder instanceof MembersHolder &&
      isArranged(holder.relation) &&
      holder.owner.tracker === store &&
      !done.has(holder),
  );
}

export async function arrangeAll(call: Call, holders: readonly MembersHolder[]): Promise<void> {
  const incomplete = holders.filter(({ complete }) => !complete);
  for (const [relation, group] of groupBy<MembersHolder, Relation>(incomplete, ({ relation }) => relation)) {
    await loadRelation(
      call,
      group.map(({ owner }) => owner),
      planOf(relation),
    );
  }
  holders.forEach(arrange);
}
