/** Instruments an object: its data properties become accessors, which report that it may have been edited. */
import { inspect, types } from 'node:util';
import { defineValue, type TableColumn } from '@athanor/compiler';
import type { Mapper } from '../mapping/mapper';
import type { EntityState, Fields } from './state';

/** Something besides the unit of work that wants to hear of an object's next edit. */
export interface EditListener {
  /** `column` is set if the program assigned that property. It is called once, and must then `instrument` again to hear more. */
  edited(state: EntityState, column?: TableColumn): void;
}

const STORAGE = Symbol('athanor.values');

interface Storage {
  readonly state: EntityState;
  readonly values: unknown[];
  listeners: Set<EditListener> | undefined;
}

interface Instrumented {
  [STORAGE]: Storage;
}

function storageOf({ entity }: EntityState): Storage | undefined {
  return (entity as Partial<Instrumented>)[STORAGE];
}

function tellListeners(storage: Storage, column?: TableColumn): void {
  const { state, listeners } = storage;
  if (!listeners) return;
  storage.listeners = undefined;
  for (const listener of listeners) listener.edited(state, column);
}

/** Tells the listeners of an edit that no accessor saw, such as one to a relation. */
export function reportEdit(state: EntityState): void {
  const storage = storageOf(state);
  if (storage) tellListeners(storage);
}

let isShowingStored = false;

/** Sets a property to a value that came from the database, which its setter must not take for an assignment. */
export function showStored(entity: Fields, field: string, value: unknown): void {
  isShowingStored = true;
  try {
    entity[field] = value;
  } finally {
    isShowingStored = false;
  }
}

function accessorsOf({ table, fields }: Mapper): PropertyDescriptor[] {
  return table.columns.map(({ index, type }) => ({
    enumerable: true,
    configurable: true,
    get(this: Instrumented): unknown {
      const { state, values } = this[STORAGE];
      if (type.definition.mutable) state.unitOfWork?.markDirty(state);
      return values[index];
    },
    set(this: Instrumented, value: unknown): void {
      const storage = this[STORAGE];
      const { state, values } = storage;
      // A copy that was made of the accessors, or that inherits them, must not write to the original.
      if (this !== (state.entity as object) && !types.isProxy(this)) return defineValue(this, fields[index], value);
      values[index] = value;
      const assigned = isShowingStored ? undefined : table.columns[index];
      tellListeners(storage, assigned);
      state.unitOfWork?.markDirty(state, assigned);
    },
  }));
}

/** Prints the values, where `console.log` would print "[Getter/Setter]". */
const printable = new WeakMap<object, object>();
function inspectInstrumented(this: object): object {
  // The same copy each time, so that the printer can recognise a cycle.
  const copy = printable.get(this) ?? Object.create(Object.getPrototypeOf(this));
  printable.set(this, copy);
  return Object.assign(copy, this);
}

const PRINTER: PropertyDescriptor = { value: inspectInstrumented, configurable: true };
const READ_ONLY: PropertyDescriptor = { writable: false };

function addStorage(state: EntityState): Storage {
  const { entity, mapper } = state;
  const storage = { state, values: new Array<unknown>(mapper.fields.length), listeners: undefined };
  Object.defineProperty(entity, STORAGE, { value: storage, configurable: true });
  if (!(inspect.custom in entity)) Object.defineProperty(entity, inspect.custom, PRINTER);
  for (const { key } of mapper.relationFields) Object.defineProperty(entity, key, READ_ONLY);
  return storage;
}

/** Returns false for an object that cannot be given accessors, such as a sealed one. It must go on being compared. */
export function instrument(
  state: EntityState,
  columns: readonly TableColumn[] = state.mapper.table.columns,
  listener?: EditListener,
): boolean {
  const { entity, mapper } = state;
  const { fields } = mapper;
  if (!Object.isExtensible(entity)) return false;
  const accessors = mapper.derive(accessorsOf);
  const current = new Array<PropertyDescriptor>(fields.length);
  for (const { index } of columns) {
    const property = Object.getOwnPropertyDescriptor(entity, fields[index]);
    if (!property?.configurable) return false;
    // The accessor of an unloaded column is ours too, and is not enumerable.
    if (!property.writable && property.get !== accessors[index].get && property.enumerable) return false;
    current[index] = property;
  }
  const storage = Object.hasOwn(entity, STORAGE) ? (entity as unknown as Instrumented)[STORAGE] : addStorage(state);
  for (const { index } of columns) {
    if (!current[index].writable) continue;
    storage.values[index] = current[index].value;
    Object.defineProperty(entity, fields[index], accessors[index]);
  }
  if (listener) storage.listeners = (storage.listeners ?? new Set<EditListener>()).add(listener);
  return true;
}

export function stopListening(state: EntityState, listener: EditListener): void {
  storageOf(state)?.listeners?.delete(listener);
}
