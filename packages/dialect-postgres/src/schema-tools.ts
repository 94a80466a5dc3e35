import type { DdlDialect } from '@athanor/compiler';
import { Recipe, type SchemaTools } from '@athanor/engine';
import { alterFor } from './alter';
import { tryLock } from './alter/lock';
import { beforeRetry } from './alter/retry';
import { counter } from './catalog/counters';
import { sameExpression } from './catalog/expressions';
import { read } from './catalog/read';
import { canonicalType, recognize } from './catalog/recognize';
import { postgresTableOptions } from './sql/table-options';
import { pg } from './types';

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
    tryLock,
    beforeRetry,
  };
}
