/** Puts the rows of the catalog queries together. */
import type { CounterOptions, Located, ReferentialAction } from '@athanor/compiler';
import {
  groupRows,
  sqlTokens,
  type Catalog,
  type CatalogColumn,
  type CatalogForeignKey,
  type CatalogIndex,
  type CatalogKey,
  type CatalogQuery,
  type CatalogTable,
} from '@athanor/engine';
import { sequenceCounter } from '../sql/ddl';
import { standardQuotes, withoutCast } from './expressions';
import { queriesFor, SCHEMAS } from './queries';

type Row = Readonly<Record<string, unknown>>;
type Place = (schema: unknown, name: unknown) => Located;

const ACTIONS: readonly (ReferentialAction | undefined)[] = [undefined, 'cascade', 'set null', 'set default'];
/** The kinds of index that a mapping can declare. */
const CLUSTERED = 1;
const NONCLUSTERED = 2;
const SYSTEM_VERSIONED = 2;

const optional = (value: unknown): string | undefined => (value as string | null) ?? undefined;
const expression = (value: unknown): string | undefined =>
  value === null ? undefined : standardQuotes(value as string);
const whole = (text: unknown): number | bigint =>
  Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text as string);
const byName = (rows: readonly Row[]): Row[][] => [...groupRows(rows, ({ name }) => name as string).values()];
const namesOf = (rows: readonly Row[], field = 'column'): string[] => rows.map((row) => row[field] as string);

/** An alias type is given as the type that it stands for. */
function typeOf({ type, base, isAlias, bytes, precision, scale }: Row): string {
  const name = (isAlias || type === 'sysname' ? (base ?? type) : type) as string;
  if (/^n?(?:var)?char$|^(?:var)?binary$/.test(name))
    return `${name}(${bytes === -1 ? 'max' : (bytes as number) / (name.startsWith('n') ? 2 : 1)})`;
  if (name === 'decimal' || name === 'numeric') return `${name}(${precision}, ${scale})`;
  if (['datetime2', 'datetimeoffset', 'time'].includes(name)) return `${name}(${scale})`;
  return name === 'timestamp' ? 'rowversion' : name;
}

function sequenceOf(text: string | undefined, place: Place, own: string): Located | undefined {
  const [, name] = /^\(*NEXT VALUE FOR ((?:"(?:[^"]|"")*"\.?){1,2})\)*$/i.exec(text ?? '') ?? [];
  if (name === undefined) return undefined;
  const parts = sqlTokens(name).filter(({ kind }) => kind === 'name');
  return place(parts.at(-2)?.value ?? own, parts.at(-1)!.value);
}

function columnOf(row: Row, usual: Row, place: Place): CatalogColumn {
  const type = typeOf(row);
  const { seed, step, computed, collation } = row;
  const counter = {
    ...(seed !== '1' && { start: whole(seed ?? 1) }),
    ...(step !== '1' && { increment: whole(step ?? 1) }),
  };
  return {
    name: row.name as string,
    type,
    nullable: row.nullable as boolean,
    default: expression(row.default),
    sequence: sequenceOf(expression(row.default), place, usual.own as string),
    identity: seed === null ? undefined : counter,
    computed: computed === null ? undefined : expression(withoutCast(computed as string, type)),
    virtual: (computed !== null && !row.isPersisted) || undefined,
    collation: computed !== null || collation === usual.collation ? undefined : optional(collation),
    comment: optional(row.comment),
    serverOnUpdate: type === 'rowversion' || undefined,
    extra: row.isSparse ? 'SPARSE' : undefined,
  };
}

function indexOf(rows: readonly Row[], nullable: readonly string[]): CatalogIndex {
  const [{ name, isUnique, isDisabled, where, comment }] = rows;
  const keys = rows.filter(({ isIncluded }) => !isIncluded);
  const include = namesOf(rows.filter(({ isIncluded }) => isIncluded));
  const open = isUnique ? namesOf(keys).filter((column) => nullable.includes(column)) : [];
  // A filter that ends by leaving out the rows with a NULL is how a plain unique index is made here.
  const present = open.map((column) => `[${column.replaceAll(']', ']]')}] IS NOT NULL`).join(' AND ');
  let filter = optional(where);
  const skipsNulls = open.length > 0 && (filter === `(${present})` || filter?.endsWith(` AND ${present})`) === true);
  if (skipsNulls) filter = filter === `(${present})` ? undefined : `${filter!.slice(0, -` AND ${present})`.length)})`;
  return {
    name: name as string,
    parts: keys.map(({ column, descends }) => ({ column: column as string, order: descends ? 'desc' : undefined })),
    unique: (isUnique as boolean) || undefined,
    nullsNotDistinct: (open.length > 0 && !skipsNulls) || undefined,
    where: expression(filter ?? null),
    include: include.length > 0 ? include : undefined,
    comment: optional(comment),
    invalid: (isDisabled as boolean) || undefined,
  };
}

function keysOf(
  rows: readonly Row[],
  columns: readonly CatalogColumn[],
): Pick<CatalogTable, 'primaryKey' | 'uniques' | 'indexes'> {
  const nullable = columns.filter((column) => column.nullable).map(({ name }) => name);
  const all = byName(rows);
  const keyOf = (parts: readonly Row[]): CatalogKey => ({
    name: parts[0].name as string,
    columns: namesOf(parts),
    nullsNotDistinct: namesOf(parts).some((name) => nullable.includes(name)) || undefined,
  });
  return {
    primaryKey: all.filter(([{ isKey }]) => isKey).map(keyOf)[0],
    uniques: all.filter(([{ isConstraint }]) => isConstraint).map(keyOf),
    indexes: all
      .filter(([{ isKey, isConstraint, method }]) => !isKey && !isConstraint && (method as number) <= NONCLUSTERED)
      .map((parts) => indexOf(parts, nullable)),
  };
}

function foreignKeyOf(rows: readonly Row[], place: Place): CatalogForeignKey {
  const [{ name, targetSchema, targetName, onDelete, onUpdate }] = rows;
  return {
    name: name as string,
    columns: namesOf(rows),
    target: place(targetSchema, targetName),
    targetColumns: namesOf(rows, 'targetColumn'),
    onDelete: ACTIONS[onDelete as number],
    onUpdate: ACTIONS[onUpdate as number],
  };
}

function omittedOf(table: Row, indexes: readonly Row[]): string[] | undefined {
  const special = byName(indexes).filter(([{ method, isKey }]) => method !== (isKey ? CLUSTERED : NONCLUSTERED));
  const omitted = [
    ...(table.temporal === SYSTEM_VERSIONED ? ['system versioning'] : []),
    ...(table.inMemory ? ['memory-optimized storage'] : []),
    ...special.map(([{ name }]) => `the storage of the index ${name as string}`),
  ];
  return omitted.length > 0 ? omitted : undefined;
}

/** Leaves out each option that has the value it would get anyway. */
function unusualOptions(row: Row): CounterOptions {
  const options: Record<string, number | bigint | boolean> = row.cycle ? { cycle: true } : {};
  for (const name of ['increment', 'min', 'max', 'start'] as const)
    if (String(sequenceCounter(options)[name]) !== row[name]) options[name] = whole(row[name]);
  return row.cache === null ? options : { ...options, cache: row.cache as number };
}

export async function read(query: CatalogQuery, others: readonly string[]): Promise<Catalog> {
  const schemas = await query(SCHEMAS);
  const [usual] = schemas;
  const own = usual.own as string;
  const place: Place = (schema, name) => ({
    schema: schema === own ? undefined : (schema as string),
    name: name as string,
  });
  const queries = queriesFor([own, ...others]);
  const byObject = async (name: keyof typeof queries): Promise<(object: Row) => Row[]> => {
    const groups = groupRows(await query(queries[name]), ({ id }) => String(id));
    return ({ id }) => groups.get(String(id)) ?? [];
  };
  const objects = await query(queries.objects);
  const [columns, indexes] = [await byObject('columns'), await byObject('indexes')];
  const [foreignKeys, checks] = [await byObject('foreignKeys'), await byObject('checks')];
  const common = (object: Row): Located & Pick<CatalogTable, 'columns' | 'comment'> => ({
    ...place(object.schema, object.name),
    columns: columns(object).map((row) => columnOf(row, usual, place)),
    comment: optional(object.comment),
  });
  const tableOf = (object: Row): CatalogTable => {
    const table = common(object);
    return {
      ...table,
      ...keysOf(indexes(object), table.columns),
      foreignKeys: byName(foreignKeys(object)).map((rows) => foreignKeyOf(rows, place)),
      checks: checks(object).map(({ name, definition }) => ({
        name: name as string,
        condition: expression(definition)!,
      })),
      collation: usual.collation as string,
      omitted: omittedOf(object, indexes(object)),
    };
  };
  return {
    defaultSchema: own,
    schemas: namesOf(schemas, 'name'),
    tables: objects.filter(({ isView }) => !isView).map(tableOf),
    views: objects
      .filter(({ isView }) => isView)
      .map((view) => ({ ...common(view), definition: optional(view.definition) })),
    enums: [],
    domains: [],
    sequences: (await query(queries.sequences)).map((row) => ({
      ...place(row.schema, row.name),
      options: unusualOptions(row),
    })),
  };
}
