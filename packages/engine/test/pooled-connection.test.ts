import { statementNode } from '@athanor/compiler';
import { runtimeOf } from '@athanor/engine';
import { createRecordingEngine, PendingRollbackError, QueryTimeoutError, select, sql } from 'athanor';
import { mysql } from 'athanor/mysql';
import { postgres } from 'athanor/postgres';
import { Customer } from '../../testing/src/conformance/shop';

const text = (sql: string) => ({ sql, params: [] });
const reason = new Error('Stopped.');

async function borrow(options = {}, dialect = postgres()) {
  const engine = createRecordingEngine(dialect, options);
  const runtime = runtimeOf(engine);
  return { engine, runtime, connection: await runtime.borrow(), sent: () => engine.statements.map(({ sql }) => sql) };
}

describe('several statements', () => {
  test('each has its own result and events, and the first failure stops the rest', async () => {
    const respond = ({ sql }) => (sql === 'B' ? Promise.reject(reason) : { rowCount: sql.length });
    const { engine, connection, sent } = await borrow({ respond });
    const failed = jest.fn();
    engine.on('error', failed);
    expect(await connection.sendAll(['A', 'AA'].map(text))).toMatchObject([{ rowCount: 1 }, { rowCount: 2 }]);
    await expect(connection.sendAll(['A', 'B', 'C'].map(text))).rejects.toMatchObject({ sql: 'B', cause: reason });
    expect(sent()).toEqual(['A', 'AA', 'A', 'B']);
    expect(failed.mock.calls).toMatchObject([[{ sql: 'B' }]]);
  });

  test('each passes the guards, which know of the work before it', async () => {
    const { connection, sent } = await borrow({}, mysql());
    await connection.begin();
    const statements = ['DELETE FROM a', 'DROP TABLE a'].map(text);
    await expect(connection.sendAll(statements)).rejects.toThrow('commit the open transaction');
    expect(sent().at(-1)).toBe('DELETE FROM a');
  });
});

describe('acting for a caller', () => {
  test("statements use the caller's host, until the work ends in any way", async () => {
    const { runtime, connection, sent } = await borrow();
    const node = statementNode(select(Customer));
    const work = () => connection.run(node).then(() => Promise.reject(reason));
    await expect(connection.actingAs({ host: runtime.withSchema('tenant') }, work)).rejects.toBe(reason);
    await connection.run(node);
    expect(sent().map((sql) => sql.includes('"tenant"'))).toEqual([true, false]);
  });

  test("statements have the caller's timeout", async () => {
    // The answer comes only after the timeout's own timer, which was set first and is shorter.
    const respond = () => new Promise((resolve) => setTimeout(resolve, 20));
    const { connection } = await borrow({ respond });
    const checkout = { label: 'a test', statementTimeout: 1 };
    const query = () => connection.send(text('SELECT 1'));
    await expect(connection.actingAs({ checkout }, query)).rejects.toThrow(QueryTimeoutError);
    await expect(query()).resolves.toMatchObject({ rowCount: 0 });
  });

  test.each(['commit', 'rollback'])('an outer signal stops statements and catalog checks, but not %s', async (end) => {
    const { connection, sent } = await borrow();
    await connection.begin();
    await connection.actingAs({ signal: AbortSignal.abort(reason) }, () =>
      connection.actingAs({ signal: new AbortController().signal }, async () => {
        await expect(connection.send(text('SELECT 1'))).rejects.toBe(reason);
        await expect(connection.keyBehaviour({} as never, 2, false)).rejects.toBe(reason);
        await connection[end]();
      }),
    );
    await connection.send(text('SELECT 2'));
    expect(sent()).toEqual(['BEGIN', end.toUpperCase(), 'SELECT 2']);
  });
});

test('a transaction that cannot begin again after an implicit commit takes no more statements', async () => {
  const controller = new AbortController();
  const respond = ({ sql }) => {
    if (!sql.startsWith('DROP')) return;
    Object.assign(connection.driverConnection, { inTransaction: false });
    controller.abort(reason);
  };
  const { connection } = await borrow({ respond }, mysql());
  await connection.begin();
  const drop = () => connection.run(statementNode(sql`DROP TABLE a`));
  await expect(connection.actingAs({ signal: controller.signal }, drop)).rejects.toBe(reason);
  await expect(connection.send(text('DELETE FROM b'))).rejects.toThrow(PendingRollbackError);
});
