/** The mysql2 driver. */
import { invalidOption } from '@athanor/compiler';
import { failover, loadDriver, tlsOptions, type Driver, type HostAddress, type TlsRequest } from '@athanor/engine';
import type Mysql from 'mysql2';
import { MysqlConnection } from './connection';
import { classify } from './errors';
import type { MysqlOptions } from './options';
import type { MysqlSettings } from './settings';

const EXACT_VALUES = {
  charset: 'utf8mb4',
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
  jsonStrings: true,
  decimalNumbers: false,
  rowsAsArray: true,
  nestTables: false,
  namedPlaceholders: false,
};

function sslOf(tls: TlsRequest): object | undefined {
  const options = tlsOptions(tls);
  return options ? { ...options, verifyIdentity: tls.mode === 'verifyFull' } : undefined;
}

export function createDriver(settings: MysqlSettings, { driverOptions }: MysqlOptions): Driver {
  const numbered = new Set<string>();
  const { hosts, tls } = settings;

  async function open({ host, port }: HostAddress, ssl: unknown): Promise<MysqlConnection> {
    const mysql = loadDriver('mysql2', () => require('mysql2') as typeof Mysql);
    const config = {
      ...settings.client,
      ...(host?.startsWith('/') ? { socketPath: host } : { host, port }),
      ssl,
      maxPreparedStatements: Math.max(settings.maxStatements, 1),
      ...driverOptions,
      ...EXACT_VALUES,
    } as Mysql.ConnectionOptions;
    const connection = new MysqlConnection({
      mysql,
      settings,
      numbered,
      open: () => mysql.createConnection({ ...config }),
    });
    try {
      await connection.setUp();
    } catch (error) {
      connection.destroy();
      throw error;
    }
    return connection;
  }

  async function connect(address: HostAddress): Promise<MysqlConnection> {
    if (settings.scheme === undefined && !driverOptions)
      throw invalidOption("mysql() needs a URL to connect, such as mysql('mysql://user:password@host/database').");
    try {
      return await open(address, tls ? sslOf(tls) : settings.client.ssl);
    } catch (error) {
      if (tls?.mode !== 'prefer' || (error as { code?: string }).code !== 'HANDSHAKE_NO_SSL_SUPPORT') throw error;
      return open(address, undefined);
    }
  }

  return {
    classify,
    address: { ...hosts[0], database: settings.client.database as string | undefined },
    connect: failover(hosts, connect),
  };
}
