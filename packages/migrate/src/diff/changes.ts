import {
  checkOptions,
  commentStatement,
  createIndexStatement,
  dropIndexStatement,
  invalidOption,
} from '@athanor/compiler';
import type { Catalog, Dialect, Engine } from '@athanor/engine';
import { labelOf, toolingOf, withDatabase, type Database, type Tooling } from '../database';
import { readCatalog, SCOPE_OPTIONS, type SchemaScope } from '../reflect/reflect';
import type { MigrationStep } from '../files/format';
import { backfillsOf } from './backfills';
import { compare, schemasOf } from './compare';
import { differencesOf, type SchemaDifference } from './describe';
import { lossesOf } from './losses';
import { reversed, type SchemaDiff } from './model';
import { planSteps } from './plan';
import { applyRenames, type Renames } from './renames';
import { contentsOf, type SchemaSource } from './sources';

/** A table or column that is going, beside others that are coming. */
export interface RenameQuestion {
  readonly subject: 'table' | 'column';
  /** Such as `customer` or `customer.name`. */
  readonly name: string;
  readonly candidates: readonly string[];
}

/** How renames are told from a drop and an addition. They are never guessed. */
export interface RenameOptions {
  readonly renames?: Renames;
  /** Asked about each table or column that `renames` does not cover. Give its new name, or undefined to drop it. */
  askRename?(question: RenameQuestion): Promise<string | undefined> | string | undefined;
}

/** The steps that bring a database into line with its entities, and the steps back. */
export interface MigrationPlan {
  /** Renames, the differences that are left, and any warnings. It is empty when there is nothing to do. */
  readonly summary: readonly string[];
  readonly up: readonly MigrationStep[];
  readonly down: readonly MigrationStep[];
  /** What each direction can lose. */
  readonly losses: { readonly up: readonly string[]; readonly down: readonly string[] };
  /** Indexes to build afterwards, outside any transaction. */
  readonly concurrent: { readonly up: readonly string[]; readonly down: readonly string[] };
  /** The drops that could be renames. */
  readonly possibleRenames: readonly RenameQuestion[];
}

function questionsOf({ tables }: SchemaDiff): RenameQuestion[] {
  return [
    ...tables.dropped.map((table) => ({
      subject: 'table' as const,
      name: labelOf(table),
      candidates: tables.added.filter(({ schema }) => schema === table.schema).map(({ name }) => name),
    })),
    ...tables.matched.flatMap(({ from, columns }) =>
      columns.dropped.map(({ name }) => ({
        subject: 'column' as const,
        name: `${labelOf(from)}.${name}`,
        candidates: columns.added.map((column) => column.name),
      })),
    ),
  ].filter(({ candidates }) => candidates.length > 0);
}

async function changesOf(
  tooling: Tooling,
  catalog: Catalog,
  sources: readonly SchemaSource[],
  options: SchemaScope & RenameOptions,
  asked: readonly string[] = [],
): Promise<MigrationPlan> {
  const { dialect } = tooling;
  const renamed = applyRenames(tooling, catalog, options.renames ?? {});
  const diff = await compare(tooling, renamed.catalog, contentsOf(sources), options, renamed.touched);
  const possibleRenames = questionsOf(diff);
  const declined = [...asked];
  for (const question of options.askRename ? possibleRenames.filter(({ name }) => !asked.includes(name)) : []) {
    const answer = await options.askRename!(question);
    declined.push(question.name);
    if (answer === undefined) continue;
    if (!question.candidates.includes(answer))
      throw invalidOption(`${question.name} can be renamed only to ${question.candidates.join(' or ')}.`);
    return changesOf(
      tooling,
      catalog,
      sources,
      { ...options, renames: { ...options.renames, [question.name]: answer } },
      declined,
    );
  }

  const up = planSteps(diff, tooling);
  const backfills = backfillsOf(diff, sources, dialect);
  const back = reversed(diff);
  // The indexes that are built later are dropped earlier, by the way back of their own.
  const matched = back.tables.matched.map((pair) => ({
    ...pair,
    parts: { ...pair.parts, dropped: pair.parts.dropped.filter((part) => !up.concurrent.includes(part as never)) },
  }));
  const down = planSteps({ ...back, tables: { ...back.tables, matched } }, tooling);
  return {
    summary: [...renamed.summary, ...differencesOf(diff, tooling).map(({ message }) => message), ...backfills.warnings],
    up: [...renamed.up, ...up.steps, ...backfills.steps],
    down: [...down.steps, ...renamed.down],
    losses: { up: lossesOf(diff, tooling), down: lossesOf(back, tooling) },
    concurrent: {
      up: up.concurrent.flatMap((index) =>
        [createIndexStatement(index, dialect), (index.comment && commentStatement(index, dialect)) || []].flat(),
      ),
      down: up.concurrent.map((index) => dropIndexStatement(index, dialect)),
    },
    possibleRenames: possibleRenames.filter(({ name }) => !declined.includes(name)),
  };
}

export async function changesIn(
  database: Database,
  sources: readonly SchemaSource[],
  options: SchemaScope & RenameOptions,
): Promise<MigrationPlan> {
  return changesOf(database, await readCatalog(database, options, schemasOf(contentsOf(sources))), sources, options);
}

export async function driftIn(
  database: Database,
  sources: readonly SchemaSource[],
  scope: SchemaScope,
): Promise<SchemaDifference[]> {
  const contents = contentsOf(sources);
  const catalog = await readCatalog(database, scope, schemasOf(contents));
  return differencesOf(await compare(database, catalog, contents, scope), database);
}

/**
 * Plans the changes from a catalog to these entities, with no connection. Expressions are then compared by their text
 * alone, so one that the database has reworded counts as changed.
 */
export async function planMigration(
  dialect: Dialect,
  catalog: Catalog,
  sources: readonly SchemaSource[],
  options: SchemaScope & RenameOptions = {},
): Promise<MigrationPlan> {
  checkOptions('planMigration()', options, [...SCOPE_OPTIONS, 'renames', 'askRename']);
  return changesOf(toolingOf(dialect), catalog, sources, options);
}

/**
 * Lists the ways in which a database is not as these entities, tables and sequences declare. It writes nothing.
 *
 * @example
 * expect(await checkSchema(engine, [Customer, Order])).toEqual([]);
 */
export async function checkSchema(
  engine: Engine,
  sources: readonly SchemaSource[],
  options: SchemaScope = {},
): Promise<SchemaDifference[]> {
  checkOptions('checkSchema()', options, SCOPE_OPTIONS);
  return withDatabase(engine, (database) => driftIn(database, sources, options));
}
