/** From row arrays to entity objects, through the identity map. */
import {
  AthanorError,
  generate,
  identityAt,
  invalidMapping,
  type LockNode,
  type ResultField,
  type TableColumn,
} from '@athanor/compiler';
import {
  attachState,
  currentParent,
  fieldClassOf,
  holdersOf,
  MappedTable,
  MembersHolder,
  ParentHolder,
  stateOf,
  UNLOADED,
  type EntityState,
  type Fields,
  type Mapper,
} from '@athanor/core';
import { StaleDataError } from '../errors';
import type { IdentityMap } from '../state/identity-map';
import { editedColumns, hideColumn, isEdited, setSnapshot, showSaved } from '../dirty/snapshots';
import type { Store } from '../state/unit-of-work';
import { variantReader } from './polymorphic';

/** Where the objects of one query, and of its includes, go. */
export interface Load {
  readonly identity: IdentityMap;
  /** Undefined when the objects are not to be tracked. */
  readonly store: Store | undefined;
  /** Whether objects that are not stale take the row's values too. */
  readonly refresh: boolean;
  /** For a stream: the tick at which its rows were read. An object that is at least as recent keeps its values. */
  readonly readAt?: number;
  /** For a stream: whether the `Session` has written since, so that its rows may be out of date. */
  readonly outrun?: boolean;
  /** The lock that the query takes. */
  readonly lock?: LockNode;
  /** Collects the objects that were made, for `afterLoad`. */
  readonly made: (state: EntityState) => void;
  /** Collects the objects that needed refreshing, but have columns that the query did not select. */
  readonly outdated: EntityState[];
}

export type Hydrator = (row: unknown[], load: Load) => EntityState | null;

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

/** The hydrator gives null for a row with no key, which an outer join found no match for. */
export function hydratorOf({ start, row: shape }: ResultField): Hydrator {
  const mapper = (shape!.entity as Mapper).configure();
  const columns = shape!.keys.map((key) => mapper.table.column(key));
  if (!(mapper.table instanceof MappedTable)) return classHydrator(mapper, columns, start);
  const locate = (column: TableColumn): number | undefined =>
    columns.includes(column) ? start + columns.indexOf(column) : undefined;
  return variantReader<Load, EntityState>(mapper, locate, (member, own) => {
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
    const { store } = load;
    const states = load.identity.of(mapper);
    const known = states.get(key);
    if (known && known.mapper !== mapper) replaceClass(known, load);
    else if (known) {
      const renews = store !== undefined && (load.refresh || isOlder(known, store, load));
      if (renews || known.partial) absorbRow(known, makeSnapshot(row), renews, load);
      return known;
    }
    const entity = makeFields(row);
    // A constructor may have used the relations that have just been replaced.
    const state = mapper.construct
      ? Object.assign(stateOf(entity), { holders: undefined })
      : attachState(entity, mapper);
    for (let at = 0; at < missing.length; at++) hideColumn(state, missing[at]);
    state.saved = makeSnapshot(row);
    state.partial = missing.length > 0;
    state.hydrated = true;
    state.key = key;
    state.status = store ? 'persistent' : 'detached';
    states.add(state);
    if (store) {
      state.tracker = store;
      state.loadedAt = tickOf(load);
      store.watchList.watch(state);
    }
    load.made(state);
    return state;
  };
}

/** The tick that an object gets with its row. */
function tickOf({ store, readAt, outrun }: Load): number {
  return outrun ? 0 : (readAt ?? store!.clock);
}

function isOlder(state: EntityState, store: Store, { readAt }: Load): boolean {
  if (store.isFresh(state)) return false;
  return readAt === undefined || (state.loadedAt < readAt && (store.renewedAt!.get(state) ?? 0) <= readAt);
}

function checkAbsent({ name }: Mapper, values: readonly unknown[]): null {
  if (values.every((value) => value === null)) return null;
  throw new AthanorError(
    'UNREADABLE_VALUE',
    `A row of ${name} has NULL in its @PrimaryKey. Choose properties that every row has.`,
  );
}

/** An object cannot change its class, so a row whose discriminator has changed gets a new one. */
function replaceClass(old: EntityState, { store }: Load): void {
  if (editedColumns(old).length > 0)
    throw new StaleDataError(`The row of this edited ${old.mapper.name} is of another class by now.`);
  store?.release(old);
}

/** Gives an object the columns that it lacks and, if `renews`, the row's other values. An unflushed edit always stays. */
function absorbRow(state: EntityState, row: readonly unknown[], renews: boolean, load: Load): void {
  const { mapper } = state;
  const saved = state.saved!;
  if (renews && row.some((value, index) => value === UNLOADED && saved[index] !== UNLOADED)) {
    load.outdated.push(state);
    renews = false;
  }
  // The edits were made to the version that the object has, and taking a newer one would hide the conflict.
  if (renews && mapper.version && editedColumns(state).length > 0) renews = false;
  if (renews) state.loadedAt = tickOf(load);
  const changed = mapper.table.columns.filter(({ index, type }) => {
    if (row[index] === UNLOADED) return false;
    return saved[index] === UNLOADED || (renews && !type.equals(row[index], saved[index]));
  });
  if (changed.length === 0) return;
  // Before any write, what is read stays true whatever is rolled back.
  if (state.undo || load.store?.journal.span.outermost.wroteAt !== undefined) load.store?.journal.remember(state);
  const next = [...saved];
  for (const column of changed) {
    if (!isEdited(state, column)) showSaved(state, column, row[column.index]);
    next[column.index] = row[column.index];
  }
  setSnapshot(state, next);
  if (renews) load.store!.renewedAt?.set(state, load.readAt ?? load.store!.clock);
  for (const holder of holdersOf(state)) if (holder instanceof ParentHolder && !holder.assigned) followKey(holder);
}

/** Moves the object between loaded collections after its foreign key was read anew. That is nothing to flush. */
function followKey(holder: ParentHolder): void {
  const edited = holder.relation.ownerColumns.some((column) => isEdited(holder.owner, column));
  const earlier = holder.target;
  const parent = currentParent(holder);
  if (edited) return;
  holder.orphaned = false;
  // A collection that was set without the object still does not want it.
  for (const { index } of parent && parent !== earlier ? holder.link.downs : []) {
    const members = parent!.holders?.[index];
    if (
      !(members instanceof MembersHolder) ||
      !members.exclusive ||
      members.changes?.get(holder.owner)?.shown !== false
    )
      continue;
    members.changes.delete(holder.owner);
    members.show(holder.owner, false);
  }
}
