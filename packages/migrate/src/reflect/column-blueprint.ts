/** From a catalog's column to the type and options that would declare it. */
import {
  codecOf,
  ColumnType,
  expressionSql,
  familyOf,
  now,
  requireType,
  snakeCase,
  type Located,
} from '@athanor/compiler';
import { recipe, Recipe, type Catalog, type CatalogColumn, type CatalogTable } from '@athanor/engine';
import { labelOf, type Tooling } from '../database';
import { constantOf, normalized } from '../text/sql';
import { lazySql, made, MethodCall } from './recipes';

/** What to change about one reflected column. */
export interface ColumnOverride {
  readonly type?: ColumnType;
  /** The default is the column's name in camelCase. */
  readonly property?: string;
  /** Makes it the key, or a part of the key, of a table or view that has none, so that a class can be mapped. */
  readonly primaryKey?: boolean;
}

/** How a program's own types take the place of the ones that Athanor would choose. */
export interface TypeChoices {
  /** Types by SQL name. `geometry` covers `geometry(Point,4326)`, unless that has an entry too. */
  readonly types?: Readonly<Record<string, ColumnType>>;
  /** Called for each column of each table and view. */
  column?(column: CatalogColumn, table: Located): ColumnOverride | undefined;
}

export interface BlueprintContext extends Tooling, TypeChoices {
  readonly catalog: Catalog;
  /** Keeps the catalog's own spellings and names, for comparing and restoring, instead of the most readable ones. */
  readonly exact?: boolean;
}

export interface ColumnBlueprint {
  readonly source: CatalogColumn;
  readonly key: string;
  /** Before it is given the column's own SQL type. */
  base: Recipe | ColumnType;
  type: Recipe | ColumnType;
  readonly options: Record<string, unknown>;
}

export function registeredType(
  sqlType: string,
  { types = {}, tools, catalog }: BlueprintContext,
): ColumnType | undefined {
  const entries = Object.entries(types);
  if (entries.length === 0) return undefined;
  const canonical = (text: string): string => tools.canonicalType(text, catalog.defaultSchema).toLowerCase();
  const unsized = (text: string): string => canonical(text).replace(/\(.*\)/s, '');
  const [name, type] =
    entries.find(([key]) => canonical(key) === canonical(sqlType)) ??
    entries.find(([key]) => !key.includes('(') && unsized(key) === unsized(sqlType)) ??
    [];
  return name === undefined ? undefined : requireType(`The entry "${name}" of types`, type!);
}

/** Has a type declare the SQL type that the column really has. */
export function spelt(base: Recipe | ColumnType, sqlType: string, context: BlueprintContext): Recipe | ColumnType {
  const { dialect, tools, catalog, exact } = context;
  const canonical = (text: string): string => (exact ? text : tools.canonicalType(text, catalog.defaultSchema));
  if (canonical(codecOf(dialect, made<ColumnType>(base, tools)).ddl) === canonical(sqlType)) return base;
  return recipe('t.declaredAs', base, { [familyOf(dialect)]: sqlType });
}

function defaultOf(column: CatalogColumn, type: ColumnType, context: BlueprintContext): unknown {
  const { catalog, dialect, exact } = context;
  if (column.default === undefined) return undefined;
  const drawn = column.sequence && catalog.sequences.find((other) => labelOf(other) === labelOf(column.sequence!));
  if (drawn) {
    const { name, schema, options } = drawn;
    const declared = new Recipe('sequence', [name, { schema, ...options }], { shared: labelOf(drawn) });
    return new MethodCall(declared, type.kind === 'bigint' ? 'nextBigint' : 'next');
  }
  const constant = constantOf(column.default, type, dialect);
  if (constant === null) return undefined;
  if (exact) return recipe('sql.raw', column.default);
  const isNow =
    type.kind === 'timestamp' && normalized(column.default) === normalized(expressionSql(now().node, dialect));
  return constant ?? (isNow ? recipe('now') : recipe('sql.raw', column.default));
}

/** Whether it is numbered by a sequence that was made for it, as a serial column is. */
export function isSerial({ sequence }: CatalogColumn, catalog: Catalog): boolean {
  return catalog.sequences.some((other) => sequence && other.owned && labelOf(other) === labelOf(sequence));
}

export function optionsOf(
  column: Pick<ColumnBlueprint, 'source' | 'key' | 'type'>,
  table: CatalogTable,
  context: BlueprintContext,
): Record<string, unknown> {
  const { source, key } = column;
  const { dialect, tools, catalog, exact } = context;
  const type = made<ColumnType>(column.type, tools);
  const keys = table.primaryKey?.columns ?? [];
  const inKey = keys.includes(source.name);
  const counts = (type.kind === 'integer' || type.kind === 'bigint') && !type.definition.converts;
  const lone = inKey && keys.length === 1 && counts;
  const serial = lone && !exact && isSerial(source, catalog);
  const identity = counts ? source.identity : undefined;
  const plainIdentity = identity && Object.keys(identity).length === 0;
  const serverDefault = serial ? undefined : defaultOf(source, type, context);
  const refers = table.foreignKeys.some(({ columns }) => columns.includes(source.name));
  const generated = lone && (identity || serial || serverDefault instanceof MethodCall);
  const generatedAnyway = lone && !refers && serverDefault === undefined && source.computed === undefined;
  return {
    name: snakeCase(key) === source.name ? undefined : source.name,
    primaryKey: inKey || undefined,
    generated: lone && Boolean(generated) !== generatedAnyway ? Boolean(generated) : undefined,
    identity: plainIdentity ? !lone || undefined : identity,
    nullable: (source.nullable && !inKey) || undefined,
    serverDefault,
    serverOnUpdate: inKey ? undefined : source.serverOnUpdate,
    computed: lazySql(source.computed),
    virtual: source.virtual,
    collation: source.collation === undefined ? undefined : { [familyOf(dialect)]: source.collation },
    comment: source.comment,
  };
}
