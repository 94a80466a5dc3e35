import type { DdlDialect } from '@athanor/compiler';
import type { SchemaTools } from '@athanor/engine';
import { alterFor } from './alter';
import { rebuildFor } from './alter/rebuild';
import { sqliteTableOptions } from './sql/table-options';
import { tryLock } from './alter/lock';
import { read } from './catalog/read';
import { canonicalType, recognize } from './catalog/recognize';

export function schemaTools(dialect: DdlDialect): SchemaTools {
  return {
    read,
    recognize,
    exports: { module: 'athanor/sqlite', values: { sqliteTableOptions }, tableOptions: 'sqliteTableOptions' },
    canonicalType,
    counter: () => ({}),
    namesIgnoreCase: true,
    alter: alterFor(dialect),
    rebuild: rebuildFor(dialect),
    transactionalDdl: true,
    tryLock,
  };
}
