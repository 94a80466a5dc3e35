/** 200 workers on a pool of 10, while connections are cut and servers are killed. Run it with `npm run test:chaos`. */
import {
  create,
  createEngine,
  QueryTimeoutError,
  recoverTransactions,
  select,
  sql,
  withSession,
  type Dialect,
  type Engine,
  type Session,
} from 'athanor';
import { mysql } from 'athanor/mysql';
import { listen, postgres } from 'athanor/postgres';
import { startMariaDb, startPostgres, type ThrowawayServer } from 'athanor/testing';
import { until } from '../../../testing/src/conformance/engine/support';
import { FlakyProxy } from '../../../testing/test/support/flaky-proxy';
import {
  Account,
  audit,
  Entry,
  openBank,
  runTransfers,
  seededRandom,
  TOTAL,
  TOTAL_QUERY,
  type Outcome,
  type Plan,
} from './bank';
import { startGalera, startPgBouncer, startStandby } from './topologies';

jest.setTimeout(240_000);

const POSTGRES = { settings: { deadlock_timeout: 20, wal_keep_size: 128 } };
const resources: AsyncDisposable[] = [];
const keep = <T extends AsyncDisposable>(resource: T): T => (resources.push(resource), resource);
afterEach(async () => {
  for (const resource of resources.splice(0).reverse()) await resource[Symbol.asyncDispose]();
});

const engineOn = (dialect: Dialect): Engine => keep(createEngine(dialect, { pool: { max: 10, timeout: 60_000 } }));
const crash = (server: ThrowawayServer) => (): Promise<void> => server.kill().then(() => server.restart());

/** Cuts some connections every so often, and in between loses a COMMIT or its answer. */
function cutting(proxy: FlakyProxy): Plan['onProgress'] {
  const random = seededRandom(11);
  return (ended) => {
    if (ended % 100 === 0) proxy.cut(() => random(3) === 0);
    else if (ended % 100 === 50) proxy.cutAt('COMMIT', ended % 200 === 50 ? 'after' : 'before');
  };
}

/** Runs the plan, and checks that its faults were felt and that its pools end empty. */
async function survive(plan: Plan, proxy: FlakyProxy): Promise<Outcome> {
  const outcome = await runTransfers({ onProgress: cutting(proxy), ...plan });
  expect(outcome.failures.ConnectionError).toBeGreaterThan(0);
  expect(outcome.unknown.size).toBeGreaterThan(0);
  for (const engine of plan.engines) {
    expect(engine.poolStatistics).toMatchObject({ inUse: 0, waiting: 0, timeouts: 0 });
    await engine.dispose({ timeout: Infinity });
    expect(engine.poolStatistics).toMatchObject({ size: 0, closed: engine.poolStatistics.opened });
  }
  await until(() => proxy.connections === 0);
  const { acknowledged, unknown, failures } = outcome;
  const figures = `${acknowledged.size} acknowledged, ${unknown.size} unknown, failed attempts ${JSON.stringify(failures)}`;
  process.stdout.write(`${expect.getState().currentTestName}: ${figures}\n`);
  return outcome;
}

test.each([
  ['PostgreSQL', () => startPostgres(POSTGRES), postgres],
  ['MariaDB', () => startMariaDb(), mysql],
])('%s is killed and restarted twice', async (_, start, dialect) => {
  const server = keep(await start());
  const proxy = keep(await FlakyProxy.before(server.url));
  const engine = engineOn(dialect(proxy.url));
  await openBank(engine);
  const outcome = await survive(
    {
      engines: [engine],
      faults: [
        [0.25, crash(server)],
        [0.55, crash(server)],
      ],
    },
    proxy,
  );
  await audit(engineOn(dialect(server.url)), outcome);
});

test('PgBouncer in transaction mode is killed, and so is its server', async () => {
  const server = keep(await startPostgres(POSTGRES));
  const bouncer = keep(await startPgBouncer(server));
  const proxy = keep(await FlakyProxy.before(bouncer.url));
  const engine = engineOn(postgres(proxy.url, { transactionPooler: true }));
  const direct = engineOn(postgres(server.url));
  await openBank(engine);

  await expect(engine.execute(sql`SELECT pg_sleep(60)`, undefined, { timeout: 200 })).rejects.toThrow(
    QueryTimeoutError,
  );
  expect(await direct.all(sql`SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'`)).toEqual([]);
  await expect(listen(engine, 'news', () => undefined)).rejects.toThrow('pooler');
  const naive = engineOn(postgres(bouncer.url));
  const repeated = Promise.all(Array.from({ length: 200 }, () => naive.transaction((one) => one.all(TOTAL_QUERY))));
  await expect(repeated).rejects.toThrow('transactionPooler');
  await naive.dispose();
  await direct.dispose();

  const outcome = await survive(
    {
      engines: [engine],
      faults: [
        [0.25, crash(server)],
        [0.55, crash(bouncer)],
      ],
    },
    proxy,
  );
  await audit(engineOn(postgres(server.url)), outcome);
  let streamed = 0;
  const reader = engineOn(postgres(`${bouncer.url}?pgbouncer=true`));
  for await (const chunk of reader.stream(select(Entry), undefined, { chunkSize: 100 }).chunks())
    streamed += chunk.length;
  expect(streamed).toBe((await reader.all(select(Entry))).length);
});

test('a streaming replica answers reads, while it and its primary are killed', async () => {
  const primary = keep(await startPostgres(POSTGRES));
  const proxy = keep(await FlakyProxy.before(primary.url));
  const engine = engineOn(postgres(proxy.url));
  await openBank(engine);
  const standby = keep(await startStandby(primary));
  const replica = engineOn(postgres(standby.url));
  let answered = 0;
  replica.on('afterExecute', () => answered++);
  const before = async (session: Session): Promise<void> =>
    expect(Number(await session.scalar(TOTAL_QUERY))).toBe(TOTAL);
  const after = async (session: Session, transfer: number): Promise<void> => {
    const read = (): Promise<Entry[] | undefined> =>
      session.all(select(Entry).where({ transfer })).catch(() => undefined);
    expect((await read())?.length ?? 2).toBe(2);
  };
  const faults = [
    [0.25, crash(primary)],
    [0.55, crash(standby)],
  ] as const;
  const outcome = await survive({ engines: [engine], session: { replicas: [replica] }, before, after, faults }, proxy);
  expect([answered > 100, replica.poolStatistics.inUse]).toEqual([true, 0]);

  const direct = engineOn(
    postgres(`${primary.url.replace('@', `@127.0.0.1:${standby.port},`)}?target_session_attrs=read-write`),
  );
  await audit(direct, outcome);
  const position = await direct.scalar(sql<{ at: string }>`SELECT pg_current_wal_flush_lsn()::text AS at`);
  const caughtUp = sql<{ yes: boolean }>`SELECT pg_last_wal_replay_lsn() >= ${position}::pg_lsn AS yes`;
  await until(async () => (await replica.scalar(caughtUp).catch(() => false)) === true);
  await audit(replica, outcome);
});

test('a Galera cluster of three, written to on two nodes, loses one of those', async () => {
  const nodes: ThrowawayServer[] = [];
  await startGalera(3, (node) => nodes.push(keep(node)));
  const proxy = keep(await FlakyProxy.before(nodes[0].url));
  const survivors = nodes.slice(1).map(({ url }) => {
    const engine = engineOn(mysql(url));
    engine.on('connect', ({ connection }) => connection.execute(sql`SET wsrep_sync_wait = 1`));
    return engine;
  });
  const status = (name: string) => survivors[0].one(sql<{ Value: string }>`SHOW STATUS WHERE Variable_name = ${name}`);
  const failingOver = engineOn(mysql(proxy.url.replace(/\/athanor$/, `,127.0.0.1:${nodes[2].port}$&`)));
  await openBank(failingOver);
  for (const survivor of survivors)
    await until(() =>
      survivor.scalar(TOTAL_QUERY).then(
        (total) => Number(total) === TOTAL,
        () => false,
      ),
    );
  expect(await survivors[0].scalar(sql<{ step: number }>`SELECT @@auto_increment_increment AS step`)).toBe(3);

  const engines = [failingOver, engineOn(mysql(nodes[1].url))];
  const outcome = await survive({ engines, faults: [[0.4, () => nodes[0].kill()]] }, proxy);
  expect(outcome.failures.DeadlockError).toBeGreaterThan(0);
  expect((await status('wsrep_cluster_size')).Value).toBe('2');
  for (const survivor of survivors) await audit(survivor, outcome);
});

test('a two-phase commit that a crash of both servers interrupts is completed by recovery', async () => {
  const servers = [keep(await startPostgres()), keep(await startMariaDb())];
  const urls = servers.map(({ url }) => url);
  const direct = [engineOn(postgres(urls[0])), engineOn(mysql(urls[1]))];
  for (const engine of direct) await openBank(engine);
  for (const [first, second] of [
    [0, 1],
    [1, 0],
  ]) {
    const proxy = keep(await FlakyProxy.before(urls[second]));
    const binds = [{ engine: engineOn([postgres, mysql][second](proxy.url)), entities: [Entry] }];
    const work = async (session: Session): Promise<void> => {
      (await session.get(Account, 1, { lock: 'update' }))!.balance += 5;
      session.add(create(Entry, { transfer: first, account: 1, amount: 5 }));
      await session.flush();
      proxy.cutAt('COMMIT', 'before');
      proxy.down = true;
    };
    await expect(withSession(direct[first], work, { binds, twoPhase: true })).rejects.toMatchObject({
      code: 'COMMIT_INCOMPLETE',
    });
  }
  await Promise.all(servers.map((server) => crash(server)()));
  for (const engine of direct) engine.invalidate();
  expect(await recoverTransactions(direct)).toMatchObject({ committed: { length: 2 }, rolledBack: [], unresolved: [] });
  for (const engine of direct) {
    expect([Number(await engine.scalar(TOTAL_QUERY)), (await engine.all(select(Entry))).length]).toEqual([
      TOTAL + 5,
      1,
    ]);
  }
});
