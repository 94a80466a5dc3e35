import type { DdlDialect } from '@athanor/compiler';
import type { SchemaTools } from '@athanor/engine';
import { alterFor } from './alter';
import { tryLock } from './alter/lock';
import { counter } from './catalog/counters';
import { read } from './catalog/read';
import { canonicalType, recognize } from './catalog/recognize';

export function schemaTools(dialect: DdlDialect): SchemaTools {
  return {
    read,
    recognize,
    exports: { module: 'athanor/oracle', values: {} },
    canonicalType,
    counter,
    restrictIsNoAction: true,
    namesIgnoreCase: true,
    alter: alterFor(dialect),
    transactionalDdl: false,
    tryLock,
  };
}
