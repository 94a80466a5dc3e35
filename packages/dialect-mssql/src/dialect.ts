import type { Dialect } from '@athanor/engine';
import { capabilities } from './capabilities';
import { schemaTools } from './schema-tools';
import { codecs, NAME } from './types/codecs';
import { ddl } from './sql/ddl';
import { createDriver } from './driver';
import type { MssqlOptions } from './driver/options';
import { renderers } from './sql/render';
import { mssqlSettings } from './driver/settings';
import { syntax } from './sql/syntax';
import { begin, savepoints } from './sql/transactions';

/**
 * SQL Server 2017 or later, or Azure SQL, through `tedious`.
 *
 * @example
 * createEngine(mssql('mssql://user:password@host:1433/database'));
 */
export function mssql(url?: string, options: MssqlOptions = {}): Dialect {
  const settings = mssqlSettings(url, options);
  return {
    name: NAME,
    capabilities,
    codecs,
    syntax,
    renderers,
    ddl,
    savepoints,
    schemaTools,
    begin: (transaction) => begin(transaction, options.snapshot === true),
    createDriver: (host) => createDriver(settings, host),
  };
}
