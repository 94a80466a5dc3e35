/** From a URL and the options to the driver's configuration. */
import { checkOptions } from '@athanor/compiler';
import { checkFlag, invalidUrl, parseUrl, type HostAddress } from '@athanor/engine';
import type { MssqlOptions } from './options';

export interface MssqlSettings {
  readonly hosts: readonly HostAddress[];
  readonly authentication: object;
  /** The `options` of `tedious`, without the port. */
  readonly options: Readonly<Record<string, unknown>>;
}

type Reader = (text: string, name: string) => unknown;

const text: Reader = (value) => value;

const flag: Reader = (value, name) => {
  if (/^(?:true|yes|1|false|no|0)$/i.test(value)) return /^[ty1]/i.test(value);
  throw invalidUrl(`has a parameter ${name} that is neither true nor false`);
};

const milliseconds: Reader = (value, name) => {
  if (/^\d+$/.test(value)) return Number(value);
  throw invalidUrl(`has a parameter ${name} that is not a number of milliseconds`);
};

const PARAMETERS: Readonly<Record<string, Reader>> = {
  encrypt: (value, name) => (value.toLowerCase() === 'strict' ? 'strict' : flag(value, name)),
  trustServerCertificate: flag,
  serverName: text,
  instanceName: text,
  database: text,
  appName: text,
  domain: text,
  readOnlyIntent: flag,
  multiSubnetFailover: flag,
  connectTimeout: milliseconds,
};

function readParameter([given, value]: [string, string]): [string, unknown] {
  const names = Object.keys(PARAMETERS);
  const name = names.find((known) => known.toLowerCase() === given.toLowerCase());
  if (name === undefined) throw invalidUrl(`has a parameter that is not one of ${names.join(', ')}`);
  return [name, PARAMETERS[name](value, name)];
}

export function mssqlSettings(given: string | undefined, options: MssqlOptions): MssqlSettings {
  checkOptions('mssql()', options, ['snapshot', 'driverOptions']);
  checkFlag('snapshot', options.snapshot);
  const { driverOptions: driver = {} } = options;
  checkOptions('The driverOptions of mssql()', driver, ['server', 'authentication', 'options']);
  const url = parseUrl(given === undefined ? 'mssql://' : given, ['mssql', 'sqlserver']);
  const { domain, ...parameters } = Object.fromEntries(Object.entries(url.parameters).map(readParameter));
  const { port, ...overrides } = driver.options ?? {};
  const hosts = driver.server === undefined ? url.hosts : [{ ...url.hosts[0], host: driver.server }];
  const login = { userName: url.user, password: url.password };
  return {
    hosts: port === undefined ? hosts : hosts.map(({ host }) => ({ host, port: port as number })),
    authentication:
      driver.authentication ??
      (domain ? { type: 'ntlm', options: { ...login, domain } } : { type: 'default', options: login }),
    options: { appName: 'athanor', database: url.database, ...parameters, ...overrides },
  };
}
