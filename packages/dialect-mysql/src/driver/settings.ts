/** From a URL and the options to what a connection needs. */
import { checkOptions, checkWholeNumber, invalidOption, isPlainObject } from '@athanor/compiler';
import {
  checkFlag,
  checkTlsParameters,
  parseUrl,
  tlsMode,
  type HostAddress,
  type TlsMode,
  type TlsRequest,
} from '@athanor/engine';
import { MYSQL_OPTIONS, type MysqlOptions } from './options';

const MYSQL_SCHEMES = ['mysql', 'mariadb'];

/** The server allows some 16,000 prepared statements in all, shared by every connection. */
const MAX_STATEMENTS = 100;

const TLS_MODES: Record<string, TlsMode> = {
  disabled: 'disable',
  preferred: 'prefer',
  required: 'require',
  'verify-ca': 'verifyCa',
  'verify-identity': 'verifyFull',
  disable: 'disable',
  prefer: 'prefer',
  require: 'require',
  'verify-full': 'verifyFull',
};
const SSL_FLAGS: Record<string, TlsMode> = { true: 'verifyFull', 1: 'verifyFull', false: 'disable', 0: 'disable' };

export interface MysqlSettings {
  /** Undefined without a URL. */
  readonly scheme: string | undefined;
  readonly hosts: readonly HostAddress[];
  /** For `mysql2`. */
  readonly client: Readonly<Record<string, unknown>>;
  readonly tls: TlsRequest | undefined;
  readonly maxStatements: number;
  readonly sqlMode: string | undefined;
}

/** As `mysql2` reads the parameters of a URL. */
function valueOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function mysqlSettings(text: string | undefined, options: MysqlOptions): MysqlSettings {
  checkOptions('mysql()', options, MYSQL_OPTIONS);
  checkFlag('returning', options.returning);
  const { sqlMode } = options;
  if (sqlMode !== undefined && (typeof sqlMode !== 'string' || !/^[\w,]*$/.test(sqlMode)))
    throw invalidOption("sqlMode must be the names of modes joined by commas, such as 'ANSI_QUOTES,NO_ZERO_DATE'.");
  const url = parseUrl(text === undefined ? 'mysql://' : text, MYSQL_SCHEMES);
  // ssl-mode, ssl_mode and sslMode are all in use.
  const spelled = Object.entries(url.parameters).map(([name, value]) => [
    /^ssl/i.test(name) ? name.toLowerCase().replace(/[-_]/g, '') : name,
    value,
  ]);
  const {
    user = url.user,
    password = url.password,
    socket,
    unix_socket: unixSocket = socket,
    socketPath = unixSocket,
    ssl,
    sslmode,
    sslca,
    sslcert,
    sslkey,
    ...others
  } = Object.fromEntries(spelled) as Record<string, string | undefined>;
  checkTlsParameters(others as Record<string, string>, 'ssl, ssl-mode, ssl-ca, ssl-cert, ssl-key');
  const sslObject = ssl !== undefined && isPlainObject(valueOf(ssl)) ? valueOf(ssl) : undefined;
  let mode: TlsMode | undefined = (sslca ?? sslcert) ? 'verifyFull' : undefined;
  if (sslmode !== undefined) mode = tlsMode(TLS_MODES, 'ssl-mode', sslmode);
  else if (ssl !== undefined && !sslObject) mode = tlsMode(SSL_FLAGS, 'ssl', ssl);
  return {
    scheme: text === undefined ? undefined : url.scheme,
    hosts: socketPath ? [{ host: socketPath }] : url.hosts,
    client: {
      ...Object.fromEntries(Object.entries(others).map(([name, value]) => [name, valueOf(value!)])),
      user,
      password,
      database: url.database,
      ssl: sslObject,
      socketPath,
    },
    tls: mode && { mode, ca: sslca, cert: sslcert, key: sslkey },
    maxStatements: checkWholeNumber('maxPreparedStatements', options.maxPreparedStatements ?? MAX_STATEMENTS, 0),
    sqlMode,
  };
}
