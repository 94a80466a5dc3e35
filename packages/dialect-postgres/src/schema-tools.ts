import { columnTypeSql, nameSql, sql, type DdlDialect } from '@athanor/compiler';
import { DatabaseError, Recipe, type CatalogQuery, type ExpressionPair, type SchemaTools } from '@athanor/engine';
import { alterFor } from './alter';
import { postgresTableOptions } from './sql/table-options';
import { pg } from './types';
import { counter } from './catalog/counters';
import { read } from './catalog/read';
import { canonicalType, recognize } from './catalog/recognize';

const NOW = /^\(*(?:now\(\)|current_timestamp)\)*$/i;

/**
 * The server stores an expression parsed, and prints it with casts and brackets of its own. EXPLAIN prints both spellings in
 * that way, runs neither, and needs no privilege.
 */
async function sameExpression(query: CatalogQuery, pair: ExpressionPair, dialect: DdlDialect): Promise<boolean> {
  const { live, declared, table, type } = pair;
  if (NOW.test(live) && NOW.test(declared)) return true;
  const columns = (table?.columns ?? [])
    .filter(({ name }) => `${live} ${declared}`.toLowerCase().includes(name.toLowerCase().split('"')[0]))
    .map((column) => `${nameSql(column.name, dialect)} ${columnTypeSql(column, dialect)}`);
  // Outside a domain's own check, VALUE is an ordinary name.
  const source = table ? columns : [`value ${type ?? 'text'}`];
  const from = source.length > 0 ? ` FROM jsonb_to_record((SELECT '{}'::jsonb)) AS own (${source.join(', ')})` : '';
  const isDefault = type !== undefined && (table !== undefined || !/\bVALUE\b/.test(live));
  const both = [live, declared].map((text) => (isDefault ? `CAST((${text}) AS ${type})` : `(${text})`));
  try {
    const [row] = await query<Record<string, [{ Plan: { Output: string[] } }]>>(
      `EXPLAIN (VERBOSE, FORMAT JSON) SELECT ${both.join(', ')}${from}`,
    );
    const [first, second] = Object.values(row)[0][0].Plan.Output;
    return first === second;
  } catch (error) {
    // One of them names what does not exist, or not yet.
    if (error instanceof DatabaseError && /^(?:42|22|3F|0A)/.test(String(error.driverCode))) return false;
    throw error;
  }
}

/** A concurrent build that fails leaves an invalid index, in the way of the next attempt. */
async function beforeRetry(query: CatalogQuery, statement: string): Promise<void> {
  const name = String.raw`(?:"(?:[^"]|"")*"|\w+)`;
  const creation = String.raw`^\s*CREATE\s+(?:UNIQUE\s+)?INDEX\s+CONCURRENTLY\s+(?:IF\s+NOT\s+EXISTS\s+)?(${name})\s+ON\s+(${name}\.)?`;
  const [, index, schema = ''] = new RegExp(creation, 'i').exec(statement) ?? [];
  if (index === undefined) return;
  const found = await query(
    sql`SELECT 1 FROM pg_index WHERE indexrelid = to_regclass(${schema + index}) AND NOT indisvalid`,
  );
  if (found.length > 0) await query(`DROP INDEX CONCURRENTLY ${schema}${index}`);
}

export function schemaTools(dialect: DdlDialect): SchemaTools {
  return {
    read,
    recognize: ({ type }, catalog) => recognize(type, catalog) ?? new Recipe('t.opaque', [type], { holds: 'string' }),
    exports: { module: 'athanor/postgres', values: { pg, postgresTableOptions }, tableOptions: 'postgresTableOptions' },
    canonicalType,
    sameExpression: (query, pair) => sameExpression(query, pair, dialect),
    counter,
    alter: alterFor(dialect),
    transactionalDdl: true,
    async tryLock(query, name) {
      const key = sql`('x' || left(md5(${name}), 16))::bit(64)::bigint`;
      const [{ locked }] = await query(sql`SELECT pg_try_advisory_lock(${key}) AS locked`);
      return locked ? () => query(sql`SELECT pg_advisory_unlock(${key})`) : undefined;
    },
    beforeRetry,
  };
}
