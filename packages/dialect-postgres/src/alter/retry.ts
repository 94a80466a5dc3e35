import { sql } from '@athanor/compiler';
import type { CatalogQuery } from '@athanor/engine';

/** A concurrent build that fails leaves an invalid index, in the way of the next attempt. */
export async function beforeRetry(query: CatalogQuery, statement: string): Promise<void> {
  const name = String.raw`(?:"(?:[^"]|"")*"|\w+)`;
  const creation = String.raw`^\s*CREATE\s+(?:UNIQUE\s+)?INDEX\s+CONCURRENTLY\s+(?:IF\s+NOT\s+EXISTS\s+)?(${name})\s+ON\s+(${name}\.)?`;
  const [, index, schema = ''] = new RegExp(creation, 'i').exec(statement) ?? [];
  if (index === undefined) return;
  const found = await query(
    sql`SELECT 1 FROM pg_index WHERE indexrelid = to_regclass(${schema + index}) AND NOT indisvalid`,
  );
  if (found.length > 0) await query(`DROP INDEX CONCURRENTLY ${schema}${index}`);
}
