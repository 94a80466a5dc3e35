/** Relations mean rows. A detached object and the `Session`'s present object for its row are the same member. */
import type { Identity } from '@athanor/compiler';
import { withoutUndone, type EntityState } from './state';

/** The key of the row that the object stands for, if any. A key that a rollback took back may be another row's by now. */
export function rowKey(state: EntityState): Identity | undefined {
  if (!state.undo?.scope.undone) return state.deleted ? undefined : state.key;
  const { snapshot, deleted } = withoutUndone(state);
  return snapshot && !deleted ? state.mapper.identify(snapshot) : undefined;
}

export function sameRow(a: EntityState | null | undefined, b: EntityState | null | undefined): boolean {
  if (a === b) return true;
  if (!a || !b || a.mapper.root !== b.mapper.root) return false;
  const key = rowKey(a);
  return key !== undefined && key === rowKey(b);
}

/** Up to this size, a search is quicker than an index. */
const SMALL = 16;

let keyChanges = 0;

/** Outdates every index of rows. An object does not know which relations hold it, and keys rarely change. */
export function noteKeyChange(): void {
  keyChanges++;
}

interface RowIndex {
  readonly keyChanges: number;
  /** Objects of different hierarchies may have one key. */
  readonly byKey: Map<Identity, EntityState[]>;
  /** Objects that were added since the last look-up. */
  waiting: EntityState[];
}

/** A map from objects that can also be searched by row. */
export class RowMap<Value> extends Map<EntityState, Value> {
  private index: RowIndex | undefined = undefined;

  override set(state: EntityState, value: Value): this {
    this.index?.waiting.push(state);
    return super.set(state, value);
  }

  /** Returns the object that stands here for the same row. */
  find(state: EntityState): EntityState | undefined {
    if (this.has(state)) return state;
    const key = rowKey(state);
    if (key === undefined) return undefined;
    const candidates = this.size > SMALL ? (this.currentIndex().get(key) ?? []) : this.keys();
    for (const other of candidates) if (sameRow(other, state) && this.has(other)) return other;
    return undefined;
  }

  private currentIndex(): ReadonlyMap<Identity, readonly EntityState[]> {
    if (this.index?.keyChanges !== keyChanges) this.index = { keyChanges, byKey: new Map(), waiting: [...this.keys()] };
    const { byKey, waiting } = this.index;
    if (waiting.length === 0) return byKey;
    for (const state of waiting) {
      const key = rowKey(state);
      if (key === undefined) continue;
      const others = byKey.get(key)?.filter((other) => other !== state && this.has(other)) ?? [];
      byKey.set(key, [...others, state]);
    }
    // An object that is being inserted gets its key later.
    this.index.waiting = waiting.filter(({ key, operation }) => key === undefined && operation);
    return byKey;
  }
}
