import {
  buildsConcurrently,
  commentStatement,
  constraintName,
  createIndexStatement,
  createObjectStatement,
  createStatements,
  dropIndexStatement,
  dropObjectStatement,
  dropStatements,
  indexesOf,
  invalidMapping,
  locate,
  objectsOf,
  statementNode,
  type DdlDialect,
  type Executable,
  type SchemaObject,
  type Table,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import { runtimeOf, type Engine } from '../api/engine';

/** The tables to create or drop, and the objects that are asked for beside those that the tables need. */
export interface SchemaContents {
  readonly tables: readonly Table[];
  readonly objects: readonly SchemaObject[];
}

async function dialectFor(engine: Engine): Promise<DdlDialect> {
  const runtime = runtimeOf(engine);
  await runtime.prepareDialect();
  return runtime.dialect;
}

async function finds(connection: PooledConnection, query: Executable): Promise<boolean> {
  return (await connection.run(statementNode(query))).rows.length > 0;
}

async function sendAll(connection: PooledConnection, statements: readonly (string | undefined)[]): Promise<void> {
  await connection.sendAll(statements.filter((sql) => sql !== undefined).map((sql) => ({ sql, params: [] })));
}

/** Runs DDL in one transaction, unless the database would commit that at each statement. */
function runDdl(engine: Engine, work: (connection: PooledConnection) => Promise<void>): Promise<void> {
  return runtimeOf(engine).using((connection) =>
    engine.dialect.capabilities.ddlCommits ? work(connection) : connection.atomically(() => work(connection)),
  );
}

async function tablesThat(
  exist: boolean,
  tables: readonly Table[],
  connection: PooledConnection,
  dialect: DdlDialect,
): Promise<Table[]> {
  const chosen: Table[] = [];
  for (const table of tables) {
    if ((await finds(connection, dialect.ddl.tableExists(locate(table, dialect)))) === exist) chosen.push(table);
  }
  return chosen;
}

/** Creates those of the tables that do not exist, and whatever they need that does not. */
export async function createTables(engine: Engine, contents: SchemaContents): Promise<void> {
  const dialect = await dialectFor(engine);
  // Rendering everything first finds a table that this database cannot hold before any other is touched.
  createStatements(contents.tables, dialect);
  objectsOf(contents.tables, dialect, contents.objects);
  await runDdl(engine, async (connection) => {
    const missing = await tablesThat(false, contents.tables, connection, dialect);
    for (const object of objectsOf(missing, dialect, contents.objects)) {
      const exists = dialect.ddl.objects!.exists(object);
      if (await finds(connection, exists)) continue;
      await sendAll(connection, [createObjectStatement(object, dialect)]);
      if (await finds(connection, exists)) continue;
      throw invalidMapping(
        `The ${object.kind} "${object.name}" is hidden by another of that name. Give it a schema, or another name.`,
      );
    }
    await sendAll(connection, createStatements(missing, dialect));
  });
}

/** Drops those of the tables that exist, then those of their types and sequences that nothing else uses. */
export async function dropTables(engine: Engine, contents: SchemaContents): Promise<void> {
  const dialect = await dialectFor(engine);
  const owned = objectsOf(contents.tables, dialect, contents.objects).filter(
    ({ kind }) => kind !== 'schema' && kind !== 'extension',
  );
  await runDdl(engine, async (connection) => {
    await sendAll(connection, dropStatements(await tablesThat(true, contents.tables, connection, dialect), dialect));
    for (const object of owned.reverse()) {
      const { exists, used } = dialect.ddl.objects!;
      if (!(await finds(connection, exists(object))) || (await finds(connection, used(object)))) continue;
      await sendAll(connection, [dropObjectStatement(object, dialect)]);
    }
  });
}

/** Adds the indexes that existing tables lack, each in a statement of its own and outside any transaction. */
export async function createMissingIndexes(engine: Engine, tables: readonly Table[]): Promise<void> {
  const dialect = await dialectFor(engine);
  const indexes = tables.flatMap((table) => indexesOf(table, dialect));
  const statements = indexes.map((index) => createIndexStatement(index, dialect));
  await runtimeOf(engine).using(async (connection) => {
    for (const [position, index] of indexes.entries()) {
      const query = dialect.ddl.indexExists(locate(index.table, dialect), constraintName(index, dialect));
      const [found] = (await connection.run(statementNode(query))).rows;
      // A concurrent build that fails leaves an index that slows writes and serves no query.
      const halfBuilt = found?.[0] === false && buildsConcurrently(index, dialect);
      if (found && !halfBuilt) continue;
      await sendAll(connection, [
        halfBuilt ? dropIndexStatement(index, dialect) : undefined,
        statements[position],
        index.comment && commentStatement(index, dialect),
      ]);
    }
  });
}
