/** What an engine does when the network or the server fails it. */
import {
  ConnectionError,
  OutcomeUnknownError,
  PendingRollbackError,
  QueryTimeoutError,
  select,
  Session,
  sql,
  withSession,
} from 'athanor';
import { inspect } from 'node:util';
import { named, names, until } from '../../testing/src/conformance/engine/support';
import { failureOf, range } from '../../testing/src/conformance/harness';
import { customer, Customer } from '../../testing/src/conformance/shop';
import { FlakyProxy } from '../../testing/test/support/flaky-proxy';
import { onEachServer, useEngines, useShop } from '../../testing/test/support/engines';

onEachServer(({ url, dialect, sleep, running, endless }) => {
  const direct = useShop(dialect(url));
  const engineOn = useEngines();
  const isRunning = async (): Promise<boolean> => (await direct.scalar(sql.raw<{ count: number }>(running)))! > 0;
  let proxy: FlakyProxy;
  beforeEach(async () => void (proxy = await FlakyProxy.before(url)));
  afterEach(() => proxy[Symbol.asyncDispose]());

  test.each([
    ['before', []],
    ['after', ['Ada']],
  ] as const)(
    'a connection lost %s the server gets COMMIT is an unknown outcome, and is never retried',
    async (moment, stored) => {
      const engine = engineOn(dialect(proxy.url), { pool: { max: 1 } });
      const work = jest.fn(async (session: Session) => {
        session.add(customer('Ada'));
        await session.flush();
        proxy.cutAt('COMMIT', moment);
      });
      const error = await failureOf(() => withSession(engine, work, { retries: 3, retryIf: () => true }));
      expect(error).toBeInstanceOf(OutcomeUnknownError);
      expect(error).not.toBeInstanceOf(ConnectionError);
      expect(error.message).toContain('outcome unknown');
      expect(work).toHaveBeenCalledTimes(1);
      expect(await names(engine)).toEqual(stored);
    },
  );

  test('a lost write outside a transaction is an unknown outcome too, and a lost read is not', async () => {
    const engine = engineOn(dialect(proxy.url));
    proxy.cutAt('Ada', 'after');
    await expect(engine.execute(sql`INSERT INTO customer (name) VALUES ('Ada')`)).rejects.toThrow(OutcomeUnknownError);
    proxy.cutAt('customer', 'after');
    await expect(engine.all(select(Customer))).rejects.toThrow(ConnectionError);
  });

  test('a connection lost inside a transaction fails all of it, and nothing runs on another in its place', async () => {
    const session = new Session(engineOn(dialect(proxy.url)));
    await session.execute(named('Ada'));
    proxy.cut();
    await expect(session.execute(named('Bob'))).rejects.toThrow(ConnectionError);
    await expect(session.execute(named('Cy'))).rejects.toThrow(PendingRollbackError);
    await expect(session.commit()).rejects.toThrow(PendingRollbackError);
    await session.rollback();
    await session.execute(named('Di'));
    await session.commit();
    expect(await names(direct)).toEqual(['Di']);
  });

  test('one lost connection has the others replaced', async () => {
    const engine = engineOn(dialect(proxy.url));
    for (const connection of await Promise.all(range(3).map(() => engine.connect()))) await connection.close();
    proxy.freeze();
    proxy.cutAt('customer', 'before');
    await expect(names(engine)).rejects.toThrow(ConnectionError);
    expect(engine.poolStatistics.idle).toBe(0);
    expect(await names(engine)).toEqual([]);
  });

  test('prePing finds a dead connection before its borrower does', async () => {
    const engine = engineOn(dialect(proxy.url), { pool: { prePing: true } });
    await names(engine);
    proxy.cutAt('', 'before');
    await engine.execute(named('Ada'));
    expect([await names(engine), engine.poolStatistics.opened]).toEqual([['Ada'], 2]);
  });

  test('while the server is down every waiter gets an error with no password, and then the pool recovers', async () => {
    const engine = engineOn(dialect(proxy.url), { pool: { max: 2 } });
    proxy.down = true;
    for (const error of await Promise.all(range(8).map(() => failureOf(() => names(engine))))) {
      expect(error).toBeInstanceOf(ConnectionError);
      expect(inspect(error, { depth: 9 })).not.toContain(new URL(url).password);
    }
    expect(engine.poolStatistics.size).toBe(0);
    proxy.down = false;
    expect(await names(engine)).toEqual([]);
  });

  test('a signal stops the query on the server, with the pool full', async () => {
    const engine = engineOn(dialect(url), { pool: { max: 1 } });
    const controller = new AbortController();
    const stopped = failureOf(() => engine.execute(sql.raw(sleep), undefined, { signal: controller.signal }));
    await until(isRunning);
    controller.abort();
    expect(await stopped).toBe(controller.signal.reason);
    expect(await isRunning()).toBe(false);
  });

  test("a cancel that races with its query's end never hits a later query", async () => {
    const engine = engineOn(dialect(url), { pool: { max: 1 } });
    const brief = (seconds: number) => sql.raw(sleep.replace('60', String(seconds)));
    for (let round = 0; round < 15; round++) {
      await names(engine);
      const [first, second] = await Promise.allSettled([
        engine.execute(brief(0.002), undefined, { timeout: 1 + (round % 4) }),
        engine.execute(brief(0.02)),
      ]);
      if (first.status === 'rejected') expect(first.reason).toBeInstanceOf(QueryTimeoutError);
      expect(second.status).toBe('fulfilled');
      // An interrupted SLEEP gives 1, and no error.
      expect(second).not.toMatchObject({ value: { rows: [{ marked: 1 }] } });
    }
  });

  test('a savepoint survives the timeout of a query inside it', async () => {
    await withSession(engineOn(dialect(url)), async (session) => {
      await session.execute(named('Ada'));
      const slow = session.savepoint(() => session.execute(sql.raw(sleep), undefined, { timeout: 20 }));
      await expect(slow).rejects.toThrow(QueryTimeoutError);
      await session.execute(named('Bob'));
    });
    expect(await names(direct)).toEqual(['Ada', 'Bob']);
  });

  test('a timeout cuts a connection that has gone silent', async () => {
    const engine = engineOn(dialect(proxy.url), { pool: { max: 1 } });
    await names(engine);
    proxy.freeze();
    await expect(engine.all(select(Customer), undefined, { timeout: 20 })).rejects.toThrow(QueryTimeoutError);
    expect(await names(engine)).toEqual([]);
  });

  test.each([false, true])('leaving an endless stream stops it on the server (in a transaction: %s)', async (begun) => {
    await using connection = await engineOn(dialect(url)).connect();
    if (begun) await connection.begin();
    await connection.execute(named('Ada'));
    let last = 0;
    for await (const { marked } of connection.stream(sql.raw<{ marked: number }>(endless)))
      if ((last = marked) === 2500) break;
    await connection.execute(named('Bob'));
    await connection.commit();
    expect([last, await isRunning(), await names(direct)]).toEqual([2500, false, ['Ada', 'Bob']]);
  });

  test('a stream that loses its connection rejects, and never ends as if it were complete', async () => {
    const engine = engineOn(dialect(proxy.url));
    const read = async (): Promise<void> => {
      for await (const _ of engine.stream(sql.raw(endless)).chunks()) proxy.cut();
    };
    await expect(read()).rejects.toThrow(ConnectionError);
    await until(() => engine.poolStatistics.size === 0);
  });

  test("a stream's timeout stops a query that has given no row yet", async () => {
    const engine = engineOn(dialect(url));
    await names(engine);
    await expect(engine.stream(sql.raw(sleep), undefined, { timeout: 50 }).next()).rejects.toThrow(QueryTimeoutError);
    expect([await isRunning(), engine.poolStatistics.inUse]).toEqual([false, 0]);
  });

  test('a prepared transaction outlives its connection, and another can end it', async () => {
    const engine = engineOn(dialect(url));
    const ids = ['kept', 'dropped'].map((name) => `${name}.${process.pid}`);
    for (const id of ids) {
      await using connection = await engine.connect();
      await connection.begin({ twoPhase: id });
      await connection.execute(named(id));
      await connection.prepare();
      await expect(connection.execute(named('late'))).rejects.toThrow('has been prepared');
    }
    await until(() => engine.poolStatistics.size === 0);
    expect([await direct.preparedTransactions(), await names(direct)]).toEqual([expect.arrayContaining(ids), []]);
    await until(() =>
      direct.commitPrepared(ids[0]).then(
        () => true,
        () => false,
      ),
    );
    await until(() =>
      direct.rollbackPrepared(ids[1]).then(
        () => true,
        () => false,
      ),
    );
    expect(await names(direct)).toEqual([ids[0]]);
    await expect(direct.commitPrepared("x'y")).rejects.toThrow('letters, digits');
  });
});
