/** TLS and Unix sockets, on servers that are started for it. */
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ConnectionError, QueryTimeoutError, sql } from 'athanor';
import { startMariaDb, startPostgres, type ThrowawayServer } from 'athanor/testing';
import { dialectFromUrl } from 'athanor/url';
import { findProgram, pathFolders } from '../../testing/src/servers/binaries';
import { freePort } from '../../testing/src/servers/free-port';
import { onEachServer, useEngines } from '../../testing/test/support/engines';

const openssl = findProgram('openssl', pathFolders());
const engineOn = useEngines();
const folder = mkdtempSync(join(tmpdir(), 'athanor-tls-'));
const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(folder, name));

beforeAll(() => {
  if (!openssl) return;
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=other.invalid';
  execFileSync(openssl, [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'ignore' });
  chmodSync(folder, 0o777);
  // Under root, the servers run as another account.
  if (process.getuid?.() === 0) chownSync(key, Number(execFileSync('id', ['-u', 'nobody'])), 0);
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const KINDS = {
  PostgreSQL: {
    start: () =>
      startPostgres({
        settings: { ssl: true, ssl_cert_file: cert, ssl_key_file: key, unix_socket_directories: folder },
      }),
    mode: 'sslmode',
    ca: 'sslrootcert',
    encrypted: 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
    socket: `host=${folder}`,
    allowSocket: () => 'SELECT 1',
  },
  MariaDB: {
    start: () => startMariaDb({ settings: { ssl_cert: cert, ssl_key: key, socket: join(folder, 'db.sock') } }),
    mode: 'ssl-mode',
    ca: 'ssl-ca',
    encrypted: "SELECT variable_value <> '' FROM information_schema.session_status WHERE variable_name = 'Ssl_cipher'",
    socket: `socket=${join(folder, 'db.sock')}`,
    allowSocket: (password: string) => `GRANT ALL ON *.* TO athanor@localhost IDENTIFIED BY '${password}'`,
  },
};

onEachServer(({ name, url: plainUrl, sleep }) => {
  if (!openssl) return test.skip('needs openssl', () => undefined);
  const { start, mode, ca, encrypted, socket, allowSocket } = KINDS[name as keyof typeof KINDS];
  let server: ThrowawayServer;
  beforeAll(async () => void (server = await start()));
  afterAll(() => server.stop());
  const isEncrypted = async (url: string): Promise<boolean> =>
    Boolean(await engineOn(dialectFromUrl(url)).scalar(sql.raw<{ a: unknown }>(encrypted)));

  test('each TLS mode encrypts and verifies as it says', async () => {
    const { url } = server;
    expect(await isEncrypted(`${url}?${mode}=disable`)).toBe(false);
    expect(await isEncrypted(`${url}?${mode}=require`)).toBe(true);
    expect(await isEncrypted(`${url}?${mode}=prefer`)).toBe(true);
    expect(await isEncrypted(`${url}?${mode}=verify-ca&${ca}=${cert}`)).toBe(true);
    await expect(isEncrypted(`${url}?${mode}=verify-ca`)).rejects.toThrow('self-signed');
    await expect(isEncrypted(`${url}?${mode}=verify-full&${ca}=${cert}`)).rejects.toThrow(/does not match/);
    await expect(isEncrypted(`${url}?${mode}=verify-ca&${ca}=${cert}.missing`)).rejects.toThrow('cannot be read');
  });

  // A server that the environment names may have TLS.
  const onThrowaway = (process.env.ATHANOR_POSTGRES_URL ?? process.env.ATHANOR_MYSQL_URL) ? test.skip : test;
  onThrowaway('on a server without TLS, prefer goes on and require does not', async () => {
    expect(await isEncrypted(`${plainUrl}?${mode}=prefer`)).toBe(false);
    await expect(isEncrypted(`${plainUrl}?${mode}=require`)).rejects.toThrow(ConnectionError);
  });

  test('queries are run, and cancelled, through a Unix socket and through TLS', async () => {
    await engineOn(dialectFromUrl(server.url)).execute(sql.raw(allowSocket(new URL(server.url).password)));
    for (const parameter of [socket, `${mode}=require`]) {
      const engine = engineOn(dialectFromUrl(`${server.url}?${parameter}`));
      await engine.execute(sql`SELECT 1`);
      await expect(engine.execute(sql.raw(sleep), undefined, { timeout: 50 })).rejects.toThrow(QueryTimeoutError);
    }
  });

  test('of several hosts, the first that answers is used', async () => {
    const url = server.url.replace('@', `@127.0.0.1:${await freePort()},`);
    expect(await isEncrypted(url)).toBe(false);
  });
});
