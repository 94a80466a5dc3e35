/** Everything before a flush's plan is made: the loads that it needs, and the listeners that may still change it. */
import type { EntityEvent, EntityState, Holder, Mapper } from '@athanor/core';
import { invalidState } from '@athanor/engine';
import type { Context } from '../loading/context';
import { withLoad } from '../loading/query';
import { editedColumns } from '../dirty/snapshots';
import { arrangeAll, arrangedHolders } from './arrange';
import { exclusiveHolders, findChanged, settleExclusive } from './collect';
import { findDeletions, hasDeletions, NO_DELETIONS, type Deletions } from './deletions';

const MAX_ROUNDS = 200;
export const NOTHING: readonly EntityState[] = [];

export interface Changes {
  readonly changed: readonly EntityState[];
  readonly deletions: Deletions;
}

/**
 * Loading and listeners take time, in which the graph may change. So this goes on until a round has changed nothing.
 * `scanned` spares the first round its scan, if nothing has happened since the caller's.
 */
export async function settleChanges<Plan>(
  context: Context,
  thorough: boolean,
  scanned: readonly EntityState[] | undefined,
  plan: (changes: Changes) => Plan,
): Promise<Plan> {
  const { store, hooks } = context;
  const announced = new Map<EntityState, EntityEvent>();
  const arranged = new Set<Holder>();
  let deletions = NO_DELETIONS;
  /** The revision of the store that `deletions` holds for. */
  let revision = -1;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const changed = (round === 0 && scanned) || (findChanged(store, thorough) ?? NOTHING);
    const exclusive = exclusiveHolders(store);
    const unarranged = arrangedHolders(store, arranged);
    if (exclusive.length + unarranged.length > 0) {
      await withLoad(context, {}, async (call) => {
        await settleExclusive(call, exclusive);
        await arrangeAll(call, unarranged);
      });
      for (const holder of unarranged) arranged.add(holder);
      continue;
    }
    if (revision !== store.revision) {
      [revision, deletions] = [store.revision, NO_DELETIONS];
      if (hasDeletions(store, changed)) {
        deletions = await withLoad(context, {}, (call) => findDeletions(call, changed));
        continue;
      }
    }
    const events = due(context, { changed, deletions }, announced);
    // The plan is made in the same turn, before anything can change again.
    if (events.length === 0) return plan({ changed, deletions });
    for (const [event, states] of events) {
      for (const state of states) announced.set(state, event);
      await hooks.emitFor(event, states);
    }
    arranged.clear();
  }
  throw invalidState('The flush cannot begin: listeners keep adding, deleting or relinking objects.');
}

/** The objects whose `before` events have listeners and have not been sent yet. */
function due(
  { store, hooks }: Context,
  { changed, deletions }: Changes,
  announced: ReadonlyMap<EntityState, EntityEvent>,
): [EntityEvent, EntityState[]][] {
  const { doomed, cuts } = deletions;
  const list = (
    event: EntityEvent,
    states: Iterable<EntityState>,
    applies: (state: EntityState) => boolean,
  ): [EntityEvent, EntityState[]] => {
    const listening = hooks.has(event);
    const found: EntityState[] = [];
    for (const state of states) {
      const isHeard = listening || (state.mapper.hooks.size > 0 && state.mapper.hooks.has(event));
      if (isHeard && announced.get(state) !== event && applies(state)) found.push(state);
    }
    return [event, found];
  };
  const hearsInserts = (mapper: Mapper): boolean => hooks.has('beforeInsert') || mapper.hooks.has('beforeInsert');
  const isUpdated = (state: EntityState): boolean =>
    state.saved !== undefined && !doomed.has(state) && (cuts.has(state) || editedColumns(state).length > 0);
  return [
    list('beforeInsert', store.pending.ifAny(hearsInserts), (state) => !doomed.has(state)),
    list('beforeUpdate', cuts.size > 0 ? new Set([...changed, ...cuts.keys()]) : changed, isUpdated),
    list('beforeDelete', doomed, ({ saved }) => saved !== undefined),
  ].filter(([, states]) => states.length > 0);
}
