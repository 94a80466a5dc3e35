/** From a URL and the options to what `getConnection` takes. */
import { invalidOption, isPlainObject } from '@athanor/compiler';
import { invalidUrl, parseUrl, type HostAddress } from '@athanor/engine';
import type { OracleOptions } from './options';

const DEFAULT_PORT = 1521;
const TEXTS = ['configDir', 'edition', 'httpsProxy', 'program', 'sslServerCertDN', 'walletLocation', 'walletPassword'];
const NUMBERS = [
  'connectTimeout',
  'expireTime',
  'httpsProxyPort',
  'retryCount',
  'retryDelay',
  'sdu',
  'stmtCacheSize',
  'transportConnectTimeout',
];
const FLAGS = ['sslServerDNMatch'];
const OWN = ['ssl', 'sid', 'service_name'];

export interface OracleSettings {
  readonly address: HostAddress & { readonly database?: string };
  /** For `oracledb`. Without a `connectString` there is nothing to connect to. */
  readonly attributes: Readonly<Record<string, unknown>>;
}

function flagOf(name: string, text: string): boolean {
  if (text === 'true' || text === 'false') return text === 'true';
  throw invalidUrl(`needs true or false as its ${name}`);
}

/** The driver ignores an attribute that it does not know, so a misspelt one is refused here. */
function attributeOf([name, text]: [string, string]): [string, unknown] {
  if (TEXTS.includes(name)) return [name, text];
  if (FLAGS.includes(name)) return [name, flagOf(name, text)];
  if (!NUMBERS.includes(name))
    throw invalidUrl(
      `has a parameter that is not known. These are: ${[...OWN, ...FLAGS, ...TEXTS, ...NUMBERS].join(', ')}`,
    );
  if (/^\d+(?:\.\d+)?$/.test(text)) return [name, Number(text)];
  throw invalidUrl(`needs a number as its ${name}`);
}

/** A bracket or an equals sign would change the meaning of a connect descriptor. */
function word(text: string | undefined, what: string): string {
  if (text !== undefined && /^[\w.:%$#-]+$/.test(text)) return text;
  throw invalidUrl(`needs a ${what} of letters, digits and . - _, as in oracle://user:password@host:1521/service`);
}

export function oracleSettings(text: string | undefined, { driverOptions = {} }: OracleOptions): OracleSettings {
  if (!isPlainObject(driverOptions)) throw invalidOption('driverOptions must be an object.');
  if (text === undefined) return { address: {}, attributes: driverOptions };
  const { user, password, hosts, database, parameters } = parseUrl(text, ['oracle']);
  const { ssl, sid, service_name: service = database, ...others } = parameters as Record<string, string | undefined>;
  const protocol = ssl !== undefined && flagOf('ssl', ssl) ? 'TCPS' : 'TCP';

  function connectString(): string {
    if (service === undefined && sid === undefined) {
      // A lone name is an entry of tnsnames.ora, which says for itself where the database is and how it is reached.
      if (hosts.length === 1 && hosts[0].port === undefined && ssl === undefined) return word(hosts[0].host, 'host');
      throw invalidUrl('names no service. End it with one, as in oracle://user:password@host:1521/service');
    }
    const addresses = hosts.map(
      ({ host, port = DEFAULT_PORT }) => `(ADDRESS=(PROTOCOL=${protocol})(HOST=${word(host, 'host')})(PORT=${port}))`,
    );
    const target = sid === undefined ? `SERVICE_NAME=${word(service, 'service')}` : `SID=${word(sid, 'sid')}`;
    return `(DESCRIPTION=(ADDRESS_LIST=${addresses.join('')})(CONNECT_DATA=(${target})))`;
  }

  const given = Object.fromEntries(Object.entries(others as Record<string, string>).map(attributeOf));
  return {
    address: { ...hosts[0], database: service ?? sid },
    attributes: {
      user,
      password,
      ...given,
      connectString: driverOptions.connectString ?? connectString(),
      ...driverOptions,
    },
  };
}
