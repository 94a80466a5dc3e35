/** The lock that keeps two processes from migrating at once. */
import { sql } from '@athanor/compiler';
import type { CatalogQuery, SchemaTools } from '@athanor/engine';

export async function tryLock(query: CatalogQuery, name: string): ReturnType<SchemaTools['tryLock']> {
  // A lock's name is the whole server's, and has at most 64 characters.
  const key = sql`SHA2(CONCAT(HEX(DATABASE()), '.', HEX(${name})), 224)`;
  const [{ locked }] = await query(sql`SELECT GET_LOCK(${key}, 0) AS locked`);
  return Number(locked) === 1 ? () => query(sql`SELECT RELEASE_LOCK(${key})`) : undefined;
}
