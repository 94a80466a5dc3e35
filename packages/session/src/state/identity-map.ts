import type { Identity } from '@athanor/compiler';
import type { EntityState, Mapper } from '@athanor/core';
import { emptyList } from '../empty-list';

/**
 * The objects of one hierarchy, by key. Rows mostly come in the order of a numeric key, and a key above all others needs
 * no look-up. Such objects wait in a list, and are indexed only when a lower key is asked for.
 */
export class KeyedStates {
  private indexed: Map<Identity, EntityState> | undefined;
  private waiting = emptyList<EntityState>();
  private highest = -Infinity;

  constructor(readonly root: Mapper) {}

  get size(): number {
    return (this.indexed?.size ?? 0) + this.waiting.length;
  }

  get(key: Identity): EntityState | undefined {
    return typeof key === 'number' && key > this.highest ? undefined : this.index().get(key);
  }

  has(key: Identity): boolean {
    return this.get(key) !== undefined;
  }

  /** Files the object under its `key`, which must then stay as it is until the object is removed. */
  add(state: EntityState): void {
    const key = state.key!;
    if (typeof key === 'number' && key > this.highest) {
      this.highest = key;
      this.waiting.push(state);
    } else this.index().set(key, state);
  }

  remove(state: EntityState): void {
    if (this.get(state.key!) === state) this.index().delete(state.key!);
  }

  values(): Iterable<EntityState> {
    return this.index().values();
  }

  /** `visit` must not add or remove any. */
  forEach(visit: (state: EntityState) => void): void {
    if (this.indexed) for (const state of this.indexed.values()) visit(state);
    const { waiting } = this;
    for (let at = 0; at < waiting.length; at++) visit(waiting[at]);
  }

  private index(): Map<Identity, EntityState> {
    const indexed = (this.indexed ??= new Map());
    const { waiting } = this;
    if (waiting.length === 0) return indexed;
    for (let at = 0; at < waiting.length; at++) indexed.set(waiting[at].key!, waiting[at]);
    this.waiting = emptyList();
    return indexed;
  }
}

/** One object for each row. */
export class IdentityMap {
  private last: KeyedStates | undefined;
  /** All of them, once there are several. */
  private byRoot: Map<Mapper, KeyedStates> | undefined;

  /** The objects of the class's whole hierarchy, since they share their keys. */
  of({ root }: Mapper): KeyedStates {
    const { last } = this;
    if (last?.root === root) return last;
    if (last) this.byRoot ??= new Map([[last.root, last]]);
    let states = this.byRoot?.get(root);
    if (!states) {
      states = new KeyedStates(root);
      this.byRoot?.set(root, states);
    }
    return (this.last = states);
  }

  /** The objects of this class and of those below it. */
  instancesOf(mapper: Mapper): EntityState[] {
    const states = [...this.of(mapper).values()];
    return mapper.base ? states.filter((state) => state.mapper.isA(mapper)) : states;
  }

  find(mapper: Mapper, key: Identity | undefined): EntityState | undefined {
    const state = this.of(mapper).get(key!);
    return state?.mapper.isA(mapper) ? state : undefined;
  }

  /** Every class that may have objects here. */
  get mappers(): Mapper[] {
    return this.hierarchies.flatMap(({ root }) => [root, ...root.descendants]);
  }

  /** Files the object under the key in its snapshot. */
  add(state: EntityState): void {
    state.key = state.mapper.identify(state.saved!);
    this.of(state.mapper).add(state);
  }

  remove(state: EntityState): void {
    this.of(state.mapper).remove(state);
  }

  /** `visit` must not add or remove any. */
  forEach(visit: (state: EntityState) => void): void {
    if (this.byRoot) for (const states of this.byRoot.values()) states.forEach(visit);
    else this.last?.forEach(visit);
  }

  clear(): void {
    // Not `Map.clear`, whose old table leads to the new one: garbage that has grown old would keep later objects alive.
    this.byRoot = this.last = undefined;
  }

  private get hierarchies(): KeyedStates[] {
    return this.byRoot ? [...this.byRoot.values()] : this.last ? [this.last] : [];
  }
}
