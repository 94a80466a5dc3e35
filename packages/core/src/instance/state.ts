/** What is known about each entity object, kept where no reflection, spread or comparison can see it. */
import type { Expression, Identity, Statement, TableColumn } from '@athanor/compiler';
import { mapperOfObject, type Mapper } from '../mapping/mapper';
import type { ForeignLink } from '../mapping/relation';
import { showStored } from './accessors';
import type { RelationState } from './relation-state';

export type Status = 'transient' | 'pending' | 'persistent' | 'deleted' | 'detached';

/** A row's values, by column index. */
export type Row = readonly unknown[];

export type Fields = Record<string, unknown>;

/** Stands in a snapshot for a column that has not been loaded. */
export const UNLOADED: unique symbol = Symbol('unloaded');

/** A load that a rollback has taken back, with what it had found. */
export interface UndoneLoad {
  readonly relation: RelationState;
  readonly found: readonly EntityState[];
}

export type RelationUndo = () => UndoneLoad | void;

/** A transaction or savepoint, as relations see it. */
export interface UndoScope {
  /** Whether it, or a scope around it, has been rolled back. */
  readonly undone: boolean;
  /** Has a rollback of this scope call `undo`, if the relation's owner is still in the `Session` by then. */
  recordRelation(relation: RelationState, undo: RelationUndo): void;
}

/** What objects and relations need from the unit of work that they belong to. */
export interface UnitOfWorkHooks {
  /** False for the stand-in that only watches the objects which a stream has let go of. */
  readonly holdsObjects: boolean;
  /** Whatever was loaded before this tick of its clock is stale. */
  readonly freshSince: number;
  /** The tick of its latest write. */
  readonly wroteAt: number;
  /** The tick at which it last expunged an object of this class's hierarchy. */
  expungedAt(mapper: Mapper): number;
  /** Its object for the same row as this one, which may be this one. */
  findRow(state: EntityState): EntityState | undefined;
  /** Its object for the row that a foreign key refers to. */
  findParent(link: ForeignLink, key: Row): EntityState | undefined;
  /** Its objects that are not stale, and whose rows refer to this one's. */
  findChildren(link: ForeignLink, parent: EntityState): readonly EntityState[];
  /** The scope in which changes to this object's relations must be journaled. Undefined if no rollback needs them. */
  undoScopeFor(state: EntityState): UndoScope | undefined;
  /** Called before a relation is edited. */
  willEdit(relation: RelationState): void;
  /** Called when an object whose properties are accessors may have been edited, with the column if one was assigned. */
  markDirty(state: EntityState, assigned?: TableColumn): void;
  /** Keeps queries from overwriting a property that was set, even if it equals the snapshot. */
  pin(state: EntityState, column: TableColumn): void;
  /** Adds an object that has become reachable from one of its own. */
  cascadeSave(state: EntityState): void;
  loadRelation(relation: RelationState): Promise<void>;
  /** Builds a query once pending changes are flushed, and runs it. */
  query<Result>(build: () => Statement<Result>): Promise<Result[]>;
}

/** An object's part in a flush that is being written. */
export interface InFlight {
  /** Whether the flush is about to evaluate this SQL. */
  isSending(value: Expression): boolean;
  /** Keeps the flush from writing its own value over this property. */
  noteEdit(column: TableColumn): void;
  /** Has the property show again what the flush took from it. */
  dropEdit(column: TableColumn): void;
}

/** What an object was before a scope changed it. */
export interface EarlierState {
  readonly scope: UndoScope;
  readonly snapshot: Row | undefined;
  readonly deleted: boolean;
  readonly earlier: EarlierState | undefined;
}

/** What the object is once every scope that was rolled back is undone. One that has left its `Session` may lag behind it. */
export function withoutUndone(state: EntityState): Pick<EarlierState, 'snapshot' | 'deleted'> {
  let result: Pick<EarlierState, 'snapshot' | 'deleted'> = state;
  for (let record = state.undo; record?.scope.undone; record = record.earlier) result = record;
  return result;
}

/** Its `readonly` fields are changed by the `Session`'s `lifecycle.ts`, and nowhere else. */
export class EntityState {
  readonly unitOfWork: UnitOfWorkHooks | undefined = undefined;
  /** The row as the database has it. It is replaced and never edited, so the journal can keep old ones. */
  readonly snapshot: Row | undefined = undefined;
  /** The primary key in `snapshot`. */
  readonly key: Identity | undefined = undefined;
  /** Whether the row of `snapshot` has been deleted. */
  readonly deleted: boolean = false;
  /** Whether any column may be `UNLOADED`. */
  readonly partial: boolean = false;
  /** Whether a query made the object, so that its relations start unloaded rather than empty. */
  readonly hydrated: boolean = false;
  /** The tick at which the row was last read or inserted. */
  readonly loadedAt: number = 0;
  /** How to undo the latest change to the fields above. */
  readonly undo: EarlierState | undefined = undefined;

  /** By relation index, made on first use. */
  relations: (RelationState | undefined)[] | undefined = undefined;
  operation: InFlight | undefined = undefined;
  /** For the dirty checker: how it looks for edits, and the scan that last found any. */
  checking: 'scanned' | 'shelved' | 'instrumented' = 'scanned';
  changedAt = 0;
  /** Its index in the one list that it is on: the pending objects, the scanned ones, or a shelf. */
  place = 0;

  constructor(
    readonly entity: Fields,
    readonly mapper: Mapper,
  ) {}

  get status(): Status {
    if (this.deleted) return 'deleted';
    const isHeld = this.unitOfWork?.holdsObjects === true;
    if (this.snapshot) return isHeld ? 'persistent' : 'detached';
    return isHeld ? 'pending' : 'transient';
  }

  /** The property's current value, or `UNLOADED`. */
  read(column: TableColumn): unknown {
    const field = this.mapper.fields[column.index];
    const { entity } = this;
    if (!this.partial || (this.snapshot && this.snapshot[column.index] !== UNLOADED)) return entity[field];
    // Until it is assigned, a hidden property of the object's own stands there.
    const isAssigned = Object.hasOwn(entity, field)
      ? Object.prototype.propertyIsEnumerable.call(entity, field)
      : field in entity;
    return isAssigned ? entity[field] : UNLOADED;
  }

  /** Sets a property to a value that came from the database. */
  write(column: TableColumn, value: unknown): void {
    showStored(this.entity, this.mapper.fields[column.index], value);
  }

  /** Sets a property on the program's behalf. A flush that is under way leaves it for the next one. */
  edit(column: TableColumn, value: unknown): void {
    this.entity[this.mapper.fields[column.index]] = value;
    this.operation?.noteEdit(column);
  }
}

/** An object that has a row, or had one. */
export interface StoredState extends EntityState {
  readonly snapshot: Row;
  readonly key: Identity;
}

export function isStored(state: EntityState): state is StoredState {
  return state.snapshot !== undefined;
}

/** Whether the object is neither stored nor on its way there. */
export function hasNoRow(state: EntityState): boolean {
  return !state.snapshot && !state.operation;
}

/** Whether the object's row may have changed since it was read. That is so for any object outside a `Session`. */
export function isStale({ snapshot, loadedAt, unitOfWork }: EntityState): boolean {
  return snapshot !== undefined && loadedAt < (unitOfWork?.freshSince ?? Infinity);
}

/** The values of some columns of a row. */
export function valuesAt(row: Row, columns: readonly TableColumn[]): unknown[] {
  return columns.map(({ index }) => row[index]);
}

/** A copy that later edits in place do not reach. A value of the wrong type is kept as it is, for a flush to refuse. */
export function copyValue({ type }: TableColumn, value: unknown): unknown {
  const isCopyable = type.definition.mutable && typeof value === 'object' && value !== null;
  return isCopyable && type.definition.check(value) === undefined ? type.copy(value) : value;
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
