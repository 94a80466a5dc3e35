import type { DdlDialect } from '@athanor/compiler';
import type { SchemaTools } from '@athanor/engine';
import { alterFor } from './alter';
import { tryLock } from './alter/lock';
import { counter } from './catalog/counters';
import { sameExpression } from './catalog/expressions';
import { read } from './catalog/read';
import { canonicalType, recognize } from './catalog/recognize';
import { mysqlTableOptions, optionsOf } from './sql/table-options';
import { my } from './types';

export function schemaTools(dialect: DdlDialect): SchemaTools {
  return {
    read: (query, schemas) => read(query, schemas, dialect),
    recognize,
    exports: { module: 'athanor/mysql', values: { my, mysqlTableOptions }, tableOptions: 'mysqlTableOptions' },
    canonicalType,
    sameExpression: (query, pair) => sameExpression(query, pair, dialect),
    counter,
    tableCollation(table, current) {
      const { collation, charset = 'utf8mb4' } = optionsOf(table);
      return (
        collation ??
        (current.replace('utf8mb3', 'utf8').startsWith(`${charset.replace('utf8mb3', 'utf8')}_`) ? current : charset)
      );
    },
    restrictIsNoAction: true,
    alter: alterFor(dialect),
    transactionalDdl: false,
    tryLock,
  };
}
