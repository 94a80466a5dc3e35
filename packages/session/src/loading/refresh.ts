/** Brings objects that are already in the `Session` up to date, or completes them. */
import { holdersOf, ParentHolder, UNLOADED, type EntityState } from '@athanor/core';
import type { Context } from './context';
import { notPersistent, StaleDataError } from '../errors';
import { dropMemberChanges, dropParentChange } from '../sync/expire';
import { cascaded } from '../state/membership';
import { revertEdits } from '../dirty/snapshots';
import type { Store } from '../state/unit-of-work';
import { groupByMapper, reload } from './by-key';
import { withLoad } from './query';
import { loadRelation, planOf } from './run-select';

function checkPersistent(store: Store, state: EntityState, method: string): void {
  if (state.tracker !== store || state.status !== 'persistent') throw notPersistent(state, method);
}

function checkFound(gone: readonly EntityState[]): void {
  if (gone.length > 0) throw new StaleDataError(`The row of this ${gone[0].mapper.name} no longer exists.`);
}

/** Drops the unflushed edits of an object's row and relations, and makes it and its collections stale. */
export function expireState(state: EntityState): void {
  revertEdits(state);
  state.loadedAt = 0;
  for (const holder of holdersOf(state)) {
    if (holder instanceof ParentHolder) dropParentChange(holder);
    else dropMemberChanges(holder);
  }
}

/** Expires the objects and those that `refresh` cascades to, and gives them all. */
export function expire(store: Store, roots: readonly EntityState[], method: string): Set<EntityState> {
  for (const state of roots) checkPersistent(store, state, method);
  const states = cascaded(roots, 'refresh', (state) => state.tracker === store && state.status === 'persistent');
  states.forEach(expireState);
  return states;
}

/** Reads the rows again, and the relations that were loaded. */
export function refresh(context: Context, roots: readonly EntityState[]): Promise<void> {
  const states = expire(context.store, roots, 'refresh()');
  return withLoad(context, {}, async (call) => {
    const gone = await reload(call, states);
    checkFound(gone.filter((state) => roots.includes(state)));
    for (const [mapper, group] of groupByMapper(states)) {
      for (const relation of mapper.relations.filter(({ key }) => key !== undefined)) {
        const owners = group.filter((state) => {
          const holder = state.holders?.[relation.index];
          return holder instanceof ParentHolder ? holder.loaded && holder.target === undefined : holder?.members;
        });
        if (owners.length > 0) await loadRelation(call, owners, planOf(relation));
      }
    }
  });
}

/** Loads columns and groups that were left out; all of them if none is named. */
export function undefer(context: Context, states: readonly EntityState[], names: readonly string[]): Promise<void> {
  return withLoad(context, {}, async (call) => {
    for (const [mapper, group] of groupByMapper(states)) {
      const also = names.length > 0 ? mapper.columnsNamed(names) : mapper.table.columns;
      const lacking = group.filter(({ saved }) => saved && also.some(({ index }) => saved[index] === UNLOADED));
      for (const state of lacking) checkPersistent(context.store, state, 'undefer()');
      checkFound(await reload(call, lacking, { also }));
    }
  });
}
