/** Gives an object accessors in place of its data properties, which tell its tracker when it may have been changed. */
import { inspect, types } from 'node:util';
import { defineValue } from '@athanor/compiler';
import type { EntityState, Mapper } from '@athanor/core';

const STORAGE = Symbol('athanor.values');

interface Sleeper {
  [STORAGE]: { readonly state: EntityState; readonly values: unknown[] };
}

function accessorsOf({ table, fields }: Mapper): PropertyDescriptor[] {
  return table.columns.map(({ index, type }) => ({
    enumerable: true,
    configurable: true,
    get(this: Sleeper): unknown {
      const { state, values } = this[STORAGE];
      if (type.definition.mutable) state.tracker?.wake(state);
      return values[index];
    },
    set(this: Sleeper, value: unknown): void {
      const { state, values } = this[STORAGE];
      // A copy that was made of the accessors, or that inherits them, must not write to the original.
      if (this !== (state.entity as object) && !types.isProxy(this)) return defineValue(this, fields[index], value);
      values[index] = value;
      state.tracker?.wake(state);
    },
  }));
}

/** Prints the values, where `console.log` would print "[Getter/Setter]". */
const printable = new WeakMap<object, object>();
function inspectSleeper(this: object): object {
  // The same copy each time, so that the printer can recognise a cycle.
  const copy = printable.get(this) ?? Object.create(Object.getPrototypeOf(this));
  printable.set(this, copy);
  return Object.assign(copy, this);
}

const PRINTER: PropertyDescriptor = { value: inspectSleeper, configurable: true };
const READ_ONLY: PropertyDescriptor = { writable: false };

/** Gives false for an object that cannot be given accessors, such as a sealed one. It is then scanned for good. */
export function installAccessors(state: EntityState): boolean {
  const { entity, mapper } = state;
  const { fields } = mapper;
  if (!Object.isExtensible(entity)) return false;
  const accessors = mapper.derive(accessorsOf);
  const current = new Array<PropertyDescriptor>(fields.length);
  for (let index = 0; index < fields.length; index++) {
    const property = Object.getOwnPropertyDescriptor(entity, fields[index]);
    if (!property?.configurable) return false;
    // The accessor of an unloaded column is ours too, and is not enumerable.
    if (!property.writable && property.get !== accessors[index].get && property.enumerable) return false;
    current[index] = property;
  }
  const isFirst = !Object.hasOwn(entity, STORAGE);
  const values = isFirst ? new Array<unknown>(fields.length) : (entity as unknown as Sleeper)[STORAGE].values;
  if (isFirst) {
    Object.defineProperty(entity, STORAGE, { value: { state, values }, configurable: true });
    if (!(inspect.custom in entity)) Object.defineProperty(entity, inspect.custom, PRINTER);
    for (const { key } of mapper.relationFields) Object.defineProperty(entity, key, READ_ONLY);
  }
  for (let index = 0; index < fields.length; index++) {
    if (!current[index].writable) continue;
    values[index] = current[index].value;
    Object.defineProperty(entity, fields[index], accessors[index]);
  }
  return true;
}
