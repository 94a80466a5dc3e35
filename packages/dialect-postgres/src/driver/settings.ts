/** From a URL, the `PG*` variables and the options to what a connection needs. */
import { checkOptions, checkWholeNumber, invalidOption } from '@athanor/compiler';
import {
  checkFlag,
  checkTlsParameters,
  invalidUrl,
  parseUrl,
  portOf,
  tlsMode,
  type DatabaseUrl,
  type HostAddress,
  type TlsMode,
  type TlsRequest,
} from '@athanor/engine';
import { POSTGRES_OPTIONS, type PostgresOptions } from './options';

const POSTGRES_SCHEMES = ['postgres', 'postgresql'];

const TLS_MODES: Record<string, TlsMode> = {
  disable: 'disable',
  allow: 'prefer',
  prefer: 'prefer',
  require: 'require',
  'no-verify': 'require',
  'verify-ca': 'verifyCa',
  'verify-full': 'verifyFull',
};
const SSL_FLAGS: Record<string, TlsMode> = { true: 'verifyFull', 1: 'verifyFull', false: 'disable', 0: 'disable' };
/** Settings of the driver that a URL cannot express, since they are no strings or would replace the URL. */
const NOT_FROM_URL = ['connectionString', 'connection', 'stream', 'types', 'binary', 'pipeline', 'Promise'];
const CONNECT_TIMEOUT_SECONDS = 10;

export interface PostgresSettings {
  readonly hosts: readonly HostAddress[];
  /** For the `pg` client, which reads the variables that are not resolved here, and `~/.pgpass`. */
  readonly client: Readonly<Record<string, unknown>>;
  readonly tls: TlsRequest | undefined;
  /** Whether a host that is read-only is passed over. */
  readonly wantsWritable: boolean;
  /** 0 when statements are not to be named. */
  readonly maxStatements: number;
  readonly pooler: boolean;
  readonly searchPath: readonly string[] | undefined;
}

type Environment = Readonly<Record<string, string | undefined>>;

function hostsOf(
  { hosts }: DatabaseUrl,
  names: string | undefined,
  ports: string | undefined,
  env: Environment,
): HostAddress[] {
  const listed = names ?? (hosts.some(({ host }) => host) ? undefined : env.PGHOST || undefined);
  const given: readonly HostAddress[] = listed?.split(',').map((host) => ({ host, port: hosts[0].port })) ?? hosts;
  const portAt = (list: string | undefined, at: number): number | undefined => {
    const all = list?.split(',');
    return portOf(all?.[all.length > 1 ? at : 0]);
  };
  return given.map(({ host, port }, at) => ({ host, port: portAt(ports, at) ?? port ?? portAt(env.PGPORT, at) }));
}

export function postgresSettings(
  text: string | undefined,
  options: PostgresOptions,
  env: Environment = process.env,
): PostgresSettings {
  checkOptions('postgres()', options, POSTGRES_OPTIONS);
  for (const flag of ['prepare', 'transactionPooler'] as const) checkFlag(flag, options[flag]);
  const url = parseUrl(text === undefined ? 'postgres://' : text, POSTGRES_SCHEMES);
  const {
    host,
    port,
    user = url.user ?? env.PGUSER,
    password = url.password ?? env.PGPASSWORD,
    dbname = url.database ?? env.PGDATABASE,
    ssl,
    sslmode = ssl === undefined ? env.PGSSLMODE || undefined : undefined,
    sslrootcert = env.PGSSLROOTCERT || undefined,
    sslcert = env.PGSSLCERT || undefined,
    sslkey = env.PGSSLKEY || undefined,
    sslpassword,
    sslnegotiation,
    connect_timeout: seconds = env.PGCONNECT_TIMEOUT || String(CONNECT_TIMEOUT_SECONDS),
    target_session_attrs: attributes = env.PGTARGETSESSIONATTRS || 'any',
    channel_binding: binding,
    pgbouncer,
    schema,
    search_path: path = schema,
    ...others
  } = url.parameters as Record<string, string | undefined>;
  checkTlsParameters(
    others as Record<string, string>,
    'ssl, sslmode, sslrootcert, sslcert, sslkey, sslpassword, sslnegotiation',
  );
  for (const name of NOT_FROM_URL) delete others[name];
  if (!/^\d+$/.test(seconds)) throw invalidUrl('needs a whole number of seconds as its connect_timeout');
  if (!['any', 'read-write', 'primary'].includes(attributes))
    throw invalidUrl('needs one of these as its target_session_attrs: any, read-write, primary');

  let mode: TlsMode | undefined;
  if (sslmode !== undefined) mode = tlsMode(TLS_MODES, 'sslmode', sslmode);
  else if (ssl !== undefined) mode = tlsMode({ ...SSL_FLAGS, ...TLS_MODES }, 'ssl', ssl);
  if (sslrootcert === 'system' ? mode !== 'disable' : !mode && (sslrootcert ?? sslcert ?? sslnegotiation))
    mode = 'verifyFull';
  const ca = sslrootcert === 'system' ? undefined : sslrootcert;

  const pooler = options.transactionPooler ?? pgbouncer === 'true';
  const searchPath = options.searchPath ?? path?.split(',').map((name) => name.trim());
  if (searchPath !== undefined) {
    if (
      !Array.isArray(searchPath) ||
      searchPath.length === 0 ||
      !searchPath.every((name) => name && typeof name === 'string')
    )
      throw invalidOption("searchPath must be a list of the names of schemas, such as ['app', 'public'].");
    if (pooler)
      throw invalidOption(
        'A pooler in transaction mode does not keep a search path. Use engine.withSchema(), or set it on the role.',
      );
  }
  const maxStatements = checkWholeNumber('maxPreparedStatements', options.maxPreparedStatements ?? 500, 1);
  return {
    hosts: hostsOf(url, host, port, env),
    client: {
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      ...others,
      user,
      password,
      database: dbname,
      sslnegotiation,
      enableChannelBinding: binding !== undefined && binding !== 'disable',
      connectionTimeoutMillis: Number(seconds) * 1000,
    },
    tls: mode && { mode, ca, cert: sslcert, key: sslkey, passphrase: sslpassword },
    wantsWritable: attributes !== 'any',
    maxStatements: (options.prepare ?? !pooler) ? maxStatements : 0,
    pooler,
    searchPath,
  };
}
