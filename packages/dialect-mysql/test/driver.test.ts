/** MySQL's and MariaDB's connections under the server settings that change how SQL is read. */
import { createAll, DataError, dropAll, select, Session, sql, withSession } from 'athanor';
import { mysql } from 'athanor/mysql';
import { named, names } from '../../testing/src/conformance/engine/support';
import { customer, Customer, SHOP } from '../../testing/src/conformance/shop';
import { databaseUrl } from '../../testing/test/support/databases';
import { useEngines, useShop } from '../../testing/test/support/engines';

const url = databaseUrl('mysql')!;
const AWKWARD = ['', 'a\\', "b\\'; --", 'c"`', '50%_', '50!x', 'd\0e', '😀?'];
const MODES = [
  '',
  'ANSI',
  'ANSI_QUOTES,NO_BACKSLASH_ESCAPES',
  'TRADITIONAL,ONLY_FULL_GROUP_BY',
  'ORACLE',
  'EMPTY_STRING_IS_NULL,HIGH_NOT_PRECEDENCE',
];

(url ? describe : describe.skip)('MariaDB', () => {
  const engine = useShop(mysql(url));
  const engineOn = useEngines();

  test.each(MODES)('values are stored and found exactly under the sql_mode "%s"', async (sqlMode) => {
    const own = engineOn(mysql(url, { sqlMode }));
    await dropAll(own, SHOP);
    await createAll(own, SHOP);
    await withSession(own, async (session) => {
      const people = AWKWARD.map((name) => session.add(customer(name, '1.50')));
      await session.flush();
      for (const person of people) person.note = person.name;
    });
    const found = await own.all(
      select(Customer)
        .where((c) => c.name.in(AWKWARD))
        .orderBy('id'),
    );
    expect(found.map(({ name, note }) => [name, note])).toEqual(AWKWARD.map((name) => [name, name]));
    const containing = async (part: string): Promise<string[]> =>
      (
        await own.all(
          select(Customer)
            .where((c) => c.name.contains(part))
            .orderBy('id'),
        )
      ).map(({ name }) => name);
    expect([await containing('\\'), await containing('%_')]).toEqual([AWKWARD.slice(1, 3), ['50%_']]);
    await expect(own.execute(sql`INSERT INTO customer (name) VALUES (${'x'.repeat(101)})`)).rejects.toThrow(DataError);
  });

  test('prepared statements are bounded, and none need be kept', async () => {
    for (const maxPreparedStatements of [2, 0]) {
      const own = engineOn(mysql(url, { maxPreparedStatements }), { pool: { max: 1 } });
      for (const filter of [{ id: 1 }, { name: 'a' }, { note: 'a' }, { id: 1, name: 'a' }])
        await own.all(select(Customer).where(filter));
      const status = await own.all(
        sql<{ Value: string }>`SHOW SESSION STATUS WHERE Variable_name IN ('Com_stmt_close', 'Com_stmt_prepare')`,
      );
      expect(status.map(({ Value }) => Number(Value))).toEqual([4 - maxPreparedStatements, 4]);
    }
  });

  test('a procedure gives its rows, and one that commits fails the Session', async () => {
    await engine.execute(
      sql`CREATE OR REPLACE PROCEDURE listing(done boolean) BEGIN SELECT name FROM customer; IF done THEN COMMIT; END IF; END`,
    );
    await using session = new Session(engine);
    await session.execute(named('Ada'));
    expect(await session.all(sql`CALL listing(${false})`)).toEqual([{ name: 'Ada' }]);
    await expect(session.execute(sql`CALL listing(true)`)).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
    await engine.execute(sql`DROP PROCEDURE listing`);
    expect(await names(engine)).toEqual(['Ada']);
  });
});
