import type { EntityState, Mapper } from '@athanor/core';
import { emptyList } from '../empty-list';

/** The objects that wait to be inserted, in the order in which they were added. Each knows its place, so none is hashed. */
export class PendingStates {
  size = 0;
  /** Every class that has had an object here, so that a flush can skip the passes that concern none of them. */
  readonly mappers = emptyList<Mapper>();
  private places = emptyList<EntityState | undefined>();

  /** The list itself, which is valid until one is added or deleted. */
  get all(): readonly EntityState[] {
    if (this.places.length > this.size) this.closeGaps();
    return this.places as EntityState[];
  }

  add(state: EntityState): void {
    if (this.has(state)) return;
    if (this.places.length > 2 * this.size + 16) this.closeGaps();
    state.place = this.places.push(state) - 1;
    this.size++;
    const { mappers } = this;
    if (!mappers.includes(state.mapper)) mappers.push(state.mapper);
  }

  clear(): void {
    if (this.mappers.length === 0) return;
    this.size = 0;
    this.mappers.length = 0;
    this.places = emptyList();
  }

  delete(state: EntityState): void {
    if (!this.has(state)) return;
    this.places[state.place] = undefined;
    this.size--;
  }

  /** All of them if any of their classes passes the test, and otherwise none. */
  ifAny(concerns: (mapper: Mapper) => boolean): readonly EntityState[] {
    return this.mappers.some(concerns) ? this.all : [];
  }

  private has(state: EntityState): boolean {
    return state.place < this.places.length && this.places[state.place] === state;
  }

  private closeGaps(): void {
    const states = this.places.filter((state) => state !== undefined);
    for (let place = 0; place < states.length; place++) states[place].place = place;
    this.places = states;
  }
}
