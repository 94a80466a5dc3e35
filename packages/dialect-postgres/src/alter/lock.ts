/** The lock that keeps two processes from migrating at once. */
import { sql } from '@athanor/compiler';
import type { CatalogQuery, SchemaTools } from '@athanor/engine';

export async function tryLock(query: CatalogQuery, name: string): ReturnType<SchemaTools['tryLock']> {
  const key = sql`('x' || left(md5(${name}), 16))::bit(64)::bigint`;
  const [{ locked }] = await query(sql`SELECT pg_try_advisory_lock(${key}) AS locked`);
  return locked ? () => query(sql`SELECT pg_advisory_unlock(${key})`) : undefined;
}
