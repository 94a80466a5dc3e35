/** Throwaway poolers, standbys and clusters. Every port is on loopback. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, MissingBinariesError, pathFolders } from '../../../testing/src/servers/binaries';
import { freePort, LOOPBACK } from '../../../testing/src/servers/free-port';
import { mariaDbRecipe } from '../../../testing/src/servers/mariadb';
import { findInstallation, postgresRecipe } from '../../../testing/src/servers/postgres';
import type { ServerFolder } from '../../../testing/src/servers/server-folder';
import { launch, startServer } from '../../../testing/src/servers/start-server';
import type { ThrowawayServer } from '../../../testing/src/servers/throwaway-server';

const GALERA_LIBRARY = '/usr/lib/galera/libgalera_smm.so';

function atPort(url: string, port: number): string {
  return Object.assign(new URL(url), { port: String(port) }).href;
}

/** PgBouncer in transaction mode, with fewer server connections than the engine has, so that clients share them. */
export function startPgBouncer(server: ThrowawayServer): Promise<ThrowawayServer> {
  const program = findProgram('pgbouncer', [...pathFolders(), '/usr/sbin']);
  if (!program) throw new MissingBinariesError('PgBouncer was not found. Install it with `apt-get install pgbouncer`.');
  const { username, password } = new URL(server.url);
  const settings = (port: number): string => `
[databases]
postgres = host=${LOOPBACK} port=${server.port}
[pgbouncer]
listen_addr = ${LOOPBACK}
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
server_login_retry = 1
`;
  return startServer({
    label: 'pgbouncer',
    shutdownSignal: 'SIGKILL',
    killSignal: 'SIGKILL',
    readyMessage: 'process up',
    initialize: async (folder) => void folder.write('users', `"${username}" "${password}"\n`),
    command: (folder, port) => ({ program, args: [folder.write('pgbouncer.ini', settings(port))] }),
    url: (port) => atPort(server.url, port),
  });
}

/** A hot standby that streams from the server. */
export function startStandby(primary: ThrowawayServer): Promise<ThrowawayServer> {
  return startServer({
    ...postgresRecipe({ settings: { wal_retrieve_retry_interval: 100 } }),
    label: 'standby',
    initialize: (folder) =>
      folder.run({
        program: join(findInstallation(), 'pg_basebackup'),
        args: [
          `--dbname=${primary.url}`,
          `--pgdata=${join(folder.path, 'data')}`,
          '--write-recovery-conf',
          '--checkpoint=fast',
          '--no-sync',
        ],
      }),
    url: (port) => atPort(primary.url, port),
  });
}

/** Each node starts from a copy of the first one's data, so that none needs a state transfer. */
export async function startGalera(size: number, started: (node: ThrowawayServer) => void): Promise<void> {
  if (!existsSync(GALERA_LIBRARY))
    throw new MissingBinariesError('Galera was not found. Install it with `apt-get install galera-4`.');
  const address = async (): Promise<string> => `${LOOPBACK}:${await freePort()}`;
  const peers: string[] = [];
  let first: ThrowawayServer | undefined;
  for (let index = 0; index < size; index++) {
    const own = await address();
    const recipe = mariaDbRecipe({
      settings: {
        wsrep_on: 'ON',
        wsrep_provider: GALERA_LIBRARY,
        wsrep_cluster_name: `athanor-${process.pid}`,
        wsrep_cluster_address: `gcomm://${peers.join(',')}`,
        wsrep_node_address: own,
        wsrep_sst_receive_address: await address(),
        wsrep_provider_options: `gmcast.listen_addr=tcp://${own};ist.recv_addr=${await address()};gcache.size=32M;evs.suspect_timeout=PT4S`,
        binlog_format: 'ROW',
        innodb_autoinc_lock_mode: 2,
        innodb_log_file_size: '16M',
      },
    });
    peers.push(own);
    const seed = first;
    async function initialize(folder: ServerFolder, password: string): Promise<void> {
      if (seed) {
        folder.write('account.sql', '');
        return folder.run({ program: 'cp', args: ['-R', join(seed.directory, 'seed'), 'data'] });
      }
      await recipe.initialize(folder, password);
      // One start and an orderly stop give the data the cluster's identity.
      await launch(recipe, folder, await freePort());
      await folder.end(recipe.shutdownSignal);
      folder.write('account.sql', '');
      await folder.run({ program: 'cp', args: ['-R', 'data', 'seed'] });
    }
    const node = await startServer({
      ...recipe,
      initialize,
      url: seed ? (port) => atPort(seed.url, port) : recipe.url,
    });
    first ??= node;
    started(node);
  }
}
