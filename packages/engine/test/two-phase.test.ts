/** One Session on two databases: customers on the first, tags on the second. */
import {
  create,
  insert,
  OutcomeUnknownError,
  recoverTransactions,
  select,
  Session,
  ShardedSession,
  sql,
  UnsupportedError,
  withSession,
  type Engine,
} from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { names, until } from '../../testing/src/conformance/engine/support';
import { failureOf } from '../../testing/src/conformance/harness';
import { customer, Tag } from '../../testing/src/conformance/shop';
import { FlakyProxy } from '../../testing/test/support/flaky-proxy';
import { SERVERS, useEngines, useShop } from '../../testing/test/support/engines';

if (SERVERS.length < 2) test.skip('needs both PostgreSQL and MariaDB', () => undefined);

for (const [first, second] of SERVERS.length < 2 ? [] : [SERVERS, SERVERS.toReversed()]) {
  describe(`${first.name} decides and ${second.name} is prepared`, () => {
    const [customers, tags] = [first, second].map(({ dialect, url }) => useShop(dialect(url)));
    const engineOn = useEngines();
    let proxies: FlakyProxy[];
    let engines: Engine[];
    beforeEach(async () => {
      proxies = await Promise.all([first, second].map(({ url }) => FlakyProxy.before(url)));
      engines = [first, second].map(({ dialect }, index) => engineOn(dialect(proxies[index].url)));
    });
    afterEach(() => Promise.all(proxies.map((proxy) => proxy[Symbol.asyncDispose]())));

    const stored = async (): Promise<number[]> => [
      (await names(customers)).length,
      (await tags.all(select(Tag))).length,
    ];
    const inDoubt = async (): Promise<string[]> =>
      (await tags.preparedTransactions()).filter((id) => id.startsWith('athanor.'));

    function transfer(beforeCommit: (session: Session) => unknown = () => undefined, twoPhase = true): Promise<void> {
      const work = async (session: Session): Promise<void> => {
        session.add(customer('Ada'));
        await session.flush();
        session.add(create(Tag, { label: 'new' }));
        await session.flush();
        await beforeCommit(session);
      };
      return withSession(engines[0], work, { binds: [{ engine: engines[1], entities: [Tag] }], twoPhase });
    }

    /** A server needs a moment to notice that a connection has gone. Gives how many were committed and rolled back. */
    async function recover(): Promise<number[]> {
      const counts = [0, 0];
      await until(async () => {
        const { committed, rolledBack } = await recoverTransactions([customers, tags]);
        counts[0] += committed.length;
        counts[1] += rolledBack.length;
        return (await inDoubt()).length === 0;
      });
      return counts;
    }

    test('both commit, and the log keeps no row for it', async () => {
      await transfer();
      expect([await stored(), await inDoubt()]).toEqual([[1, 1], []]);
      expect(await customers.all(sql`SELECT id FROM athanor_commit WHERE id LIKE 'athanor.%'`)).toEqual([]);
      expect(engines.map(({ poolStatistics }) => poolStatistics.inUse)).toEqual([0, 0]);
    });

    test('a failure before the commit, and a savepoint, undo both', async () => {
      await expect(transfer(() => Promise.reject(new Error('mine')))).rejects.toThrow('mine');
      expect(await stored()).toEqual([0, 0]);
      const undone = (session: Session): unknown =>
        failureOf(() => session.savepoint(() => session.addAll([create(Tag, { label: 'undone' }), customer('Ada')])));
      await transfer(undone);
      expect(await stored()).toEqual([1, 1]);
    });

    test.each([
      ['before', [0, 0]],
      ['after', [0, 1]],
    ] as const)('a connection lost %s PREPARE commits neither', async (moment, recovered) => {
      await expect(transfer(() => proxies[1].cutAt('PREPARE', moment))).rejects.toMatchObject({
        code: 'CONNECTION_FAILED',
      });
      expect([await recover(), await stored()]).toEqual([recovered, [0, 0]]);
    });

    test.each([
      ['before', [0, 1], [0, 0]],
      ['after', [1, 0], [1, 1]],
    ] as const)(
      'after a connection lost %s the deciding COMMIT, recovery follows the decision',
      async (moment, recovered, counts) => {
        await expect(transfer(() => proxies[0].cutAt('COMMIT', moment))).rejects.toThrow(OutcomeUnknownError);
        const [id] = await inDoubt();
        expect((await recoverTransactions([tags])).unresolved).toContain(id);
        expect([await recover(), await stored()]).toEqual([recovered, counts]);
      },
    );

    describe('the stored format', () => {
      async function prepareTag(id: string, label: string): Promise<void> {
        await using connection = await tags.connect();
        await connection.begin({ twoPhase: id });
        await connection.execute(insert(Tag).values({ label }));
        await connection.prepare();
        connection.invalidate();
      }

      test('what format 1 left behind is recovered', async () => {
        const [decided, undecided] = ['a', 'b'].map((digit) => `athanor.0123456789ab.${digit.repeat(24)}`);
        await customers.execute(sql`CREATE TABLE IF NOT EXISTS athanor_commit (id varchar(64) PRIMARY KEY)`);
        await customers.execute(sql`INSERT INTO athanor_commit (id) VALUES ('log.0123456789ab'), (${decided})`);
        await prepareTag(`${decided}.1`, 'decided');
        await prepareTag(`${undecided}.1`, 'undecided');
        expect(await recover()).toEqual([1, 1]);
        expect(await tags.all(select(Tag))).toMatchObject([{ label: 'decided' }]);
        await customers.execute(sql`DELETE FROM athanor_commit WHERE id LIKE '%0123456789ab%'`);
      });

      test('a transaction of a later format stops recovery', async () => {
        const id = 'athanor.v2.anything';
        await prepareTag(id, 'later');
        try {
          await expect(recoverTransactions([customers, tags])).rejects.toMatchObject({ code: 'NEWER_FORMAT' });
        } finally {
          await until(() =>
            tags.rollbackPrepared(id).then(
              () => true,
              () => false,
            ),
          );
        }
      });
    });

    test('a database that goes down after the decision gets its part from recovery', async () => {
      const goDown = (): void => {
        proxies[1].cutAt('COMMIT', 'before');
        proxies[1].down = true;
      };
      await expect(transfer(goDown)).rejects.toMatchObject({ code: 'COMMIT_INCOMPLETE' });
      expect(await stored()).toEqual([1, 0]);
      expect([await recover(), await stored()]).toEqual([
        [1, 0],
        [1, 1],
      ]);
    });

    test('a lost answer to the second COMMIT is cleared up at once', async () => {
      await transfer(() => proxies[1].cutAt('COMMIT', 'after'));
      expect(await stored()).toEqual([1, 1]);
    });

    test('recovery that runs all the while never undoes a commit', async () => {
      let done = false;
      const recovering = until(() => recoverTransactions([customers, tags]).then(() => done));
      for (let round = 0; round < 15; round++) {
        await transfer();
        await customers.execute(sql`UPDATE customer SET name = concat('c', id)`);
      }
      done = true;
      await recovering;
      expect([await stored(), await inDoubt()]).toEqual([[15, 15], []]);
    });

    test('shards commit together too', async () => {
      const shardOf = (entity: object): 'one' | 'two' => (entity instanceof Tag ? 'two' : 'one');
      await using session = new ShardedSession({ one: engines[0], two: engines[1] }, { shardOf, twoPhase: true });
      const write = async (): Promise<void> => {
        session.addAll([customer('Ada'), create(Tag, { label: 'new' })]);
        await session.commit();
      };
      proxies[1].cutAt('PREPARE', 'before');
      await expect(write()).rejects.toMatchObject({ code: 'CONNECTION_FAILED' });
      await session.rollback();
      expect(await stored()).toEqual([0, 0]);
      await write();
      expect(await stored()).toEqual([1, 1]);
    });

    test('without twoPhase, a commit that only half succeeds says so', async () => {
      await expect(transfer(() => proxies[1].cutAt('COMMIT', 'before'), false)).rejects.toMatchObject({
        code: 'PARTIAL_COMMIT',
      });
      expect(await stored()).toEqual([1, 0]);
    });

    test('a database that cannot be prepared is refused before it is written to', async () => {
      engines[1] = engineOn(sqlite());
      await expect(transfer()).rejects.toThrow(UnsupportedError);
      expect(await stored()).toEqual([0, 0]);
    });
  });
}
