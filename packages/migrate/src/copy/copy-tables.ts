import {
  addConstraintStatement,
  checkOptions,
  createObjectStatement,
  createTableStatements,
  invalidOption,
  JSON_NULL,
  objectsOf,
  type Table,
} from '@athanor/compiler';
import { insert, select } from '@athanor/core';
import type { Engine } from '@athanor/engine';
import { withDatabase, type Database } from '../database';
import { withKeysSuspended } from '../run/rebuild';
import { portableTables, portableValue } from './portable';

/** What `copyTables` accepts. */
export interface CopyOptions {
  /** Called after each batch, with the rows of that table that have been copied so far. */
  onProgress?(progress: { readonly table: string; readonly rows: number }): void;
}

/** What was copied. */
export interface CopyResult {
  /** The number of rows, by table. */
  readonly rows: Readonly<Record<string, number>>;
  /** What the new tables lack. */
  readonly warnings: readonly string[];
}

const BATCH = 1000;

async function copyRows(
  source: Database,
  target: Database,
  from: Table,
  to: Table,
  { onProgress }: CopyOptions,
): Promise<number> {
  const batch: Record<string, unknown>[] = [];
  let rows = 0;
  async function send(): Promise<void> {
    rows += batch.length;
    await target.connection.execute(insert(to as Table<unknown, unknown>), batch.splice(0) as never);
    onProgress?.({ table: from.label, rows });
  }
  // JSON's null reads as SQL's does, so the database is asked which it is.
  const json = from.columns.filter(({ type }) => type.kind === 'json');
  const own = from.ownColumns;
  const selection = Object.fromEntries([
    ...from.columns.map(({ key, index }) => [`c${index}`, own[key]]),
    ...json.map(({ key, index }) => [`n${index}`, own[key].isNull()]),
  ]);
  for await (const row of source.connection.stream(select(selection).from(from)) as AsyncIterable<
    Record<string, unknown>
  >) {
    const cells = from.columns.map(({ key, type, index }) => {
      const value = row[`c${index}`];
      return [
        key,
        value === null && row[`n${index}`] === false ? JSON_NULL : portableValue(value, type, to.columns[index].type),
      ];
    });
    if (batch.push(Object.fromEntries(cells)) === BATCH) await send();
  }
  if (batch.length > 0) await send();
  return rows;
}

async function copyAll(
  source: Database,
  target: Database,
  tables: readonly Table[],
  options: CopyOptions,
): Promise<CopyResult> {
  const { dialect, tools, query } = target;
  const { tables: copies, warnings } = portableTables(tables);
  for (const copy of copies) {
    if ((await query(dialect.ddl.tableExists(copy))).length === 0) continue;
    throw invalidOption(`The target already has a table ${copy.label}. copyTables() only makes new ones.`);
  }
  // Foreign keys come last, so that rows may arrive in any order.
  const later = dialect.ddl.dropConstraint ? copies.flatMap((copy) => copy.foreignKeys) : [];
  const creation = copies.flatMap((copy) => createTableStatements(copy, dialect, later));
  const numbered = copies.flatMap((copy) => copy.columns.filter(({ identity }) => identity));
  const rows: [string, number][] = [];
  async function work(): Promise<void> {
    for (const object of objectsOf(copies, dialect)) {
      if ((await query(dialect.ddl.objects!.exists(object))).length === 0)
        await query(createObjectStatement(object, dialect)!);
    }
    for (const statement of creation) await query(statement);
    for (const [at, table] of tables.entries())
      rows.push([table.label, await copyRows(source, target, table, copies[at], options)]);
    for (const key of later) await query(addConstraintStatement(key, dialect));
    for (const statement of numbered.flatMap((column) => tools.alter.advanceIdentity?.(column) ?? []))
      await query(statement);
  }
  await source.connection.transaction(() => (tools.transactionalDdl ? withKeysSuspended(target, work) : work()), {
    readOnly: true,
    isolation: 'repeatable read',
  });
  return { rows: Object.fromEntries(rows), warnings };
}

/**
 * Creates these tables in another database, with portable types, and copies their rows as of one moment. A value that the
 * target cannot hold exactly fails the copy. Where the target's schema changes can be rolled back, it is all or nothing.
 *
 * @example
 * await copyTables((await reflect(source)).tables, source, target);
 */
export async function copyTables(
  tables: readonly Table[],
  source: Engine,
  target: Engine,
  options: CopyOptions = {},
): Promise<CopyResult> {
  checkOptions('copyTables()', options, ['onProgress']);
  if (source === target) throw invalidOption('copyTables() needs two engines, one for each database.');
  return withDatabase(source, (from) => withDatabase(target, (to) => copyAll(from, to, tables, options)));
}
