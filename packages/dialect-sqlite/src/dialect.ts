import type { Dialect } from '@athanor/engine';
import { capabilities } from './capabilities';
import { schemaTools } from './schema-tools';
import { codecs } from './types/codecs';
import { ddl } from './sql/ddl';
import { createDriver } from './driver';
import type { SqliteOptions } from './driver/options';
import { renderers } from './sql/render';
import { sqliteSettings } from './driver/settings';
import { syntax } from './sql/syntax';

/** SQLite, through `better-sqlite3`. Without a path the database is in memory, and lasts as long as its engine. */
export function sqlite(path = ':memory:', options: SqliteOptions = {}): Dialect {
  const settings = sqliteSettings(path, options);
  return {
    name: 'SQLite',
    capabilities,
    codecs,
    syntax,
    renderers,
    ddl,
    // The write lock is taken at once, since a reader that turns writer can be refused with no way to wait.
    // Transactions are always serializable, which satisfies every level.
    begin: ({ readOnly }) => [readOnly ? 'BEGIN' : 'BEGIN IMMEDIATE'],
    schemaTools,
    createDriver: () => createDriver(settings, options),
  };
}
