/** The lock that keeps two processes from migrating at once. */
import { sql } from '@athanor/compiler';
import type { CatalogQuery, SchemaTools } from '@athanor/engine';

/** An application lock belongs to one database. Owned by the session, it outlasts transactions and ends with the connection. */
export async function tryLock(query: CatalogQuery, name: string): ReturnType<SchemaTools['tryLock']> {
  const resource = `athanor:${name}`;
  const [{ status }] = await query<{ status: number }>(sql`DECLARE @status int;
        EXEC @status = sys.sp_getapplock @Resource = ${resource}, @LockMode = 'Exclusive', @LockOwner = 'Session', @LockTimeout = 0;
        SELECT @status AS status`);
  if (status < 0) return undefined;
  return () => query(sql`EXEC sys.sp_releaseapplock @Resource = ${resource}, @LockOwner = 'Session'`);
}
