import type { Dialect } from '@athanor/engine';
import { capabilities } from './capabilities';
import { schemaTools } from './schema-tools';
import { codecs } from './types/codecs';
import { ddl } from './sql/ddl';
import { createDriver } from './driver';
import { drawKeys } from './sql/keys';
import type { PostgresOptions } from './driver/options';
import { renderers } from './sql/render';
import { postgresSettings } from './driver/settings';
import { syntax } from './sql/syntax';
import { begin, twoPhase } from './sql/transactions';

/** PostgreSQL, through `pg`. Without a URL, the `PG*` environment variables say where to connect. */
export function postgres(url?: string, options: PostgresOptions = {}): Dialect {
  const settings = postgresSettings(url, options);
  return {
    name: 'PostgreSQL',
    capabilities,
    codecs,
    syntax,
    renderers,
    ddl,
    drawKeys,
    begin,
    twoPhase,
    schemaTools,
    createDriver: (host) => createDriver(settings, options, host),
  };
}
