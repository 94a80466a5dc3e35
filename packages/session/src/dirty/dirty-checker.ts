/**
 * Finds edited objects by comparing them with their snapshots. An object that has stayed unchanged through a few scans
 * goes on a shelf, where comparing is quicker. Scanning alone would still make a loop of queries over a growing `Session`
 * quadratic. So an object that stays unchanged for long is instrumented: its properties become accessors, which call
 * `markDirty` when it is written to, or when a value that can be edited in place is read.
 */
import { instrument, type Mapper, type StoredState, type UnitOfWorkHooks } from '@athanor/core';
import { emptyList } from '../empty-list';
import { Shelf } from './shelf';
import { changeTest } from './snapshots';

const SCANS_BEFORE_SHELF = 3;
const SCANS_BEFORE_ACCESSORS = 100;

function hasMutables({ table }: Mapper): boolean {
  return table.columns.some(({ type }) => type.definition.mutable);
}

export class DirtyChecker {
  /** An entry counts only if its object is still persistent here and has this place. The next scan drops the others. */
  private scanned = emptyList<StoredState>();
  private shelves: Map<Mapper, Shelf | undefined> | undefined;
  /** Instrumented objects with a value that can be edited through a reference taken earlier, which no accessor sees. */
  private withMutables: Set<StoredState> | undefined;
  private scans = 0;
  private scanning = false;

  constructor(private readonly unitOfWork: UnitOfWorkHooks) {}

  /** Has the next scan compare the object. */
  add(state: StoredState): void {
    if (state.checking !== 'scanned') this.remove(state);
    state.changedAt = this.scans;
    state.place = this.scanned.push(state) - 1;
  }

  /** Call it when the object or its snapshot may have changed. */
  markDirty(state: StoredState): void {
    if (state.checking !== 'scanned' && !this.scanning) this.add(state);
  }

  remove(state: StoredState): void {
    if (state.checking === 'shelved') this.shelves?.get(state.mapper)?.remove(state);
    else this.withMutables?.delete(state);
    state.checking = 'scanned';
  }

  clear(): void {
    this.scanned = emptyList();
    this.shelves = undefined;
    this.withMutables = undefined;
  }

  /** Returns the objects that may have changed. Only a thorough scan is sure to find every edit made in place. */
  scan(thorough: boolean): StoredState[] | undefined {
    this.scans++;
    // Comparing reads properties, which must not mark their objects as dirty.
    this.scanning = true;
    try {
      if (this.shelves) for (const shelf of this.shelves.values()) if (shelf) this.scanShelf(shelf);
      if (thorough && this.withMutables) {
        for (const state of this.withMutables) if (state.mapper.derive(changeTest)(state)) this.add(state);
      }
    } finally {
      this.scanning = false;
    }
    return this.scanned.length > 0 ? this.scanList() : undefined;
  }

  private scanShelf(shelf: Shelf): void {
    shelf.forEachChanged((state) => this.add(state));
    for (let state = shelf.oldest; state && this.isDueForAccessors(state); state = shelf.oldest) {
      shelf.remove(state);
      if (!this.instrument(state)) this.add(state);
    }
  }

  private scanList(): StoredState[] | undefined {
    const { scanned, unitOfWork, scans } = this;
    let changed: StoredState[] | undefined;
    let kept = 0;
    for (let index = 0; index < scanned.length; index++) {
      const state = scanned[index];
      if (state.unitOfWork !== unitOfWork || state.deleted || !state.snapshot) continue;
      if (state.place !== index || state.checking !== 'scanned') continue;
      if (state.mapper.derive(changeTest)(state)) {
        changed ??= emptyList();
        changed.push(state);
        state.changedAt = scans;
      } else if (scans - state.changedAt >= SCANS_BEFORE_SHELF && this.setAside(state)) continue;
      state.place = kept;
      scanned[kept++] = state;
    }
    if (kept < scanned.length) scanned.length = kept;
    return changed;
  }

  private isDueForAccessors(state: StoredState): boolean {
    return this.scans - state.changedAt >= SCANS_BEFORE_ACCESSORS;
  }

  /** Returns whether the object has gone on a shelf, or been instrumented. */
  private setAside(state: StoredState): boolean {
    const { mapper } = state;
    this.shelves ??= new Map();
    if (!this.shelves.has(mapper)) this.shelves.set(mapper, Shelf.of(mapper));
    const shelf = this.shelves.get(mapper);
    if (!shelf || state.partial) return this.isDueForAccessors(state) && this.instrument(state);
    shelf.add(state);
    state.checking = 'shelved';
    return true;
  }

  private instrument(state: StoredState): boolean {
    state.changedAt = this.scans;
    if (!instrument(state)) return false;
    state.checking = 'instrumented';
    if (state.mapper.derive(hasMutables)) this.withMutables = (this.withMutables ?? new Set<StoredState>()).add(state);
    return true;
  }
}
