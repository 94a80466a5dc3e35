/** What is known about each entity object, kept where no reflection, spread or comparison can see it. */
import type { Expression, Identity, Statement, TableColumn } from '@athanor/compiler';
import { mapperOfObject, type Mapper } from '../mapping/mapper';
import type { ForeignLink } from '../mapping/relation';
import type { Holder } from './relation-state';

export type Status = 'transient' | 'pending' | 'persistent' | 'deleted' | 'detached';

/** What relations need from the `Session` that an object belongs to. */
export interface Tracker {
  /** Whatever was loaded before this tick of its clock is stale. */
  readonly freshSince: number;
  /** The persistent parent with this key, if it is at hand. */
  findParent(link: ForeignLink, key: readonly unknown[]): EntityState | undefined;
  /** Called before a relation of one of its objects is changed. */
  willChange(holder: Holder): void;
  /** Takes in an object that has become reachable from one of its own. */
  cascadeSave(state: EntityState): void;
  /** Called when an object that is no longer being scanned for changes may have been changed. */
  wake(state: EntityState): void;
  /** Whether a running flush is about to evaluate this SQL for the object. */
  isSending(state: EntityState, value: Expression): boolean;
  loadRelation(holder: Holder): Promise<void>;
  /** Builds a query once pending changes are flushed, and runs it. */
  query<Row>(build: () => Statement<Row>): Promise<Row[]>;
}

/** Stands in a snapshot for a column that has not been loaded. */
export const UNLOADED: unique symbol = Symbol('unloaded');

export type Fields = Record<string, unknown>;

export class EntityState {
  tracker: Tracker | undefined = undefined;
  status: Status = 'transient';
  /** The row as the database has it, by column index. It is replaced, never edited, so old ones can be kept for undoing. */
  saved: readonly unknown[] | undefined = undefined;
  key: Identity | undefined = undefined;
  /** The tick at which `saved` was last read or written. */
  loadedAt = 0;
  /** Whether the object was made by a query, so that its relations start unloaded rather than empty. */
  hydrated = false;
  /** Whether `saved` holds any `UNLOADED`. */
  partial = false;
  /** By relation index, made on first use. */
  holders: (Holder | undefined)[] | undefined = undefined;
  /** The rest belongs to the `Session`. First, how it looks for changes, and the scan that last found any. */
  watch: 'awake' | 'shelved' | 'asleep' = 'awake';
  changedAt = 0;
  /** Its index in the one list that it is on: of the pending, of the awake, or a shelf. */
  place = 0;
  /** Its undo record, and its operation in a running flush. */
  undo: unknown = undefined;
  operation: unknown = undefined;

  constructor(
    readonly entity: Fields,
    readonly mapper: Mapper,
  ) {}

  /** The property's current value, or `UNLOADED`. */
  read(column: TableColumn): unknown {
    const field = this.mapper.fields[column.index];
    const { entity } = this;
    if (!this.partial || this.saved?.[column.index] !== UNLOADED) return entity[field];
    // Until it is assigned, a hidden property of the object's own stands there.
    const isAssigned = Object.hasOwn(entity, field)
      ? Object.prototype.propertyIsEnumerable.call(entity, field)
      : field in entity;
    return isAssigned ? entity[field] : UNLOADED;
  }

  write(column: TableColumn, value: unknown): void {
    this.entity[this.mapper.fields[column.index]] = value;
  }
}

/** A base class that returns another object makes its subclass add private fields to that object. */
class Existing {
  constructor(target: object) {
    return target;
  }
}

// A private field is several times cheaper than a WeakMap entry or a non-enumerable property.
class Stamped extends Existing {
  readonly #state: EntityState;

  constructor(state: EntityState) {
    super(state.entity);
    this.#state = state;
  }

  static read(entity: object): EntityState | undefined {
    return #state in entity ? entity.#state : undefined;
  }
}

/** Gives a state to an object that is known to have none. */
export function attachState(entity: object, mapper: Mapper): EntityState {
  const state = new EntityState(entity as Fields, mapper);
  new Stamped(state);
  return state;
}

export function existingState(entity: unknown): EntityState | undefined {
  return typeof entity === 'object' && entity !== null ? Stamped.read(entity) : undefined;
}

export function stateOf(entity: unknown): EntityState {
  return existingState(entity) ?? attachState(entity as object, mapperOfObject(entity).configure());
}
