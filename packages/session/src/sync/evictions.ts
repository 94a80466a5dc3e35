/**
 * Lets go of streamed objects, so that they can be collected, without losing a later edit to one that the program has
 * kept. Such an object is detached, but it is instrumented and reports to a watcher. The first sign of an edit brings it
 * back into the `Session`.
 */
import type { Statement, TableColumn } from '@athanor/compiler';
import {
  CollectionState,
  identityConflict,
  instrument,
  isStored,
  relationsOf,
  type EntityState,
  type RelationState,
  type StoredState,
  type UnitOfWorkHooks,
} from '@athanor/core';
import { changeTest } from '../dirty/snapshots';
import { detach, disown } from '../state/lifecycle';
import { reattachAlone } from '../state/membership';
import type { UnitOfWork } from '../state/unit-of-work';

function isEdited(state: StoredState): boolean {
  return state.mapper.derive(changeTest)(state);
}

/** Stands in for the unit of work as the owner of evicted objects. It holds none of them. */
class Watcher implements UnitOfWorkHooks {
  readonly holdsObjects = false;
  readonly freshSince = Infinity;
  readonly wroteAt = 0;
  /** Once the `Session` is cleared or closed, its evicted objects are detached like all others. */
  ended = false;
  /** Objects whose row has been loaded again as another object, and that may have been edited in place. */
  readonly rivals = new Set<StoredState>();
  private comparing = false;

  constructor(private readonly unitOfWork: UnitOfWork) {}

  readonly expungedAt = (): number => 0;
  readonly findRow = (): undefined => undefined;
  readonly findParent = (): undefined => undefined;
  readonly findChildren = (): EntityState[] => [];
  readonly pin = (): undefined => undefined;
  readonly undoScopeFor = (): undefined => undefined;

  markDirty(state: EntityState, assigned?: TableColumn): void {
    if (this.comparing || !isStored(state)) return;
    if (this.ended || !this.unitOfWork.findRow(state)) {
      this.takeBack(state);
      return state.unitOfWork?.markDirty(state, assigned);
    }
    // This may be no more than a read of a value that can be edited in place.
    if (this.compare(state)) throw identityConflict(state.mapper);
    this.rivals.add(state);
  }

  willEdit(relation: RelationState): void {
    this.takeBack(relation.owner);
    relation.owner.unitOfWork?.willEdit(relation);
  }

  cascadeSave(state: EntityState): void {
    if (!this.ended) this.unitOfWork.cascadeSave(state);
  }

  async loadRelation(relation: RelationState): Promise<void> {
    this.takeBack(relation.owner);
    await relation.owner.unitOfWork?.loadRelation(relation);
  }

  query<Result>(build: () => Statement<Result>): Promise<Result[]> {
    return this.unitOfWork.query(build);
  }

  takeBack(state: EntityState): void {
    if (this.ended) return disown(state);
    if (this.lags(state)) this.unitOfWork.pinned.noteLagging(state);
    reattachAlone(this.unitOfWork, state);
  }

  /** Whether the `Session` itself may have changed the row since the object was read. */
  private lags({ loadedAt }: EntityState): boolean {
    return loadedAt < Math.max(this.unitOfWork.wroteAt, this.unitOfWork.rolledBackAt);
  }

  compare(state: StoredState): boolean {
    this.comparing = true;
    try {
      return isEdited(state);
    } finally {
      this.comparing = false;
    }
  }
}

export class Evictions {
  private watcher: Watcher;

  constructor(private readonly unitOfWork: UnitOfWork) {
    this.watcher = new Watcher(unitOfWork);
  }

  /** Lets go of those that have nothing to flush or to roll back. Returns the others that are still in the `Session`. */
  evict(states: readonly StoredState[]): StoredState[] {
    const { unitOfWork } = this;
    const staying: StoredState[] = [];
    for (const state of states) {
      if (!unitOfWork.holds(state)) continue;
      if (this.hasChanges(state) || !instrument(state)) staying.push(state);
      else detach(unitOfWork, state, this.watcher);
    }
    // A scan drops the objects that have left from the list of those to compare.
    unitOfWork.dirtyChecker.scan(false);
    return staying;
  }

  /** Takes the object back, if it is one that was evicted. */
  takeBack(state: EntityState): void {
    if (state.unitOfWork === this.watcher) this.watcher.takeBack(state);
  }

  /** Stops watching the object. Returns whether it was one that was evicted. */
  drop(state: EntityState): boolean {
    if (state.unitOfWork !== this.watcher) return false;
    disown(state);
    this.unitOfWork.noteExpunge(state.mapper);
    return true;
  }

  /** Refuses to go on while an edit exists that no flush would write. */
  check(): void {
    const { watcher } = this;
    for (const state of watcher.rivals) {
      if (state.unitOfWork !== watcher || !watcher.compare(state)) continue;
      watcher.rivals.delete(state);
      throw identityConflict(state.mapper);
    }
  }

  end(): void {
    this.watcher.ended = true;
    this.watcher = new Watcher(this.unitOfWork);
  }

  private hasChanges(state: StoredState): boolean {
    const { toDelete, journal } = this.unitOfWork;
    const isChanged = (relation: RelationState): boolean =>
      relation.hasEdits || (relation instanceof CollectionState && journal.includes(relation.unrepeatableIn));
    return state.undo !== undefined || toDelete.has(state) || relationsOf(state).some(isChanged) || isEdited(state);
  }
}
