import { generate } from '@athanor/compiler';
import type { Fields, Mapper, StoredState } from '@athanor/core';
import { differenceTests, relationTests } from './snapshots';

/** Returns the first place from `start` on whose object differs from its values, or -1. */
type Search = (entities: readonly (Fields | undefined)[], values: readonly unknown[], start: number) => number;

/** Null where code cannot be generated. */
function searchOf(mapper: Mapper): Search | null {
  const width = mapper.fields.length;
  const { tests, scope } = differenceTests(mapper, (index) => `values[first + ${index}]`);
  const source = `(entities, values, start) => {
    for (let at = start, first = start * ${width}; at < entities.length; at++, first += ${width}) {
      const entity = entities[at];
      if (entity !== undefined && (${[...tests, ...relationTests(mapper)].join(' || ')})) return at;
    }
    return -1;
  }`;
  return generate<Search>(source, scope) ?? null;
}

/**
 * Unchanged objects of one class, oldest first, with copies of their snapshots side by side in one array. Scanning many
 * objects is bound by memory, and this way it reads no state or snapshot. An object must be taken off when its snapshot changes.
 */
export class Shelf {
  private states: (StoredState | undefined)[] = [];
  private entities: (Fields | undefined)[] = [];
  private values: unknown[] = [];
  /** No object lies before this place. */
  private start = 0;
  private size = 0;

  private constructor(private readonly search: Search) {}

  static of(mapper: Mapper): Shelf | undefined {
    const search = mapper.derive(searchOf);
    return search ? new Shelf(search) : undefined;
  }

  get oldest(): StoredState | undefined {
    const { states } = this;
    while (this.start < states.length && !states[this.start]) this.start++;
    return this.start < states.length ? states[this.start] : undefined;
  }

  add(state: StoredState): void {
    const { snapshot } = state;
    const { values } = this;
    state.place = this.states.push(state) - 1;
    this.entities.push(state.entity);
    for (let index = 0, { length } = state.mapper.fields; index < length; index++) values.push(snapshot[index]);
    this.size++;
  }

  remove(state: StoredState): void {
    const { place } = state;
    if (this.states[place] !== state) return;
    this.states[place] = undefined;
    this.entities[place] = undefined;
    this.size--;
  }

  /** Visits each object that may have changed. */
  forEachChanged(visit: (state: StoredState) => void): void {
    if (this.states.length > 4 * this.size + 64) this.closeGaps();
    const { search, states, entities, values } = this;
    for (let at = search(entities, values, this.start); at >= 0; at = search(entities, values, at + 1))
      visit(states[at]!);
  }

  private closeGaps(): void {
    const { states } = this;
    this.states = [];
    this.entities = [];
    this.values = [];
    this.start = 0;
    this.size = 0;
    for (const state of states) if (state) this.add(state);
  }
}
