/** From row arrays to entity objects, through the identity map. */
import {
  AthanorError,
  generate,
  identityAt,
  invalidMapping,
  type ResultField,
  type TableColumn,
} from '@athanor/compiler';
import {
  attachState,
  fieldClassOf,
  MappedTable,
  stateOf,
  UNLOADED,
  type Fields,
  type Mapper,
  type StoredState,
} from '@athanor/core';
import { editedColumns, hideColumn } from '../dirty/snapshots';
import { StaleDataError } from '../errors';
import { detach, markLoaded } from '../state/lifecycle';
import { absorbRow, tickOfRow, wantsRow } from './absorb-row';
import type { Load } from './load';
import { polymorphicReader } from './polymorphic';

export type Hydrator = (row: unknown[], load: Load) => StoredState | null;

/** Builds a function that makes an object with its relations and no column values. */
export function blankMaker(mapper: Mapper): () => Fields {
  return fieldsMaker(mapper, [], 0) as () => Fields;
}

function fieldsMaker(mapper: Mapper, columns: readonly TableColumn[], start: number): (row: unknown[]) => Fields {
  function Blank(): void {}
  Blank.prototype = mapper.target.prototype;
  const Made = (mapper.construct ? mapper.target : Blank) as unknown as new () => Fields;
  const fields = columns.map(({ index }) => mapper.fields[index]);
  const relations = mapper.relationFields.map(({ key }) => ({ key, Field: fieldClassOf(mapper.relation(key)) }));
  const steps = [
    ...fields.map((field, at) => `entity[${JSON.stringify(field)}] = row[${start + at}];`),
    ...relations.map(({ key }, at) => `entity[${JSON.stringify(key)}] = new Field${at}(entity);`),
  ];
  const scope = { Made, ...Object.fromEntries(relations.map(({ Field }, at) => [`Field${at}`, Field])) };
  const make: (row: unknown[]) => Fields =
    generate(`(row) => { const entity = new Made(); ${steps.join(' ')} return entity; }`, scope) ??
    ((row) => {
      const entity = new Made();
      fields.forEach((field, at) => (entity[field] = row[start + at]));
      for (const { key, Field } of relations) entity[key] = new Field(entity);
      return entity;
    });
  const accessors = columns.filter((_, at) => fields[at] in mapper.target.prototype);
  return accessors.length === 0
    ? make
    : (row) => checkAccessors(make(row), accessors, (column) => row[start + columns.indexOf(column)], mapper);
}

/** A setter that alters what it is given, as by hashing it, would have each load change the row. */
function checkAccessors(
  entity: Fields,
  columns: readonly TableColumn[],
  stored: (column: TableColumn) => unknown,
  { fields }: Mapper,
): Fields {
  const altered = columns.find((column) => !column.type.equals(entity[fields[column.index]], stored(column)));
  if (!altered) return entity;
  throw invalidMapping(
    `The getter of ${altered.label} does not give what its setter was given. Name the field behind them: { field: '_${altered.key}' }.`,
  );
}

function snapshotMaker(
  { table }: Mapper,
  columns: readonly TableColumn[],
  start: number,
): (row: unknown[]) => unknown[] {
  const sources = table.columns.map((column) => ({ type: column.type, at: columns.indexOf(column) }));
  const cells = sources.map(({ type, at }, index) => {
    if (at < 0) return 'UNLOADED';
    return type.definition.mutable ? `types[${index}].copy(row[${start + at}])` : `row[${start + at}]`;
  });
  // A row that holds this object and nothing else is of no further use, and becomes the snapshot.
  const isWhole = sources.every(({ at }, index) => start + at === index && at >= 0);
  const copies = cells.flatMap((cell, index) => (cell.startsWith('row') ? [] : `row[${index}] = ${cell}, `));
  const adoption = isWhole ? `row.length === ${cells.length} ? (${copies.join('')}row) : ` : '';
  return (
    generate(`(row) => ${adoption}[${cells.join(', ')}]`, { UNLOADED, types: sources.map(({ type }) => type) }) ??
    ((row) => sources.map(({ type, at }) => (at < 0 ? UNLOADED : type.copy(row[start + at]))))
  );
}

/** The hydrator returns null for a row with no key, which an outer join found no match for. */
export function hydratorOf({ start, row }: ResultField): Hydrator {
  const { entity, keys } = row as { entity: Mapper; keys: readonly string[] };
  const mapper = entity.configure();
  const columns = keys.map((key) => mapper.table.column(key));
  if (!(mapper.table instanceof MappedTable)) return classHydrator(mapper, columns, start);
  const locate = (column: TableColumn): number | undefined =>
    columns.includes(column) ? start + columns.indexOf(column) : undefined;
  return polymorphicReader<Load, StoredState>(mapper, locate, (member, own) => {
    const hydrate = classHydrator(member.configure(), own, 0);
    if (member.parts.length <= mapper.parts.length) return hydrate;
    return (row, load) => {
      const state = hydrate(row, load);
      // The lock did not reach the subclass's own table, which may have changed while the query waited for it.
      if (state && load.lock) load.outdated.push(state);
      return state;
    };
  });
}

function classHydrator(mapper: Mapper, columns: readonly TableColumn[], start: number): Hydrator {
  const { table } = mapper;
  const mayLackKey = !mapper.isStored || mapper.root.shape.options.keyless === true;
  const missing = table.columns.filter((column) => !columns.includes(column));
  const identify = identityAt(
    table.primaryKey.map(({ type }) => type),
    table.primaryKey.map((column) => start + columns.indexOf(column)),
  );
  const makeFields = fieldsMaker(mapper, columns, start);
  const makeSnapshot = snapshotMaker(mapper, columns, start);
  return (row, load) => {
    const key = identify(row);
    if (key === undefined) return mayLackKey ? checkAbsent(mapper, row.slice(start, start + columns.length)) : null;
    const states = load.identity.of(mapper);
    const known = states.get(key);
    if (known && known.mapper !== mapper) replaceClass(known, load);
    else if (known) {
      const isWanted = wantsRow(known, load);
      if (isWanted || known.partial) absorbRow(known, makeSnapshot(row), isWanted, load);
      return known;
    }
    const entity = makeFields(row);
    const blank = mapper.construct ? stateOf(entity) : attachState(entity, mapper);
    // A constructor may have used the relations that have just been replaced.
    if (mapper.construct) blank.relations = undefined;
    for (let at = 0; at < missing.length; at++) hideColumn(blank, missing[at]);
    const state = markLoaded(load.unitOfWork, blank, makeSnapshot(row), key, missing.length > 0, tickOfRow(load));
    states.add(state);
    if (load.keepsAll || mapper.hooks.size > 0) load.made.push(state);
    load.stream?.arrivals.push(state);
    return state;
  };
}

function checkAbsent({ name }: Mapper, values: readonly unknown[]): null {
  if (values.every((value) => value === null)) return null;
  throw new AthanorError(
    'UNREADABLE_VALUE',
    `A row of ${name} has NULL in its @PrimaryKey. Choose properties that every row has.`,
  );
}

/** An object cannot change its class, so a row whose discriminator has changed gets a new one. */
function replaceClass(old: StoredState, { unitOfWork }: Load): void {
  if (editedColumns(old).length > 0)
    throw new StaleDataError(`The row of this edited ${old.mapper.name} is of another class by now.`);
  if (unitOfWork) detach(unitOfWork, old);
}
