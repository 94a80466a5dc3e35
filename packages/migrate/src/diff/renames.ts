/** Renames are made in the catalog first, so that the comparison sees only what else has changed. */
import { invalidOption, isPlainObject, nameSql } from '@athanor/compiler';
import type { Catalog, CatalogIndex, CatalogTable } from '@athanor/engine';
import { labelOf, type Tooling } from '../database';
import { withColumnRenamed } from '../text/sql';

/** New names by old ones: `{ customer: 'client', 'client.name': 'full_name' }`. A column's table may go by either name. */
export type Renames = Readonly<Record<string, string>>;

export interface Renamed {
  readonly catalog: Catalog;
  readonly up: readonly string[];
  readonly down: readonly string[];
  readonly summary: readonly string[];
  /** The tables, by their new names, whose made-up names for constraints are now out of date. */
  readonly touched: ReadonlySet<string>;
}

function withColumn(table: CatalogTable, from: string, to: string, quoted: string): CatalogTable {
  const one = (name: string): string => (name === from ? to : name);
  const text = (sql: string | undefined): string | undefined => sql && withColumnRenamed(sql, from, quoted);
  const keyed = <T extends { readonly columns: readonly string[] }>(key: T): T => ({
    ...key,
    columns: key.columns.map(one),
  });
  const index = (given: CatalogIndex): CatalogIndex => ({
    ...given,
    parts: given.parts.map((part) => ({
      ...part,
      column: part.column && one(part.column),
      expression: text(part.expression),
    })),
    where: text(given.where),
    include: given.include?.map(one),
  });
  const partitionBy = table.options?.partitionBy as { columns: string[] } | undefined;
  return {
    ...table,
    columns: table.columns.map((column) => ({
      ...column,
      name: one(column.name),
      computed: text(column.computed),
      extra: text(column.extra),
    })),
    primaryKey: table.primaryKey && keyed(table.primaryKey),
    uniques: table.uniques.map(keyed),
    foreignKeys: table.foreignKeys.map(keyed),
    checks: table.checks.map((check) => ({ ...check, condition: text(check.condition)! })),
    indexes: table.indexes.map(index),
    exclusions: table.exclusions?.map(index),
    options: { ...table.options, partitionBy: partitionBy && keyed(partitionBy) },
  };
}

export function applyRenames({ dialect, tools: { alter } }: Tooling, catalog: Catalog, renames: Renames): Renamed {
  if (!isPlainObject(renames) || Object.values(renames).some((name) => typeof name !== 'string' || name === '')) {
    throw invalidOption("Renames give each new name by the old one, such as { 'customer.name': 'full_name' }.");
  }
  const tables = [...catalog.tables];
  const [up, down, summary] = [[], [], []] as string[][];
  const touched = new Set<number>();
  const isTable = ([from]: [string, string]): boolean => catalog.tables.some((table) => labelOf(table) === from);
  function changeKeysTo(target: CatalogTable, change: (key: CatalogTable['foreignKeys'][number]) => object): void {
    tables.forEach((table, at) => {
      const leads = (key: CatalogTable['foreignKeys'][number]): boolean => labelOf(key.target) === labelOf(target);
      if (!table.foreignKeys.some(leads)) return;
      tables[at] = {
        ...table,
        foreignKeys: table.foreignKeys.map((key) => (leads(key) ? { ...key, ...change(key) } : key)),
      };
      touched.add(at);
    });
  }

  for (const [from, given] of Object.entries(renames).filter(isTable)) {
    const at = catalog.tables.findIndex((table) => labelOf(table) === from);
    const table = tables[at];
    const target = {
      schema: table.schema,
      name: table.schema && given.startsWith(`${table.schema}.`) ? given.slice(table.schema.length + 1) : given,
    };
    if (tables.some((other) => labelOf(other) === labelOf(target))) {
      throw invalidOption(`${from} cannot be renamed to ${labelOf(target)}, which exists. Rename or drop that first.`);
    }
    up.push(alter.renameTable(table, target.name));
    down.unshift(alter.renameTable(target, table.name));
    summary.push(`Rename the table ${from} to ${target.name}`);
    tables[at] = { ...table, name: target.name };
    touched.add(at);
    changeKeysTo(table, () => ({ target }));
  }

  for (const [path, given] of Object.entries(renames).filter((entry) => !isTable(entry))) {
    const prefixes = (at: number): string[] => [tables[at], catalog.tables[at]].map((table) => `${labelOf(table)}.`);
    const columnAt = (at: number): string | undefined =>
      tables[at].columns.find(({ name }) => prefixes(at).some((prefix) => prefix + name === path))?.name;
    const at = tables.findIndex((_, place) => columnAt(place) !== undefined);
    if (at < 0)
      throw invalidOption(
        `The database has no table or column "${path}" to rename. Write a column as table.column, by their names in the database.`,
      );
    const [table, from] = [tables[at], columnAt(at)!];
    const to = given.slice(prefixes(at).find((prefix) => given.startsWith(prefix))?.length);
    if (table.columns.some(({ name }) => name === to))
      throw invalidOption(`${path} cannot be renamed to ${to}, which exists. Rename or drop that first.`);
    up.push(alter.renameColumn(table, from, to));
    down.unshift(alter.renameColumn(table, to, from));
    summary.push(`Rename the column ${labelOf(table)}.${from} to ${to}`);
    tables[at] = withColumn(table, from, to, nameSql(to, dialect));
    touched.add(at);
    changeKeysTo(table, (key) => ({ targetColumns: key.targetColumns.map((name) => (name === from ? to : name)) }));
  }
  return {
    catalog: { ...catalog, tables },
    up,
    down,
    summary,
    touched: new Set([...touched].map((at) => labelOf(tables[at]))),
  };
}
