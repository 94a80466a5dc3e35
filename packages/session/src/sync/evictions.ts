/**
 * Lets go of streamed objects, so that they can be collected, without losing a later edit to one that the program has
 * kept. Such an object is detached, but its properties are accessors that report here, and the first sign of a change
 * brings it back into the `Session`.
 */
import type { Statement } from '@athanor/compiler';
import type { EntityState, Holder, Tracker } from '@athanor/core';
import { identityConflict } from '../errors';
import { installAccessors } from '../dirty/accessors';
import { changeTest } from '../dirty/snapshots';
import type { Store } from '../state/unit-of-work';

function hasChanged(state: EntityState): boolean {
  return state.mapper.derive(changeTest)(state);
}

/** Stands in for the `Session` as the tracker of evicted objects. It holds none of them. */
class Outside implements Tracker {
  /** Once the `Session` is cleared or closed, its evicted objects are detached like all others. */
  ended = false;
  /** Objects whose row has been loaded again as another object, and that may have been edited in place. */
  readonly rivals = new Set<EntityState>();
  private comparing = false;

  constructor(private readonly store: Store) {}

  get freshSince(): number {
    return this.ended ? Infinity : this.store.freshSince;
  }

  findParent(): undefined {
    return undefined;
  }

  wake(state: EntityState): void {
    if (this.comparing) return;
    if (this.ended || !this.hasRival(state)) return this.readmit(state);
    // This may be no more than a read of a value that can be edited in place.
    if (this.compare(state)) throw identityConflict(state.mapper);
    this.rivals.add(state);
  }

  willChange(holder: Holder): void {
    this.readmit(holder.owner);
    holder.owner.tracker?.willChange(holder);
  }

  cascadeSave(state: EntityState): void {
    if (!this.ended) this.store.cascadeSave(state);
  }

  isSending(): boolean {
    return false;
  }

  async loadRelation(holder: Holder): Promise<void> {
    this.readmit(holder.owner);
    await holder.owner.tracker?.loadRelation(holder);
  }

  query<Row>(build: () => Statement<Row>): Promise<Row[]> {
    return this.store.query(build);
  }

  readmit(state: EntityState): void {
    if (this.ended) state.tracker = undefined;
    else if (this.hasRival(state)) throw identityConflict(state.mapper);
    else this.store.track(state);
  }

  compare(state: EntityState): boolean {
    this.comparing = true;
    try {
      return hasChanged(state);
    } finally {
      this.comparing = false;
    }
  }

  private hasRival(state: EntityState): boolean {
    return this.store.identity.of(state.mapper).has(state.key!);
  }
}

export class Evictions {
  private outside: Outside;

  constructor(private readonly store: Store) {
    this.outside = new Outside(store);
  }

  /** Lets go of those that have nothing to flush or to roll back. Gives the others that are still in the `Session`. */
  evict(states: readonly EntityState[]): EntityState[] {
    const { store } = this;
    const staying: EntityState[] = [];
    for (const state of states) {
      if (state.tracker !== store || state.status !== 'persistent') continue;
      if (this.isBusy(state) || !installAccessors(state)) staying.push(state);
      else {
        store.release(state);
        state.tracker = this.outside;
      }
    }
    // A scan drops the objects that have left from the list of those to compare.
    store.watchList.scan(false);
    return staying;
  }

  /** Takes the object back, if it is one that was evicted. */
  readmit(state: EntityState): void {
    if (state.tracker === this.outside) this.outside.readmit(state);
  }

  /** Stops watching the object. Gives whether it was one that was evicted. */
  drop(state: EntityState): boolean {
    if (state.tracker !== this.outside) return false;
    state.tracker = undefined;
    return true;
  }

  /** Refuses to go on while an edit exists that no flush would write. */
  check(): void {
    const { outside } = this;
    for (const state of outside.rivals) {
      if (state.tracker !== outside || !outside.compare(state)) continue;
      outside.rivals.delete(state);
      throw identityConflict(state.mapper);
    }
  }

  end(): void {
    this.outside.ended = true;
    this.outside = new Outside(this.store);
  }

  private isBusy(state: EntityState): boolean {
    const { marked, touched, journal } = this.store;
    const isTouched = (holder: Holder | undefined): boolean =>
      holder !== undefined && (touched.has(holder) || journal.span.holders.has(holder));
    return state.undo !== undefined || marked.has(state) || state.holders?.some(isTouched) || hasChanged(state);
  }
}
