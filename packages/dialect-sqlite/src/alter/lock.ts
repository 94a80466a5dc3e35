import { realpathSync } from 'node:fs';
import { loadDriver, type CatalogQuery } from '@athanor/engine';
import type BetterSqlite3 from 'better-sqlite3';

/** The driver closes a database that is collected as garbage, which would release its lock. */
const held = new Set<object>();

/**
 * A lock on the database itself would end with each transaction. So an empty file beside it is locked instead, by SQLite's
 * own means, which the system releases when the process dies. The file stays, since removing it would race with a waiter.
 */
export async function tryLock(query: CatalogQuery): Promise<(() => Promise<unknown>) | undefined> {
  const [{ file }] = await query<{ file: string }>("SELECT file FROM pragma_database_list WHERE name = 'main'");
  // A database in memory has one connection, which the caller holds.
  if (!file) return async () => undefined;
  const Database = loadDriver('better-sqlite3', () => require('better-sqlite3') as typeof BetterSqlite3);
  const lock = new Database(`${realpathSync(file)}-migrate-lock`, { timeout: 0 });
  try {
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    held.add(lock);
    return async () => held.delete(lock.close());
  } catch (error) {
    lock.close();
    if ((error as { code?: string }).code === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
