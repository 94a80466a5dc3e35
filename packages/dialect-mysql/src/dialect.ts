import type { Dialect } from '@athanor/engine';
import { capabilitiesFor } from './capabilities';
import { schemaTools } from './schema-tools';
import { codecs } from './types/codecs';
import { ddlFor } from './sql/ddl';
import { createDriver } from './driver';
import type { MysqlOptions } from './driver/options';
import { renderersFor } from './sql/render';
import { serverOf, type Server } from './sql/server';
import { mysqlSettings } from './driver/settings';
import { syntaxFor } from './sql/syntax';
import { begin, IMPLICIT_COMMITS, twoPhase } from './sql/transactions';

/** MySQL or MariaDB, through `mysql2`. Which of them it is, and what it can do, is learnt from the server. */
export function mysql(url?: string, options: MysqlOptions = {}): Dialect {
  const settings = mysqlSettings(url, options);

  function dialectFor(server: Server): Dialect {
    return {
      name: server.mariadb ? 'MariaDB' : 'MySQL',
      capabilities: capabilitiesFor(server, options.returning !== false),
      codecs,
      syntax: syntaxFor(server),
      renderers: renderersFor(server),
      ddl: ddlFor(server),
      begin,
      twoPhase,
      implicitCommits: IMPLICIT_COMMITS,
      schemaTools,
      createDriver: () => createDriver(settings, options),
      async detect(connection) {
        const { rows } = await connection.execute({ sql: 'SELECT VERSION(), @@max_allowed_packet', params: [] });
        const [version, maxPacketBytes] = rows[0];
        return dialectFor(serverOf(options.version ?? String(version), Number(maxPacketBytes)));
      },
    };
  }

  return dialectFor(serverOf(options.version ?? (settings.scheme === 'mariadb' ? '10.11.0-MariaDB' : '8.0.20')));
}
