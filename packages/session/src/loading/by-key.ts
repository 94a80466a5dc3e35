/** Loads rows by primary key: for `get`, and to bring objects up to date. */
import {
  describeValue,
  identityAt,
  invalidStatement,
  invalidValue,
  isPlainObject,
  undefinedInFilter,
  type Identity,
  type LockNode,
  type TableColumn,
} from '@athanor/compiler';
import {
  isStale,
  keysIn,
  scopeOfMapper,
  UNLOADED,
  valuesAt,
  type EntityState,
  type Mapper,
  type StoredState,
} from '@athanor/core';
import { isEdited } from '../dirty/snapshots';
import { groupBy } from '../group-by';
import type { UnitOfWork } from '../state/unit-of-work';
import { doubtfulKeys, isText } from './collation';
import type { Call } from './context';
import { readStates, runSelect } from './read-rows';

export type KeyValues = readonly unknown[];

/** Reads a key given as a value, as an array in the order of declaration, or as an object of properties. */
export function keyValues({ name, table }: Mapper, key: unknown): KeyValues {
  const { primaryKey } = table;
  const isComposite = primaryKey.length > 1;
  let values: KeyValues = [key];
  if (isPlainObject(key)) {
    for (const property of Object.keys(key)) {
      if (!primaryKey.includes(table.column(property)))
        throw invalidValue(`${name}.${property}`, 'is not part of the primary key');
    }
    values = primaryKey.map((column) => key[column.key]);
  } else if (isComposite) {
    if (!Array.isArray(key) || key.length !== primaryKey.length) {
      const shape = primaryKey.map((column) => column.key).join(', ');
      throw invalidValue(`The key of ${name}`, `is given as { ${shape} } or [${shape}], but got ${describeValue(key)}`);
    }
    values = key;
  }
  for (let index = 0; index < values.length; index++) {
    const { type, label } = primaryKey[index];
    if (values[index] === undefined) throw undefinedInFilter(label);
    const problem = values[index] === null ? undefined : type.definition.check(values[index]);
    if (problem !== undefined) throw invalidValue(label, problem);
  }
  return values;
}

export function keyIdentity({ table }: Mapper): (key: KeyValues) => Identity | undefined {
  return identityAt(table.primaryKey.map(({ type }) => type));
}

export function storedKeyOf({ mapper, snapshot }: StoredState): KeyValues {
  return valuesAt(snapshot, mapper.table.primaryKey);
}

export function findByKey({ identity }: UnitOfWork, mapper: Mapper, key: KeyValues): StoredState | undefined {
  return identity.find(mapper, mapper.derive(keyIdentity)(key));
}

/** Whether a narrower query left out a column that is normally loaded. */
export function lacksDefaults({ partial, mapper, snapshot }: StoredState): boolean {
  return partial && mapper.defaultColumns.some(({ index }) => snapshot[index] === UNLOADED);
}

/** Whether `get` can answer with this object and no query. */
export function isCurrent(unitOfWork: UnitOfWork, state: StoredState): boolean {
  if (!unitOfWork.isFresh(state) || lacksDefaults(state) || state.mapper.filtered) return false;
  return !state.mapper.table.primaryKey.some((column) => isEdited(state, column));
}

export interface KeyQuery {
  /** Columns to load besides the usual ones. */
  readonly also?: readonly TableColumn[];
  readonly lock?: LockNode;
}

/** Returns the object for each key, or undefined. An object that is in the `Session` gets every column that it had. */
export async function loadByKeys(
  call: Call,
  mapper: Mapper,
  keys: readonly KeyValues[],
  query: KeyQuery = {},
): Promise<(StoredState | undefined)[]> {
  const { table, shape } = mapper;
  if (shape.options.abstract)
    throw invalidStatement(
      `${mapper.name} is abstract, so a key does not tell its rows apart. Get one of its subclasses.`,
    );
  const identify = mapper.derive(keyIdentity);
  const known = call.load.identity.of(mapper);
  const wanted = [...new Map(keys.map((key) => [identify(key), key]))].filter(([identity]) => identity !== undefined);
  if (wanted.length === 0) return keys.map(() => undefined);
  let columns: TableColumn[] | undefined;
  if (mapper.deferred.size > 0) {
    const usual = [...mapper.defaultColumns, ...(query.also ?? [])];
    const atHand = wanted.flatMap(([identity]) => known.get(identity) ?? []);
    const had = ({ index }: TableColumn): boolean => atHand.some(({ snapshot }) => snapshot[index] !== UNLOADED);
    columns = table.columns.filter((column) => usual.includes(column) || had(column));
  }
  const scope = scopeOfMapper(mapper);
  const select = async (list: readonly KeyValues[]): Promise<(StoredState | null)[]> => {
    const where = keysIn(scope.nodes(table.primaryKey), list);
    const selections = [{ value: scope.row(columns) }];
    const result = await runSelect(call, { kind: 'select', selections, from: [table], where, lock: query.lock });
    return readStates(result, call.load);
  };
  const states = await select(wanted.map(([, key]) => key));
  const found = new Map<Identity | undefined, StoredState | null | undefined>(
    states.map((state) => [state?.key, state]),
  );
  if (wanted.length === 1) found.set(wanted[0][0], states[0]);
  else if (table.primaryKey.some(isText)) {
    const doubtful = new Set(doubtfulKeys(new Map(wanted), found.keys()));
    for (const [identity, key] of wanted) if (doubtful.has(identity)) found.set(identity, (await select([key]))[0]);
  }
  return keys.map((key) => found.get(identify(key)) ?? undefined);
}

export function groupByMapper<State extends EntityState>(states: Iterable<State>): Map<Mapper, State[]> {
  return groupBy(states, ({ mapper }) => mapper);
}

/** Reads the rows of stored objects again, by one query for each class. Returns those whose rows are gone. */
export async function reload(call: Call, states: Iterable<StoredState>, query?: KeyQuery): Promise<StoredState[]> {
  const gone: StoredState[][] = [];
  for (const [mapper, group] of groupByMapper(states)) {
    const found = await loadByKeys({ ...call, everyRow: true }, mapper, group.map(storedKeyOf), query);
    gone.push(group.filter((_, index) => !found[index]));
  }
  return gone.flat();
}

/** Whether the columns are all in the primary key, and so say the same of a row for as long as it is that row. */
export function arePrimaryKey({ table }: Mapper, columns: readonly TableColumn[]): boolean {
  return columns.every((column) => table.primaryKey.includes(column));
}

/** Reads again the stale objects whose values in these columns are about to be used to find other rows. */
export async function refreshColumns(
  call: Call,
  states: readonly StoredState[],
  columns: readonly TableColumn[],
): Promise<void> {
  const { unitOfWork } = call.load;
  const stale = states.filter(
    (state) => isStale(state) && unitOfWork?.isPersistent(state) && !arePrimaryKey(state.mapper, columns),
  );
  if (stale.length > 0) await reload(call, stale);
}

/** Reads again the objects that a narrower query could not refresh. */
export async function reloadOutdated(call: Call): Promise<void> {
  const { outdated, lock } = call.load;
  if (outdated.length === 0) return;
  await reload(call, new Set(outdated), { lock });
  outdated.length = 0;
}
