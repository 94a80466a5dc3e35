/** Everything before a flush's plan is made: the loads that it needs, and the listeners that may still change it. */
import { isStored, type CollectionState, type EntityEvent, type EntityState, type StoredState } from '@athanor/core';
import { invalidState } from '@athanor/engine';
import { editedColumns } from '../dirty/snapshots';
import { withLoad } from '../loading/call';
import type { Call, Context } from '../loading/context';
import { loadRelations } from '../loading/relations';
import { collectionsToComplete, complete, findChanged, needsLoading } from './collect';
import { findDeletions, hasDeletions, NO_DELETIONS, type Deletions } from './deletions';
import { canSkipLoad } from './probes';
import { findStaleLinks, rereadStaleLinks, settleRemovals } from './stale-links';

const MAX_ROUNDS = 200;

export interface Changes {
  readonly changed: readonly StoredState[];
  readonly deletions: Deletions;
}

/**
 * Loading and listeners take time, in which the program may edit the graph. So this goes round until nothing is left to
 * wait for, and calls `plan` before anything can change again. `scanned` spares the first round its scan.
 */
export async function prepareFlush<Plan>(
  context: Context,
  thorough: boolean,
  scanned: readonly StoredState[] | undefined,
  plan: (changes: Changes) => Plan,
): Promise<Plan> {
  const { unitOfWork, hooks } = context;
  const announced = new Map<EntityState, EntityEvent>();
  /** The collections that have been loaded or probed, each with its revision at that time. */
  const checked = new Map<CollectionState, number>();
  const reread = new Set<EntityState>();
  let deletions = NO_DELETIONS;
  /** The revision of the unit of work that `deletions` holds for. */
  let revision = -1;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const before = unitOfWork.revision;
    if (unitOfWork.dirtyRelations.size > 0) settleRemovals(unitOfWork);
    const isScanned = round === 0 && before === unitOfWork.revision;
    let changed = (isScanned && scanned) || (findChanged(unitOfWork, thorough) ?? []);
    const doubtful = findStaleLinks(unitOfWork).filter((state) => !reread.has(state));
    if (doubtful.length > 0) {
      for (const state of doubtful) reread.add(state);
      await withLoad(context, {}, (call) => rereadStaleLinks(call, doubtful));
      continue;
    }
    const collections = collectionsToComplete(unitOfWork);
    const unknown = collections.filter((one) => needsLoading(one) && checked.get(one) !== one.revision);
    if (unknown.length > 0) {
      for (const collection of unknown) checked.set(collection, collection.revision);
      await withLoad(context, {}, (call) => loadUnknown(call, unknown));
      continue;
    }
    if (collections.length > 0) {
      collections.forEach(complete);
      changed = findChanged(unitOfWork, thorough) ?? [];
      // Unlinking a member may have edited another collection.
      if (collectionsToComplete(unitOfWork).length > collections.length) continue;
      if (findStaleLinks(unitOfWork).some((state) => !reread.has(state))) continue;
    }
    if (revision !== unitOfWork.revision) {
      revision = unitOfWork.revision;
      deletions = NO_DELETIONS;
      if (hasDeletions(unitOfWork, changed)) {
        deletions = await withLoad(context, {}, (call) => findDeletions(call, changed));
        continue;
      }
    }
    const events = dueEvents(context, { changed, deletions }, announced);
    if (events.length === 0) return plan({ changed, deletions });
    for (const [event, states] of events) {
      for (const state of states) announced.set(state, event);
      await hooks.emitFor(event, states);
    }
    checked.clear();
  }
  throw invalidState('The flush cannot begin: listeners keep adding, deleting or relinking objects.');
}

async function loadUnknown(call: Call, collections: readonly CollectionState[]): Promise<void> {
  const wanted: CollectionState[] = [];
  for (const collection of collections) if (!(await canSkipLoad(call, collection))) wanted.push(collection);
  await loadRelations(call, wanted);
}

/** The objects whose `before` events have listeners and have not been sent yet. */
function dueEvents(
  { unitOfWork, hooks }: Context,
  { changed, deletions }: Changes,
  announced: ReadonlyMap<EntityState, EntityEvent>,
): [EntityEvent, EntityState[]][] {
  const { deletes, nullifiedKeys } = deletions;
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
  const inserted = unitOfWork.pending.ifAny((mapper) => hooks.has('beforeInsert') || mapper.hooks.has('beforeInsert'));
  const isUpdated = (state: EntityState): boolean =>
    isStored(state) && !deletes.has(state) && (nullifiedKeys.has(state) || editedColumns(state).length > 0);
  return [
    list('beforeInsert', inserted, (state) => !deletes.has(state)),
    list('beforeUpdate', nullifiedKeys.size > 0 ? new Set([...changed, ...nullifiedKeys.keys()]) : changed, isUpdated),
    list('beforeDelete', deletes, isStored),
  ].filter(([, states]) => states.length > 0);
}
