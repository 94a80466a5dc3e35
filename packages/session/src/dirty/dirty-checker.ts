/**
 * Finds changed objects by comparing them with their snapshots. An object that has stayed unchanged through a few scans
 * goes on a shelf, where that is quicker. Scanning alone would still make a loop of queries over a growing `Session`
 * quadratic, so one that stays unchanged for long is put to sleep: its properties become accessors, which wake it when it
 * is written to, or when a value that can be edited in place is read.
 */
import type { EntityState, Mapper, Tracker } from '@athanor/core';
import { emptyList } from '../empty-list';
import { installAccessors } from './accessors';
import { Shelf } from './shelf';
import { changeTest } from './snapshots';

const SCANS_BEFORE_SHELF = 3;
const SCANS_BEFORE_SLEEP = 100;

function hasMutables({ table }: Mapper): boolean {
  return table.columns.some(({ type }) => type.definition.mutable);
}

export class WatchList {
  /** An entry counts only if its object is still persistent here and has this place. The next scan drops the others. */
  private awake = emptyList<EntityState>();
  private shelves: Map<Mapper, Shelf | undefined> | undefined;
  /** Sleepers with a value that can be edited through a reference taken earlier, which no accessor would see. */
  private mutableSleepers: Set<EntityState> | undefined;
  private scans = 0;
  private scanning = false;

  constructor(private readonly tracker: Tracker) {}

  watch(state: EntityState): void {
    if (state.watch !== 'awake') this.forget(state);
    state.changedAt = this.scans;
    state.place = this.awake.push(state) - 1;
  }

  /** Call it when the object or its snapshot may have changed. */
  wake(state: EntityState): void {
    if (state.watch !== 'awake' && state.status === 'persistent' && !this.scanning) this.watch(state);
  }

  forget(state: EntityState): void {
    if (state.watch === 'shelved') this.shelves?.get(state.mapper)?.remove(state);
    else this.mutableSleepers?.delete(state);
    state.watch = 'awake';
  }

  clear(): void {
    this.awake = emptyList();
    this.shelves = this.mutableSleepers = undefined;
  }

  /** Gives the objects that may have changed. Only a thorough scan is sure to find every edit made in place. */
  scan(thorough: boolean): EntityState[] | undefined {
    this.scans++;
    // Comparing reads properties, which must not wake their objects.
    this.scanning = true;
    try {
      if (this.shelves) for (const shelf of this.shelves.values()) if (shelf) this.scanShelf(shelf);
      if (thorough && this.mutableSleepers) this.scanSleepers(this.mutableSleepers);
    } finally {
      this.scanning = false;
    }
    return this.awake.length > 0 ? this.scanAwake() : undefined;
  }

  private scanShelf(shelf: Shelf): void {
    shelf.forEachChanged((state) => this.watch(state));
    for (let state = shelf.oldest; state && this.scans - state.changedAt >= SCANS_BEFORE_SLEEP; state = shelf.oldest) {
      shelf.remove(state);
      if (!this.sleep(state)) this.watch(state);
    }
  }

  private scanSleepers(sleepers: ReadonlySet<EntityState>): void {
    for (const state of sleepers) {
      if (state.status === 'persistent' && state.mapper.derive(changeTest)(state)) this.watch(state);
    }
  }

  private scanAwake(): EntityState[] | undefined {
    const { awake, tracker, scans } = this;
    let changed: EntityState[] | undefined;
    let kept = 0;
    let mapper: Mapper | undefined;
    let differs!: (state: EntityState) => boolean;
    for (let index = 0; index < awake.length; index++) {
      const state = awake[index];
      if (state.tracker !== tracker || state.status !== 'persistent') continue;
      if (state.place !== index || state.watch !== 'awake') continue;
      if (state.mapper !== mapper) differs = (mapper = state.mapper).derive(changeTest);
      if (differs(state)) {
        (changed ??= emptyList()).push(state);
        state.changedAt = scans;
      } else if (scans - state.changedAt >= SCANS_BEFORE_SHELF && this.rest(state)) continue;
      state.place = kept;
      awake[kept++] = state;
    }
    if (kept < awake.length) awake.length = kept;
    return changed;
  }

  /** Gives whether the object has gone on a shelf, or to sleep. */
  private rest(state: EntityState): boolean {
    const { mapper } = state;
    const shelves = (this.shelves ??= new Map());
    let shelf = shelves.get(mapper);
    if (!shelf) shelves.set(mapper, (shelf = Shelf.of(mapper)));
    if (!shelf || state.partial) return this.scans - state.changedAt >= SCANS_BEFORE_SLEEP && this.sleep(state);
    shelf.add(state);
    state.watch = 'shelved';
    return true;
  }

  private sleep(state: EntityState): boolean {
    state.changedAt = this.scans;
    if (!installAccessors(state)) return false;
    state.watch = 'asleep';
    if (state.mapper.derive(hasMutables)) (this.mutableSleepers ??= new Set()).add(state);
    return true;
  }
}
