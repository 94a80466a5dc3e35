/** The lock that keeps two processes from migrating at once. */
import { AthanorError, sql } from '@athanor/compiler';
import { DatabaseError, type CatalogQuery, type SchemaTools } from '@athanor/engine';
import { CURRENT_SCHEMA } from '../sql/names';

/** What DBMS_LOCK.REQUEST gives, and the error of a user who cannot see the package. */
const [GRANTED, TIMED_OUT, ALREADY_HELD] = [0, 1, 4];
const INVALID_IDENTIFIER = 904;

/** The lock is exclusive (6), is not waited for (0), and by default outlasts a commit. */
export async function tryLock(query: CatalogQuery, name: string): ReturnType<SchemaTools['tryLock']> {
  const id = sql`ORA_HASH(${sql.raw(CURRENT_SCHEMA)} || '.' || ${name}, 1073741823)`;
  const [{ outcome }] = await query(sql`SELECT DBMS_LOCK.REQUEST(${id}, 6, 0) AS outcome FROM DUAL`).catch(
    (cause: unknown) => {
      if (!(cause instanceof DatabaseError) || cause.driverCode !== INVALID_IDENTIFIER) throw cause;
      const message = 'Migrations need a lock. Have an administrator run: GRANT EXECUTE ON SYS.DBMS_LOCK TO <user>';
      throw new AthanorError('INVALID_STATE', message, { cause });
    },
  );
  if (outcome === GRANTED) return () => query(sql`SELECT DBMS_LOCK.RELEASE(${id}) AS outcome FROM DUAL`);
  if (outcome === TIMED_OUT || outcome === ALREADY_HELD) return undefined;
  throw new AthanorError(
    'INVALID_STATE',
    `The migration lock could not be taken: DBMS_LOCK.REQUEST gave ${String(outcome)}.`,
  );
}
