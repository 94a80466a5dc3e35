/** The tedious driver. */
import { invalidOption } from '@athanor/compiler';
import { failover, loadDriver, type Driver, type DriverHost, type HostAddress } from '@athanor/engine';
import type * as Tedious from 'tedious';
import { MssqlConnection } from './connection';
import { classify } from './errors';
import type { MssqlSettings } from './settings';

/** What values, errors and transactions rely on. No option changes these. */
const FIXED = {
  useUTC: true,
  useColumnNames: false,
  camelCaseColumns: false,
  columnNameReplacer: undefined,
  rowCollectionOnDone: false,
  rowCollectionOnRequestCompletion: false,
  // The engine has timeouts of its own, and the driver's default would stop any statement after 15 seconds.
  requestTimeout: 0,
  language: 'us_english',
  textsize: 2_147_483_647,
  abortTransactionOnError: false,
  enableImplicitTransactions: false,
  enableAnsiNull: true,
  enableAnsiNullDefault: true,
  enableAnsiPadding: true,
  // Without warnings the server cuts text that is too long, in silence.
  enableAnsiWarnings: true,
  enableArithAbort: true,
  enableConcatNullYieldsNull: true,
  enableQuotedIdentifier: true,
};

export function createDriver({ hosts, authentication, options }: MssqlSettings, engine?: DriverHost): Driver {
  const ascending = new Set<string>();

  async function connect({ host, port }: HostAddress): Promise<MssqlConnection> {
    if (host === undefined)
      throw invalidOption(
        "mssql() needs a URL with a host to connect, such as mssql('mssql://user:password@host/database').",
      );
    const tedious = loadDriver('tedious', () => require('tedious') as typeof Tedious);
    const config = { server: host, authentication, options: { ...options, port, ...FIXED } };
    const client = new tedious.Connection(config as Tedious.ConnectionConfiguration);
    const connection = new MssqlConnection(tedious, client, ascending);
    try {
      await new Promise<void>((resolve, reject) => client.connect((error) => (error ? reject(error) : resolve())));
      await connection.setUp();
    } catch (error) {
      connection.destroy();
      throw error;
    }
    client.on('infoMessage', ({ message, number }) =>
      engine?.notice({ message, severity: 'INFO', code: String(number) }),
    );
    return connection;
  }

  return {
    classify,
    address: { ...hosts[0], database: options.database as string | undefined },
    connect: failover(hosts, connect),
  };
}
