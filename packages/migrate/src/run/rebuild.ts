import { UnsupportedError } from '@athanor/compiler';
import { DatabaseError, type RebuildSyntax } from '@athanor/engine';
import type { Database } from '../database';
import { MigrationError } from '../errors';
import type { RebuildStep, MigrationStep } from '../files/format';

export function rebuildSyntax({ tools, dialect }: Database): RebuildSyntax {
  if (tools.rebuild) return tools.rebuild;
  throw new UnsupportedError(dialect.name, 'a step that rebuilds a table');
}

/** Whether it may drop a table, which would set off the cascades of the tables that refer to it. */
export function dropsTable(step: MigrationStep): boolean {
  return typeof step === 'object' || /\bDROP\s+TABLE\b/i.test(String(step));
}

/** One transaction. Where tables are rebuilt, foreign keys are off within it, and are checked before it commits. */
export async function withKeysSuspended(database: Database, work: () => Promise<void>): Promise<void> {
  const { connection, query, tools } = database;
  const { rebuild } = tools;
  if (!rebuild) return connection.transaction(work);
  const restoring = await rebuild.restore(query);
  try {
    for (const statement of rebuild.suspend) await query(statement);
    await connection.transaction(async () => {
      // Rows that led nowhere before, and keys so malformed that nothing can be checked, are not this work's doing.
      const before = await query(rebuild.violations).catch((error: unknown) => {
        if (!(error instanceof DatabaseError)) throw error;
      });
      await work();
      const after = before ? await query(rebuild.violations) : [];
      if (!before || after.length <= before.length) return;
      const tables = [...new Set(after.map(({ table }) => table))].join(', ');
      throw new MigrationError(
        'MIGRATION_FAILED',
        `Foreign keys of ${tables} would lead nowhere, in ${after.length - before.length} more rows than before.`,
      );
    });
  } finally {
    try {
      for (const statement of restoring) await query(statement);
    } catch {
      // A connection whose foreign keys are off must not go back to the pool.
      connection.invalidate();
    }
  }
}

export async function runRebuild(database: Database, step: RebuildStep): Promise<void> {
  const { query } = database;
  const rebuild = rebuildSyntax(database);
  const table = { schema: step.schema, name: step.rebuild };
  const before = await rebuild.inspect(query, table);
  const known = step.columns.map((name) => name.toLowerCase());
  const unknown = before.columns.filter((name) => !known.includes(name.toLowerCase()));
  if (unknown.length > 0) {
    throw new MigrationError(
      'MIGRATION_FAILED',
      `${table.name} has columns that the rebuild does not know of, and would lose: ${unknown.join(', ')}. Add them to the step, or drop them first.`,
    );
  }
  for (const statement of step.sql) await query(statement);
  const after = await rebuild.inspect(query, table);
  for (const [name, statement] of before.attached) if (!after.attached.has(name)) await query(statement);
  if (after.columns.length > 0) await query(rebuild.verify(table, after.columns[0]));
}
