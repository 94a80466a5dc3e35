/** Everything before a flush's plan is made: the loads that it needs, and the listeners that may still change it. */
import { isStored, type CollectionState, type EntityEvent, type EntityState, type StoredState } from '@athanor/core';
import { invalidState } from '@athanor/engine';
import { editedColumns } from '../dirty/snapshots';
import { withLoad } from '../loading/call';
import type { Call, Context } from '../loading/context';
import { loadRelations } from '../loading/relations';
import type { UnitOfWork } from '../state/unit-of-work';
import { collectionsToComplete, complete, findChanged, needsLoading } from './collect';
import { findDeletions, hasDeletions, NO_DELETIONS, type Deletions } from './deletions';
import { canSkipLoad } from './probes';
import { findStaleLinks, rereadStaleLinks, settleRemovals } from './stale-links';

const MAX_ROUNDS = 500;

export interface Changes {
  readonly changed: readonly StoredState[];
  readonly deletions: Deletions;
}

/**
 * Loading and listeners take time, in which the program may edit the graph. So this goes round until no step has anything
 * left to do, and calls `plan` before anything can change again. `scanned` spares the first round its scan.
 */
export async function prepareFlush<Plan>(
  context: Context,
  thorough: boolean,
  scanned: readonly StoredState[] | undefined,
  plan: (changes: Changes) => Plan,
): Promise<Plan> {
  const steps = new Steps(context);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const changed = (round === 0 && scanned) || (findChanged(context.unitOfWork, thorough) ?? []);
    if (steps.settleRemovals()) continue;
    const loading = steps.rereadStaleLinks() ?? steps.loadCollections();
    if (!loading && steps.completeCollections()) continue;
    const waiting = loading ?? steps.followDeletes(changed) ?? steps.announce(changed);
    if (!waiting) return plan({ changed, deletions: steps.deletions });
    await waiting;
    steps.noteWait();
  }
  throw invalidState('The flush cannot begin: listeners keep adding, deleting or relinking objects.');
}

/** Each step returns false or undefined if it has nothing to do. */
class Steps {
  deletions = NO_DELETIONS;
  private readonly reread = new Set<EntityState>();
  /** The collections that have been loaded or probed, each with its revision at that time. */
  private readonly checked = new Map<CollectionState, number>();
  private readonly announced = new Map<EntityState, EntityEvent>();
  /** The revisions of the unit of work at which collections were completed, and deletes followed. */
  private completedAt = -1;
  private followedAt = -1;
  private readonly unitOfWork: UnitOfWork;

  constructor(private readonly context: Context) {
    this.unitOfWork = context.unitOfWork;
  }

  /** A position or a key may have been edited meanwhile, which no revision shows. */
  noteWait(): void {
    this.completedAt = -1;
  }

  settleRemovals(): boolean {
    const { revision } = this.unitOfWork;
    settleRemovals(this.unitOfWork);
    return revision !== this.unitOfWork.revision;
  }

  rereadStaleLinks(): Promise<void> | undefined {
    const states = findStaleLinks(this.unitOfWork).filter((state) => !this.reread.has(state));
    for (const state of states) this.reread.add(state);
    return states.length > 0 ? withLoad(this.context, {}, (call) => rereadStaleLinks(call, states)) : undefined;
  }

  loadCollections(): Promise<void> | undefined {
    const unknown = collectionsToComplete(this.unitOfWork).filter(
      (collection) => needsLoading(collection) && this.checked.get(collection) !== collection.revision,
    );
    for (const collection of unknown) this.checked.set(collection, collection.revision);
    return unknown.length > 0 ? withLoad(this.context, {}, (call) => loadUnknown(call, unknown)) : undefined;
  }

  completeCollections(): boolean {
    const { revision } = this.unitOfWork;
    if (this.completedAt === revision) return false;
    const collections = collectionsToComplete(this.unitOfWork);
    collections.forEach(complete);
    this.completedAt = revision;
    return collections.length > 0;
  }

  followDeletes(changed: readonly StoredState[]): Promise<void> | undefined {
    if (this.followedAt === this.unitOfWork.revision) return undefined;
    this.followedAt = this.unitOfWork.revision;
    this.deletions = NO_DELETIONS;
    if (!hasDeletions(this.unitOfWork, changed)) return undefined;
    return withLoad(this.context, {}, async (call) => {
      this.deletions = await findDeletions(call, changed);
    });
  }

  announce(changed: readonly StoredState[]): Promise<void> | undefined {
    const events = dueEvents(this.context, { changed, deletions: this.deletions }, this.announced);
    return events.length > 0 ? this.emit(events) : undefined;
  }

  private async emit(events: readonly [EntityEvent, EntityState[]][]): Promise<void> {
    for (const [event, states] of events) {
      for (const state of states) this.announced.set(state, event);
      await this.context.hooks.emitFor(event, states);
    }
    // A listener may have written.
    this.checked.clear();
  }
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
