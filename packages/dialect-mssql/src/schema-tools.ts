import type { DdlDialect } from '@athanor/compiler';
import type { SchemaTools } from '@athanor/engine';
import { alterFor } from './alter';
import { tryLock } from './alter/lock';
import { counter } from './catalog/counters';
import { sameExpression } from './catalog/expressions';
import { read } from './catalog/read';
import { canonicalType, recognize } from './catalog/recognize';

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
    tryLock,
  };
}
