/** The node-postgres driver. */
import { failover, loadDriver, tlsOptions, type Driver, type DriverHost, type HostAddress } from '@athanor/engine';
import type Pg from 'pg';
import { PostgresConnection, type Shared } from './connection';
import { classify } from './errors';
import type { PostgresOptions } from './options';
import { wireTypes } from './results';
import type { PostgresSettings } from './settings';

export function createDriver(
  settings: PostgresSettings,
  { driverOptions }: PostgresOptions,
  host?: DriverHost,
): Driver {
  const shared: Shared = { schema: { ascendingKeys: new Set() } };
  const { hosts, tls } = settings;

  async function open(address: HostAddress, ssl: object | false | undefined): Promise<PostgresConnection> {
    const pg = loadDriver('pg', () => require('pg') as typeof Pg);
    const config = { ...settings.client, ...address, ssl, ...driverOptions, types: wireTypes(pg) };
    const client = new pg.Client(config as Pg.ClientConfig);
    const connection = new PostgresConnection(pg, client, shared, settings);
    client.on('notice', ({ message = '', severity = 'NOTICE', code }) => host?.notice({ message, severity, code }));
    try {
      await client.connect();
      await connection.setUp();
      if (
        settings.wantsWritable &&
        (await client.query('SHOW transaction_read_only')).rows[0].transaction_read_only === 'on'
      )
        throw new Error('The server is read-only, and target_session_attrs asks for one that is not.');
    } catch (error) {
      connection.destroy();
      throw error;
    }
    return connection;
  }

  async function connect(address: HostAddress): Promise<PostgresConnection> {
    try {
      return await open(address, address.host?.startsWith('/') ? false : tls && tlsOptions(tls));
    } catch (error) {
      if (tls?.mode !== 'prefer' || !/does not support SSL/.test((error as Error).message)) throw error;
      return open(address, false);
    }
  }

  return {
    classify,
    address: { ...hosts[0], database: settings.client.database as string | undefined },
    connect: failover(hosts, connect),
  };
}
