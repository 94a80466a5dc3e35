/** SQLite's connections: files and memory, locks, pragmas, attached databases and functions. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  createAll,
  LockUnavailableError,
  ReadOnlyError,
  select,
  Session,
  sql,
  withSession,
  type Engine,
} from 'athanor';
import { sqlite, type SqliteOptions } from 'athanor/sqlite';
import { SqliteConnection } from '../src/driver/connection';
import { named, names } from '../../testing/src/conformance/engine/support';
import { range } from '../../testing/src/conformance/harness';
import { customer, Customer, SHOP } from '../../testing/src/conformance/shop';
import { useEngines } from '../../testing/test/support/engines';

const engineOn = useEngines();
const folder = mkdtempSync(join(tmpdir(), 'athanor-sqlite-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
let files = 0;
const newFile = (): string => join(folder, `${++files}.db`);

async function shop(path: string, options?: SqliteOptions): Promise<Engine> {
  const engine = engineOn(sqlite(path, options));
  await createAll(engine, SHOP);
  return engine;
}

describe.each([
  ['a file', newFile],
  ['memory', () => ':memory:'],
])('in %s', (_, place) => {
  test('a transaction that awaits a timer and throws is undone, unseen, while another Session writes', async () => {
    const engine = await shop(place());
    let flushed!: () => void;
    const first = withSession(engine, async (session) => {
      session.add(customer('undone'));
      await session.flush();
      flushed();
      // Were the event loop blocked by the second writer, this would never fire.
      await new Promise((resolve) => setTimeout(resolve, 30));
      throw new Error('mine');
    });
    await new Promise<void>((resolve) => (flushed = resolve));
    const [seen] = await Promise.all([
      names(engine),
      withSession(engine, (session) => session.add(customer('kept'))),
      expect(first).rejects.toThrow('mine'),
    ]);
    expect([seen, await names(engine)]).toEqual([[], ['kept']]);
  });

  test('fifty Sessions that read and write at once lose no update', async () => {
    const engine = await shop(place(), { pragmas: { synchronous: 'OFF' } });
    await engine.execute(named('Ada'));
    const append = async (session: Session): Promise<void> => {
      const ada = (await session.get(Customer, 1, { lock: 'update' }))!;
      await new Promise((resolve) => setImmediate(resolve));
      ada.note = `${ada.note ?? ''}x`;
    };
    await Promise.all(range(50).map(() => withSession(engine, append)));
    expect((await engine.one(select(Customer))).note).toHaveLength(50);
  });
});

test('a database in memory outlives a discarded connection', async () => {
  const engine = await shop(':memory:');
  await engine.execute(named('Ada'));
  const connection = await engine.connect();
  await connection.execute(sql`BEGIN`);
  await connection.execute(named('lost'));
  expect(() => connection.detach()).toThrow('cannot be detached');
  connection.invalidate();
  await connection.close();
  engine.invalidate();
  expect(await names(engine)).toEqual(['Ada']);
});

test('a writer gives up after busyTimeout', async () => {
  const engine = await shop(newFile(), { busyTimeout: 20 });
  await using holder = new Session(engine);
  await holder.begin();
  await expect(engine.execute(named('Ada'))).rejects.toThrow(LockUnavailableError);
});

test('pragmas have their defaults, can be set, and are checked', async () => {
  const read = (engine: Engine): Promise<unknown[]> =>
    Promise.all(
      ['foreign_keys', 'journal_mode', 'synchronous', 'page_size'].map((name) =>
        engine.scalar(sql.raw<{ a: unknown }>(`PRAGMA ${name}`)),
      ),
    );
  expect(await read(await shop(newFile()))).toEqual([1, 'wal', 2, 4096]);
  expect(
    await read(await shop(newFile(), { pragmas: { foreign_keys: false, synchronous: 'NORMAL', page_size: 8192 } })),
  ).toEqual([0, 'wal', 1, 8192]);
  await expect(shop(newFile(), { pragmas: { foreign_key: 'OFF' } })).rejects.toThrow('no pragma "foreign_key"');
  expect(() => sqlite(newFile(), { pragmas: { busy_timeout: 5 } })).toThrow('busyTimeout');
});

test('a file can be opened for reading only', async () => {
  const path = newFile();
  await (await shop(path)).execute(named('Ada'));
  const reader = engineOn(sqlite(`file:${path}?mode=ro`));
  expect(await names(reader)).toEqual(['Ada']);
  await expect(reader.execute(named('Bob'))).rejects.toThrow(ReadOnlyError);
});

test('an attached database is a schema of every connection, inside the same transaction', async () => {
  const archive = newFile();
  const engine = await shop(newFile(), { attach: { archive } });
  await createAll(engine.withSchema('archive'), SHOP);
  await using _other = await engine.connect();
  await withSession(engine, (session) => session.addAll([customer('Ada', '1.00'), customer('Bob')]), {
    schema: 'archive',
  });
  await using session = new Session(engine);
  await session.execute(sql`INSERT INTO main.customer SELECT * FROM archive.customer`);
  await session.execute(sql`DELETE FROM archive.customer WHERE name = 'Bob'`);
  await session.rollback();
  expect([await names(engine), await names(engineOn(sqlite(archive)))]).toEqual([[], ['Ada', 'Bob']]);
});

test('functions and aggregates take and give exact values', async () => {
  const engine = await shop(':memory:', {
    functions: {
      same: (value: unknown) => value as bigint,
      regexp: { call: (pattern: string, text: string) => new RegExp(pattern).test(text), deterministic: true },
    },
    aggregates: { product: { start: () => 1, step: (total: number, value: number) => total * value } },
  });
  await engine.execute(sql`CREATE INDEX capitalised ON customer (name REGEXP '^[A-Z]')`);
  const row = await engine.one(
    sql`SELECT same(9007199254740993) AS big, same(7) / 2 AS half, 'Ada' REGEXP '^A' AS found, product(value) AS product FROM json_each('[2,3,4]')`,
  );
  expect(row).toEqual({ big: 9007199254740993n, half: 3, found: 1, product: 24 });
});

test('writers of one engine wait their turn without trying for the lock', async () => {
  const engine = await shop(newFile());
  const holder = await engine.connect();
  await holder.begin();
  const attempts = jest.spyOn(SqliteConnection.prototype, 'attempt');
  const writers = Array.from({ length: 5 }, () => engine.transaction(async () => undefined));
  await new Promise((resolve) => setTimeout(resolve, 20));
  await holder.commit();
  await holder.close();
  await Promise.all(writers);
  const begins = attempts.mock.calls.filter(([{ control }]) => control === 'begin');
  attempts.mockRestore();
  expect(begins).toHaveLength(5);
});
