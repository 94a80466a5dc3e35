import { sql, type CounterOptions, type DdlDialect } from '@athanor/compiler';
import type { SchemaTools } from '@athanor/engine';
import { alterFor } from './alter';
import { sequenceCounter } from './sql/ddl';
import { sameExpression } from './catalog/expressions';
import { read } from './catalog/read';
import { canonicalType, recognize } from './catalog/recognize';

/** An identity is given its `type`, and has only a start and a step. */
function counter(options: CounterOptions, type?: string): CounterOptions {
  const { start, increment, ...others } = sequenceCounter(options);
  return type === undefined ? { start, increment, ...others } : { start, increment };
}

export function schemaTools(dialect: DdlDialect): SchemaTools {
  return {
    read,
    recognize,
    exports: { module: 'athanor/mssql', values: {} },
    canonicalType,
    sameExpression: (query, pair) => sameExpression(query, pair, dialect),
    counter,
    restrictIsNoAction: true,
    namesIgnoreCase: true,
    indexesBlockAlter: true,
    batchSeparator: 'GO',
    alter: alterFor(dialect),
    transactionalDdl: true,
    // An application lock belongs to one database. Owned by the session, it outlasts transactions and ends with the connection.
    async tryLock(query, name) {
      const resource = `athanor:${name}`;
      const [{ status }] = await query<{ status: number }>(sql`DECLARE @status int;
        EXEC @status = sys.sp_getapplock @Resource = ${resource}, @LockMode = 'Exclusive', @LockOwner = 'Session', @LockTimeout = 0;
        SELECT @status AS status`);
      if (status < 0) return undefined;
      return () => query(sql`EXEC sys.sp_releaseapplock @Resource = ${resource}, @LockOwner = 'Session'`);
    },
  };
}
