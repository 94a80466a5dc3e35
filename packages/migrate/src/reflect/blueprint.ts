/**
 * A blueprint holds the arguments that would declare a table, as data. The same one is made into a `Table`, mapped to a
 * class, or written as source, so that the three cannot disagree.
 */
import { codecOf, DEFAULT_NAMES, shortenName, type ColumnType, type NameParts } from '@athanor/compiler';
import {
  recipe,
  type CatalogForeignKey,
  type CatalogIndex,
  type CatalogTable,
  type CatalogView,
} from '@athanor/engine';
import { labelOf } from '../database';
import { optionsOf, registeredType, spelt, type BlueprintContext, type ColumnBlueprint } from './column-blueprint';
import { camelCase, Names, RESERVED_PROPERTIES } from '../text/names';
import { lazySql, made, presentEntries } from './recipes';

export interface KeyBlueprint {
  readonly source: CatalogForeignKey;
  readonly name: string | undefined;
  readonly columns: readonly ColumnBlueprint[];
  readonly target: Blueprint;
  readonly targetColumns: readonly ColumnBlueprint[];
  /** Whether an index begins with its columns. If none does, it must ask for none. */
  readonly covered: boolean;
}

export interface Blueprint {
  readonly source: CatalogTable;
  readonly isView: boolean;
  readonly columns: readonly ColumnBlueprint[];
  readonly foreignKeys: KeyBlueprint[];
  /** The table's options, except its foreign keys. */
  options: Record<string, unknown>;
  /** What the table has and this does not, each worded to follow "has". */
  readonly omitted: string[];
}

const NUMBERS = ['integer', 'bigint', 'decimal', 'opaque'];
const TEXTS = ['string', 'text'];

function begin(given: CatalogTable, isView: boolean, context: BlueprintContext): Blueprint {
  const overrides = given.columns.map(
    (column) => context.column?.(column, { schema: given.schema, name: given.name }) ?? {},
  );
  const chosenKey = given.columns.filter((_, at) => overrides[at].primaryKey).map(({ name }) => name);
  const source = given.primaryKey || chosenKey.length === 0 ? given : { ...given, primaryKey: { columns: chosenKey } };
  const names = new Names([...RESERVED_PROPERTIES, ...overrides.flatMap(({ property }) => property ?? [])]);
  const columns = source.columns.map((column, at): ColumnBlueprint => {
    const base =
      overrides[at].type ??
      registeredType(column.type, context) ??
      context.tools.recognize(column, context.catalog, source) ??
      recipe('t.opaque', column.type);
    const preferred = camelCase(column.name);
    const key =
      overrides[at].property ??
      names.claim(preferred, RESERVED_PROPERTIES.includes(preferred) ? `${preferred}Value` : preferred);
    return { source: column, key, base, type: spelt(base, column.type, context), options: {} };
  });
  return { source, isView, columns, foreignKeys: [], options: {}, omitted: [...(source.omitted ?? [])] };
}

function columnNamed(table: Blueprint, name: string): ColumnBlueprint {
  return table.columns.find(({ source }) => source.name === name)!;
}

/** The columns of each key and index that holds every row, in a B-tree. */
function generalIndexes({
  primaryKey,
  uniques,
  indexes,
}: CatalogTable): { columns: readonly string[]; unique: boolean }[] {
  return [
    ...[...(primaryKey ? [primaryKey] : []), ...uniques].map(({ columns, deferrable }) => ({
      columns,
      unique: !deferrable,
    })),
    ...indexes
      .filter(({ where, using, parts }) => !where && !using && parts.every(({ column }) => column !== undefined))
      .map(({ parts, unique = false }) => ({ columns: parts.map(({ column }) => column!), unique })),
  ];
}

export function isUniqueOver(table: CatalogTable, columns: readonly string[]): boolean {
  return generalIndexes(table).some((index) => index.unique && index.columns.every((name) => columns.includes(name)));
}

function conventional(
  kind: keyof typeof DEFAULT_NAMES,
  parts: NameParts,
  name: string | undefined,
  context: BlueprintContext,
): string | undefined {
  const usual = shortenName(DEFAULT_NAMES[kind](parts), context.dialect.capabilities.maxIdentifierBytes);
  return name === usual && !context.exact ? undefined : name;
}

function keyOf(
  table: Blueprint,
  source: CatalogForeignKey,
  all: Map<string, Blueprint>,
  context: BlueprintContext,
): KeyBlueprint | string {
  const target = all.get(labelOf(source.target));
  if (!target) return 'a table that was not read';
  const columns = source.columns.map((name) => columnNamed(table, name));
  const targetColumns = source.targetColumns.map((name) => columnNamed(target, name));
  if (
    targetColumns.length !== columns.length ||
    !targetColumns.every(Boolean) ||
    !isUniqueOver(target.source, source.targetColumns)
  ) {
    return 'columns that are not unique';
  }
  const actions = [source.onDelete, source.onUpdate];
  const mayEmpty = ({ source: column }: ColumnBlueprint): boolean =>
    column.nullable || (!actions.includes('set null') && column.default !== undefined);
  if (actions.some((action) => action?.startsWith('set')) && !columns.every(mayEmpty))
    return 'a NULL that its columns refuse';
  const parts = { table: table.source.name, columns: source.columns, target: source.target.name };
  // Where a key makes an index of its own name, the two cannot both be declared under it.
  const shared =
    !context.exact && [...table.source.indexes, ...table.source.uniques].some(({ name }) => name === source.name);
  const covered = generalIndexes(table.source).some((index) =>
    source.columns.every((name, at) => index.columns[at] === name),
  );
  const name = shared ? undefined : conventional('foreignKey', parts, source.name, context);
  return { source, name, columns, target, targetColumns, covered };
}

/** A key's two ends must hold the same sort of value, so an integer that refers to a bigint is read as one. */
function agreeOnTypes(keys: readonly KeyBlueprint[], context: BlueprintContext): Set<KeyBlueprint> {
  const kindOf = ({ base }: ColumnBlueprint): string => made<ColumnType>(base, context.tools).kind;
  const pairs = keys.flatMap((key) =>
    key.columns.map((column, at) => ({ key, column, target: key.targetColumns[at] })),
  );
  const clashes = (): typeof pairs =>
    pairs.filter(({ column, target }) => {
      const kinds = [kindOf(column), kindOf(target)];
      return kinds[0] !== kinds[1] && !kinds.every((kind) => TEXTS.includes(kind));
    });
  const changed = new Set<ColumnBlueprint>();
  for (let before = -1; before < changed.size;) {
    before = changed.size;
    for (const { column, target } of clashes()) {
      if (changed.has(column) || ![column, target].every((end) => NUMBERS.includes(kindOf(end)))) continue;
      changed.add(column);
      column.base = target.base;
      column.type = spelt(target.base, column.source.type, context);
    }
  }
  return new Set(clashes().map(({ key }) => key));
}

function indexOptions(table: Blueprint, index: CatalogIndex, context: BlueprintContext): unknown {
  const { parts, where, include, invalid: _, name: given, ...rest } = index;
  const keyNamed = (name: string): string => columnNamed(table, name).key;
  const columns = parts.map(({ column, expression, ...more }) => {
    const part = column === undefined ? { expression: lazySql(expression) } : { column: keyNamed(column) };
    return presentEntries(more).length > 0 ? { ...part, ...more } : (part.column ?? part.expression);
  });
  const names = parts.flatMap(({ column }) => column ?? []);
  const mayBeUnnamed = names.length === parts.length && !parts[0].with;
  const name = mayBeUnnamed
    ? conventional('index', { table: table.source.name, columns: names }, given, context)
    : given;
  const options = { name, columns, ...rest, where: lazySql(where), include: include?.map(keyNamed) };
  return presentEntries(options).length === 1 && columns.every((part) => typeof part === 'string') ? columns : options;
}

/** Gives partitioning columns their properties, and bounds their columns' values. */
function dialectOptions(table: Blueprint, { dialect, tools, exact }: BlueprintContext): unknown[] | undefined {
  const { collation } = table.source;
  const options: Record<string, unknown> = { ...table.source.options, ...(exact && collation && { collation }) };
  const by = options.partitionBy as { columns: string[] } | undefined;
  if (by) {
    const columns = by.columns.map((name) => columnNamed(table, name));
    let readable = true;
    const valueOf = (stored: unknown, { type }: ColumnBlueprint): unknown => {
      const { decode } = codecOf(dialect, made<ColumnType>(type, tools));
      const value = stored === null || stored === undefined || !decode ? stored : decode(stored);
      readable &&= value !== undefined || stored === undefined;
      return value;
    };
    const boundOf = (list?: unknown[]): unknown =>
      columns.length === 1 ? valueOf(list?.[0], columns[0]) : list?.map((stored, at) => valueOf(stored, columns[at]));
    const partitions = (options.partitions as Partial<Record<'from' | 'to' | 'in', unknown[]>>[] | undefined)?.map(
      (partition) => ({
        ...partition,
        from: boundOf(partition.from),
        to: boundOf(partition.to),
        in: partition.in?.map((stored) => valueOf(stored, columns[0])),
      }),
    );
    if (!readable) table.omitted.push('partitions whose bounds are not plain values');
    options.partitionBy = { ...by, columns: columns.map(({ key }) => key) };
    options.partitions = readable ? partitions : undefined;
  }
  const path = tools.exports.tableOptions;
  return path && presentEntries(options).length > 0 ? [recipe(path, options)] : undefined;
}

function tableOptions(table: Blueprint, context: BlueprintContext): Record<string, unknown> {
  const { name: tableName, schema, comment, primaryKey, uniques, checks, indexes, exclusions = [] } = table.source;
  const keysOf = (names: readonly string[]): string[] => names.map((name) => columnNamed(table, name).key);
  const listed = (list: readonly unknown[]): readonly unknown[] | undefined => (list.length > 0 ? list : undefined);
  const keyColumns = keysOf(primaryKey?.columns ?? []);
  const inOrder = table.columns
    .filter(({ key }) => keyColumns.includes(key))
    .every(({ key }, at) => key === keyColumns[at]);
  const key = {
    name: conventional('primaryKey', { table: tableName, columns: [] }, primaryKey?.name, context),
    columns: inOrder ? undefined : keyColumns,
  };
  const checkNames = new Names([...indexes, ...uniques].flatMap(({ name }) => name ?? []));
  return {
    schema,
    comment,
    primaryKey: presentEntries(key).length > 0 ? key : undefined,
    unique: listed(
      uniques.map((unique) => {
        const name = conventional('unique', { table: tableName, columns: unique.columns }, unique.name, context);
        const options = { ...unique, name, columns: keysOf(unique.columns) };
        return presentEntries(options).length === 1 ? options.columns : options;
      }),
    ),
    checks: listed(
      checks.map(({ name, condition }) => ({
        name: checkNames.claim(name ?? `ck_${tableName}`),
        check: lazySql(condition),
      })),
    ),
    indexes: listed(indexes.map((index) => indexOptions(table, index, context))),
    exclusions: listed(exclusions.map((index) => indexOptions(table, index, context))),
    dialectOptions: dialectOptions(table, context),
  };
}

function asTable({ schema, name, columns, comment }: CatalogView): CatalogTable {
  return { schema, name, columns, comment, uniques: [], checks: [], foreignKeys: [], indexes: [] };
}

/** The blueprints of a catalog's tables, then of its views. One that has no columns cannot be declared, and is left out. */
export function blueprintsOf(context: BlueprintContext): Blueprint[] {
  const { tables, views } = context.catalog;
  const blueprints = [
    ...tables.map((table) => begin(table, false, context)),
    ...views.map((view) => begin(asTable(view), true, context)),
  ].filter(({ columns }) => columns.length > 0);
  const byLabel = new Map(blueprints.map((table) => [labelOf(table.source), table]));
  const omit = (table: Blueprint, { columns, target }: CatalogForeignKey, reason: string): number =>
    table.omitted.push(`a foreign key from (${columns.join(', ')}) to ${labelOf(target)}, which involves ${reason}`);

  const keys = blueprints.flatMap((table) =>
    table.source.foreignKeys.flatMap((source) => {
      const key = keyOf(table, source, byLabel, context);
      if (typeof key !== 'string') return { table, key };
      omit(table, source, key);
      return [];
    }),
  );
  const clashing = agreeOnTypes(
    keys.map(({ key }) => key),
    context,
  );
  for (const { table, key } of keys) {
    if (clashing.has(key)) omit(table, key.source, 'columns of different types');
    else table.foreignKeys.push(key);
  }
  for (const table of blueprints) {
    for (const column of table.columns) Object.assign(column.options, optionsOf(column, table.source, context));
    table.options = tableOptions(table, context);
  }
  return blueprints;
}

/** A foreign key's options, except `references`. */
export function keyOptions({ source, name, columns, covered }: KeyBlueprint): Record<string, unknown> {
  const { onDelete, onUpdate, deferrable, match } = source;
  return {
    name,
    columns: columns.map(({ key }) => key),
    onDelete,
    onUpdate,
    deferrable,
    match,
    index: covered ? undefined : false,
  };
}

export function warningsOf(blueprints: readonly Blueprint[]): string[] {
  return blueprints.flatMap(({ source, omitted }) =>
    omitted.map((what) => `${labelOf(source)} has ${what}. That is left out.`),
  );
}
