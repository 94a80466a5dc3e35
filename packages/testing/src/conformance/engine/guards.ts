/** A transaction's guards hold however a statement is sent. */
import type { Executable } from '@athanor/compiler';
import { select, sql, update, type Connection } from 'athanor';
import { TestDatabase, testIf, type ConformanceTarget } from '../harness';
import { Customer, SHOP } from '../shop';
import { named, names } from './support';

type Send = (connection: Connection, statement: Executable) => Promise<unknown>;

const WAYS: [string, Send][] = [
  ['from the cache', (connection, statement) => connection.execute(statement)],
  ['with cache: false', (connection, statement) => connection.execute(statement, undefined, { cache: false })],
  [
    'as a stream',
    async (connection, statement) => {
      await using rows = connection.stream(statement);
      await rows.next();
    },
  ],
];

export function guards(target: ConformanceTarget): void {
  const db = new TestDatabase(target, SHOP);
  const { implicitCommits } = target.dialect();
  const ddl = sql`CREATE INDEX by_total ON orders (total)`;

  describe.each(WAYS)('sent %s', (_, send) => {
    test('COMMIT as text is refused', async () => {
      await using connection = await db.engine.connect();
      await connection.begin();
      await connection.execute(named('Ada'));
      await expect(send(connection, sql`COMMIT`)).rejects.toThrow('cannot begin or end');
      await connection.rollback();
      expect(await names(db.engine)).toEqual([]);
    });

    testIf(implicitCommits !== undefined)('an update is work that DDL may not commit', async () => {
      await db.engine.execute(named('Ada'));
      await using connection = await db.engine.connect();
      await connection.begin();
      await send(connection, update(Customer).set({ name: 'Bob' }).where({ name: 'Ada' }));
      await expect(send(connection, ddl)).rejects.toThrow('commit the open transaction');
      await connection.rollback();
      expect(await names(db.engine)).toEqual(['Ada']);
    });

    test('what follows DDL is still in the transaction', async () => {
      await using connection = await db.engine.connect();
      await connection.begin();
      await send(connection, select(Customer));
      await send(connection, ddl);
      await connection.execute(named('Ada'));
      await connection.rollback();
      expect(await names(db.engine)).toEqual([]);
    });
  });
}
