/** Compares objects with the rows that they were read from, and moves values between the two. */
import { defineValue, generate, type TableColumn } from '@athanor/compiler';
import {
  existingState,
  NotLoadedError,
  RelationField,
  reportEdit,
  UNLOADED,
  type EntityState,
  type Fields,
  type Mapper,
  type StoredState,
} from '@athanor/core';

const UNBOXED = new Set(['integer', 'float', 'boolean']);

type Comparator = (entity: Fields, snapshot: readonly unknown[]) => boolean;

/**
 * For each column, the source of a test that `entity` differs from the value that `snapshot` gives, with the names that they
 * use. For text `Object.is` comes first, because it settles the usual case without reading the strings.
 */
export function differenceTests(
  { table, fields }: Mapper,
  snapshot: (index: number) => string,
): { tests: string[]; scope: Record<string, unknown> } {
  const scope: Record<string, unknown> = { RelationField };
  const tests = table.columns.map(({ index, type }) => {
    const field = `entity[${JSON.stringify(fields[index])}]`;
    const both = [`!Object.is(${field}, ${snapshot(index)})`, `${field} !== ${snapshot(index)}`];
    if (!type.definition.mutable) return `(${(UNBOXED.has(type.kind) ? both.reverse() : both).join(' && ')})`;
    scope[`type${index}`] = type;
    return `!type${index}.equals(${field}, ${snapshot(index)})`;
  });
  return { tests, scope };
}

/** A relation's field that was assigned to also counts as a change, so that the flush can refuse it. */
export function relationTests({ relationFields }: Mapper): string[] {
  return relationFields.map(({ key }) => `!(entity[${JSON.stringify(key)}] instanceof RelationField)`);
}

function comparatorOf(mapper: Mapper): Comparator {
  const { table, fields, relationFields } = mapper;
  const { tests, scope } = differenceTests(mapper, (index) => `snapshot[${index}]`);
  return (
    generate<Comparator>(`(entity, snapshot) => ${[...tests, ...relationTests(mapper)].join(' || ')}`, scope) ??
    ((entity, snapshot) =>
      table.columns.some(({ index, type }) => !type.equals(entity[fields[index]], snapshot[index])) ||
      relationFields.some(({ key }) => !(entity[key] instanceof RelationField)))
  );
}

/** Returns a quick test of whether an object of this class may have changed. */
export function changeTest(mapper: Mapper): (state: StoredState) => boolean {
  const differs = comparatorOf(mapper);
  return (state) => (state.partial ? partialDiffers(state) : differs(state.entity, state.snapshot));
}

function partialDiffers(state: StoredState): boolean {
  const { mapper, entity } = state;
  return (
    mapper.table.columns.some((column) => isEdited(state, column)) ||
    mapper.relationFields.some(({ key }) => !(entity[key] instanceof RelationField))
  );
}

export function isEdited(state: StoredState, column: TableColumn): boolean {
  const value = state.read(column);
  const snapshot = state.snapshot[column.index];
  return snapshot === UNLOADED ? value !== UNLOADED : !column.type.equals(value, snapshot);
}

const editedOneByOne = (state: StoredState): TableColumn[] =>
  state.mapper.table.columns.filter((column) => isEdited(state, column));

/** Objects that are edited alike get the very same list, which shows a flush that they can share a statement. */
function editFinder(mapper: Mapper): (state: StoredState) => readonly TableColumn[] {
  const { columns } = mapper.table;
  const { tests, scope } = differenceTests(mapper, (index) => `snapshot[${index}]`);
  const steps = tests.map((test, index) => `if (${test}) found[count++] = columns[${index}];`);
  const found = [...columns];
  const find = generate<(entity: Fields, snapshot: readonly unknown[]) => number>(
    `(entity, snapshot) => { let count = 0; ${steps.join(' ')} return count; }`,
    { ...scope, columns, found },
  );
  if (!find) return editedOneByOne;
  let last: readonly TableColumn[] = [];
  return (state) => {
    if (state.partial) return editedOneByOne(state);
    const count = find(state.entity, state.snapshot);
    let same = count === last.length;
    for (let at = 0; same && at < count; at++) same = found[at] === last[at];
    if (!same) last = found.slice(0, count);
    return last;
  };
}

export function editedColumns(state: StoredState): readonly TableColumn[] {
  return state.mapper.derive(editFinder)(state);
}

/** Makes the property show a value that the database has. */
export function showValue(state: EntityState, column: TableColumn, value: unknown): void {
  if (value === UNLOADED) hideColumn(state, column);
  else state.write(column, column.type.copy(value));
}

export function revertEdits(state: StoredState): void {
  for (const column of editedColumns(state)) showValue(state, column, state.snapshot[column.index]);
}

function hasSetter(prototype: object | null, field: string): boolean {
  if (!prototype) return false;
  const property = Object.getOwnPropertyDescriptor(prototype, field);
  return property ? property.set !== undefined : hasSetter(Object.getPrototypeOf(prototype), field);
}

const traps = new WeakMap<TableColumn, PropertyDescriptor>();

/** An unloaded column raises an error when it is read, rather than pass for undefined. Spread and JSON leave it out. */
export function hideColumn({ entity, mapper }: EntityState, column: TableColumn): void {
  const { key, label } = column;
  const field = mapper.fields[column.index];
  let trap = traps.get(column);
  if (!trap) {
    trap = {
      enumerable: false,
      configurable: true,
      get(): never {
        throw new NotLoadedError(
          label,
          `Use undefer('${key}') in the query, or await session.undefer(object, '${key}').`,
        );
      },
      set(this: object, value: unknown): void {
        const prototype = Object.getPrototypeOf(this) as object;
        if (hasSetter(prototype, field)) {
          // The class has accessors of its own, which take over again.
          Reflect.set(prototype, field, value, this);
          Reflect.deleteProperty(this, field);
        } else defineValue(this, field, value);
        const state = existingState(this);
        if (!state) return;
        reportEdit(state);
        state.unitOfWork?.markDirty(state);
      },
    };
    traps.set(column, trap);
  }
  Object.defineProperty(entity, field, trap);
}
