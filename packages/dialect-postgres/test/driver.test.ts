/** What PostgreSQL's connections can do beyond the other databases'. */
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import {
  createAll,
  DataError,
  LockUnavailableError,
  QueryTimeoutError,
  select,
  Session,
  sql,
  UnsupportedError,
  withSession,
  type Notice,
} from 'athanor';
import { advisoryLock, copyFrom, copyTo, listen, notify, postgres, withAdvisoryLock } from 'athanor/postgres';
import { sqlite } from 'athanor/sqlite';
import { named, names, until } from '../../testing/src/conformance/engine/support';
import { failureOf, range } from '../../testing/src/conformance/harness';
import { customer, Customer, SHOP } from '../../testing/src/conformance/shop';
import { databaseUrl } from '../../testing/test/support/databases';
import { FlakyProxy } from '../../testing/test/support/flaky-proxy';
import { useEngines, useShop } from '../../testing/test/support/engines';

const url = databaseUrl('postgres')!;

(url ? describe : describe.skip)('PostgreSQL', () => {
  const engine = useShop(postgres(url));
  const engineOn = useEngines();
  const LOAD = sql`COPY customer (name, note) FROM STDIN (FORMAT csv)`;
  const ENDLESS = sql`COPY (SELECT generate_series(1, 10000000000)) TO STDOUT`;

  test("COPY goes in from a stream and out to one, inside a Session's transaction", async () => {
    const lines = range(20_000).map((index) => `né${index},"a,""b"\n`);
    await using session = new Session(engine);
    session.add(customer('first'));
    expect(await copyFrom(session, LOAD, Readable.from(lines))).toBe(20_000);
    const out = copyTo(session, sql`COPY (SELECT name, note FROM customer ORDER BY id) TO STDOUT (FORMAT csv)`);
    expect(await text(Readable.from(out))).toBe(`first,\n${lines.join('')}`);
    for await (const _ of copyTo(session, sql`COPY customer TO STDOUT`)) break;
    expect(await session.get(Customer, 2)).toMatchObject({ name: 'né0', note: 'a,"b' });
    await session.rollback();
    expect(await names(engine)).toEqual([]);
  });

  test('a COPY whose source or row fails, or that times out, stores nothing and leaves a working pool', async () => {
    const lonely = engineOn(postgres(url), { pool: { max: 1 } });
    async function* source(then: Promise<never> | (() => never)): AsyncIterable<string> {
      yield 'Ada,\n';
      await (typeof then === 'function' ? then() : then);
    }
    const failing = source(() => {
      throw new Error('disk');
    });
    await expect(copyFrom(lonely, LOAD, failing)).rejects.toMatchObject({
      code: 'COPY_SOURCE_FAILED',
      cause: { message: 'disk' },
    });
    await expect(copyFrom(lonely, LOAD, source(new Promise(() => undefined)), { timeout: 50 })).rejects.toThrow(
      QueryTimeoutError,
    );
    const bad = await failureOf(() => copyFrom(lonely, sql`COPY customer (id, name) FROM STDIN`, 'secret\tAda\n'));
    expect([bad instanceof DataError, bad.message.includes('secret')]).toEqual([true, false]);
    await expect(copyFrom(lonely, sql`DELETE FROM customer`, [])).rejects.toThrow('FROM STDIN');
    for await (const _ of copyTo(lonely, ENDLESS)) break;
    expect(await names(lonely)).toEqual([]);
    await expect(copyFrom(engineOn(sqlite()), LOAD, [])).rejects.toThrow(UnsupportedError);
  });

  test("an exclusion constraint and the server's own timeout have kinds of their own", async () => {
    await using connection = await engine.connect();
    connection.invalidate();
    await connection.execute(
      sql`CREATE TEMPORARY TABLE booking (at int4range, CONSTRAINT apart EXCLUDE USING gist (at WITH &&))`,
    );
    const overlap = connection.execute(sql`INSERT INTO booking VALUES ('[1,3)'), ('[2,4)')`);
    await expect(overlap).rejects.toMatchObject({ code: 'EXCLUSION_VIOLATION', constraint: 'apart', columns: ['at'] });
    await connection.execute(sql`SET statement_timeout = 20`);
    await expect(connection.execute(sql`SELECT pg_sleep(60)`)).rejects.toMatchObject({ code: 'QUERY_CANCELLED' });
  });

  test('notices reach their listeners', async () => {
    const notices: Notice[] = [];
    const own = engineOn(postgres(url));
    own.on('notice', (notice) => notices.push(notice));
    await own.execute(sql`DO $$ BEGIN RAISE WARNING 'mind the gap'; END $$`);
    expect(notices).toEqual([{ message: 'mind the gap', severity: 'WARNING', code: '01000' }]);
  });

  test('notifications arrive when committed, and again after a lost connection', async () => {
    await using proxy = await FlakyProxy.before(url);
    const listening = engineOn(postgres(proxy.url));
    const [heard, onReconnect] = [[] as string[], jest.fn()];
    await listen(listening, ['Odd "name"', 'b'], ({ channel, payload }) => heard.push(`${channel}: ${payload}`), {
      onReconnect,
    });
    await failureOf(() =>
      withSession(engine, (session) => notify(session, 'b', 'undone').then(() => Promise.reject(new Error()))),
    );
    await withSession(engine, (session) => notify(session, 'Odd "name"', 'kept'));
    await until(() => heard.length > 0);
    proxy.cut();
    await until(() => onReconnect.mock.calls.length > 0);
    await notify(engine, 'b', 'again');
    await until(() => heard.length > 1);
    expect([heard, listening.poolStatistics.size]).toEqual([['Odd "name": kept', 'b: again'], 0]);
    await listening.dispose();
    await until(() => proxy.connections === 0);
  });

  test.each([[7], [-(2n ** 63n)], ['nightly'], [[1, -2] as const]])(
    'the advisory lock %s excludes others until it is let go',
    async (key) => {
      const tryLock = (shared = false): Promise<boolean> =>
        withSession(engine, (session) => advisoryLock(session, key, { wait: false, shared })).then(
          () => true,
          (error: unknown) => (expect(error).toBeInstanceOf(LockUnavailableError), false),
        );
      await withSession(engine, async (session) => {
        await advisoryLock(session, key, { shared: true });
        expect([await tryLock(), await tryLock(true)]).toEqual([false, true]);
        await expect(withAdvisoryLock(engine, key, () => 1, { timeout: 30 })).rejects.toThrow(QueryTimeoutError);
      });
      expect(await withAdvisoryLock(engine, key, () => tryLock(true))).toBe(false);
      await expect(withAdvisoryLock(engine, key, () => Promise.reject(new Error('mine')))).rejects.toThrow('mine');
      expect(await tryLock()).toBe(true);
      await expect(advisoryLock(engine, key)).rejects.toThrow('needs a transaction');
    },
  );

  test('the search path says where tables are, and survives a reset', async () => {
    await engine.execute(sql`CREATE SCHEMA "My Schema"`);
    const own = engineOn(postgres(url, { searchPath: ['My Schema'] }), { pool: { max: 1, reset: 'session' } });
    await createAll(own, SHOP);
    await own.execute(sql`SET search_path = public`);
    await own.execute(named('Ada'));
    expect([await names(own), await names(engine)]).toEqual([['Ada'], []]);
    await engine.execute(sql`DROP SCHEMA "My Schema" CASCADE`);
  });

  test('prepared statements are bounded, the most used stays, and they can be switched off', async () => {
    const prepared = async (options: object): Promise<string[]> => {
      const own = engineOn(postgres(url, options), { pool: { max: 1 } });
      for (const filter of [{ id: 1 }, { name: 'a' }, { note: 'a' }, { id: 1, name: 'a' }, { id: 1, note: 'a' }]) {
        await own.all(select(Customer));
        await own.all(select(Customer).where(filter));
      }
      return (
        await own.execute(sql<{ name: string }>`SELECT name FROM pg_prepared_statements ORDER BY name`)
      ).scalars();
    };
    expect((await prepared({ maxPreparedStatements: 3 })).map((name) => name.at(-1))).toEqual(['1', '5', '6']);
    expect([await prepared({ prepare: false }), await prepared({ transactionPooler: true })]).toEqual([[], []]);
  });

  test('text that commits in spite of the checks fails the Session', async () => {
    await using session = new Session(engine);
    await expect(session.execute(sql`SELECT 1; COMMIT`)).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
    await expect(session.execute(named('Ada'))).rejects.toThrow('rollback()');
  });

  test('autocommit runs what no transaction can', async () => {
    await expect(withSession(engine, (session) => session.execute(sql`VACUUM customer`))).rejects.toThrow(
      'transaction block',
    );
    await withSession(engine, (session) => session.execute(sql`VACUUM customer`), { autocommit: true });
  });
});
