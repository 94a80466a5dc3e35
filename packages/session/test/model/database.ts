/** Fills and reads the tables by SQL text, so that the comparison does not depend on the mapping code under test. */
import { createAll, dropAll, param, sql, type Engine } from 'athanor';
import { classOf } from './entities';
import type { Model } from './model';
import { SCHEMAS, type Kind, type Link, type Schema } from './schema';
import { isLink, rowsOfPair, type Row } from './tables';

export type Cells = Record<string, unknown>;

export interface Database {
  /** As the option `--database` takes it. */
  name: string;
  engine: Engine;
}

export interface Reader {
  execute(statement: never, params: never): Promise<{ rows: unknown }>;
}

const CLASSES = SCHEMAS.flatMap(({ concrete }) => concrete.map(classOf));

export async function createTables(engine: Engine): Promise<void> {
  await dropTables(engine);
  await createAll(engine, CLASSES);
}

export function dropTables(engine: Engine): Promise<void> {
  return dropAll(engine, CLASSES);
}

export function columnName(property: string): string {
  return property === 'size' ? 'size_width' : property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

export function literal(value: unknown): string {
  return typeof value === 'string' ? `'${value}'` : String(value);
}

/** The table that holds a field of this kind. */
export function tableOf(kind: Kind, field: string): string {
  const isOwn =
    kind.spec.has?.some((name) => name === field) || kind.links.some((l) => l.name === field && l.child === kind);
  return isOwn ? kind.table : kind.tables[0];
}

/** A link's key properties, as they are for a child of this parent. */
export function foreignKey(model: Model, link: Link, parent: Row | undefined): Cells {
  const key = parent ? model.keyOf(parent, link.targets) : [];
  return Object.fromEntries(link.columns.map((column, at) => [column, parent ? key[at] : null]));
}

/** What each table must hold for a stored row, apart from its version and its position. */
export function cellsOf(model: Model, row: Row): Record<string, Cells> {
  const { kind, name, values } = row;
  const id = kind.spec.key ? {} : { id: model.ids.get(name) };
  const cells: Record<string, Cells> = Object.fromEntries(kind.tables.map((table) => [table, { ...id }]));
  const root = cells[kind.tables[0]];
  root.name = name;
  if ((kind.base ?? kind).spec.root === 'discriminator') root.kind = kind.name;
  for (const [field, value] of Object.entries(values))
    if (!isLink(kind, field) && field !== 'position') cells[tableOf(kind, field)][columnName(field)] = value;
  if ('size' in values) root.size_height = 1;
  for (const link of kind.links) {
    const key = foreignKey(model, link, model.stored.rows.get(values[link.name] as string));
    for (const column of link.columns) cells[tableOf(kind, link.name)][columnName(column)] = key[column];
  }
  return cells;
}

export function tablesOf(schema: Schema): string[] {
  return [...new Set(schema.concrete.flatMap(({ tables }) => tables))];
}

/** The keys in a link table for one of the model's pairs. */
export function pairCells(model: Model, key: string): unknown[] {
  return rowsOfPair(key).map((name) => model.keyOf(model.stored.row(name))[0]);
}

export function whereKey(model: Model, row: Row): string {
  const key = model.keyOf(row);
  return row.kind.key.map((property, at) => `${property} = ${literal(key[at])}`).join(' AND ');
}

export function assignments(cells: Cells): string {
  return Object.entries(cells)
    .map(([property, value]) => `${columnName(property)} = ${literal(value)}`)
    .join(', ');
}

/** Links that may point to a row which is inserted later. They are set last, and cleared first. */
function lateLinks({ links, kinds }: Schema): Link[] {
  return links.filter(({ child, parent }) => kinds.indexOf(parent) >= kinds.indexOf(child));
}

const statements = new Map<string, unknown>();

/** Runs text with `?` for its parameters. The few shapes are compiled and prepared once. */
async function run(reader: Reader, text: string, values: unknown[] = []): Promise<Cells[]> {
  if (!statements.has(text)) {
    const [first, ...rest] = text.split('?');
    let statement = sql.raw(first);
    for (const [at, piece] of rest.entries()) statement = sql`${statement}${param(`p${at}`)}${sql.raw(piece)}`;
    statements.set(text, statement);
  }
  const params = Object.fromEntries(values.map((value, at) => [`p${at}`, value]));
  return (await reader.execute(statements.get(text) as never, params as never)).rows as Cells[];
}

function insertRow(reader: Reader, table: string, cells: Cells): Promise<unknown> {
  const columns = Object.keys(cells);
  return run(reader, `INSERT INTO ${table} (${columns}) VALUES (${columns.map(() => '?')})`, Object.values(cells));
}

function initialCells(schema: Schema, model: Model, row: Row): Record<string, Cells> {
  const { kind, name } = row;
  const cells = cellsOf(model, row);
  if (kind.features.includes('version')) cells[kind.tables[0]].version = 1;
  for (const link of kind.links) {
    const own = cells[tableOf(kind, link.name)];
    if (lateLinks(schema).includes(link)) for (const column of link.columns) own[columnName(column)] = null;
    if (link.shape === 'list')
      own.position = model.stored.children(link, model.stored.parent(link, name)!).indexOf(row);
  }
  return cells;
}

/** Replaces the rows of one family's tables by the model's. */
export async function fillTables(engine: Engine, schema: Schema, model: Model): Promise<void> {
  const { stored } = model;
  const tables = tablesOf(schema);
  const late = lateLinks(schema);
  const cells = stored.all().map((row) => initialCells(schema, model, row));
  await engine.transaction(async (connection) => {
    for (const link of late)
      await run(connection, `UPDATE ${link.child.table} SET ${assignments(foreignKey(model, link, undefined))}`);
    for (const table of [...tables, ...schema.pairs.map((pair) => pair.table)].reverse())
      await run(connection, `DELETE FROM ${table}`);
    for (const table of tables) for (const row of cells) if (row[table]) await insertRow(connection, table, row[table]);
    for (const link of late) {
      for (const { name } of stored.all(link.child).filter(({ values }) => values[link.name] !== null)) {
        const keys = [stored.parent(link, name)!, name].map((each) => model.ids.get(each));
        await run(connection, `UPDATE ${link.child.table} SET ${columnName(link.columns[0])} = ? WHERE id = ?`, keys);
      }
    }
    for (const key of stored.pairs) {
      const [left, right] = pairCells(model, key);
      const { table } = schema.pairs.find(({ name }) => key.startsWith(`${name} `))!;
      await insertRow(connection, table, { left_key: left, right_key: right });
    }
  });
}

export function readTable(reader: Reader, table: string): Promise<Cells[]> {
  return run(reader, `SELECT * FROM ${table}`);
}
