/**
 * What borrowing a connection adds to a select by key, with the engine's pool and with tarn. Each borrows for each of
 * 10,000 selects on the same prepared SQLite statement. The figure is CPU time, the median of interleaved rounds.
 */
import Database from 'better-sqlite3';
import { Pool as Tarn } from 'tarn';
import { sqlite } from '../packages/dialect-sqlite/src';
import { createEngine, runtimeOf, type Driver, type DriverConnection } from '../packages/engine/src';

const SELECTS = 10_000;
const ROUNDS = 15;

async function main(): Promise<void> {
  const database = new Database(':memory:');
  database.exec(`CREATE TABLE customer (id integer PRIMARY KEY, name text, description text);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${SELECTS})
    INSERT INTO customer SELECT i, 'name ' || i, 'description ' || i FROM n`);
  const byKey = database.prepare('SELECT * FROM customer WHERE id = ?').raw(true);
  const connection = { alive: true, inTransaction: false, close: () => undefined } as unknown as DriverConnection;
  const driver: Driver = { connect: () => connection, classify: () => ({ kind: 'other' }) };
  const engine = createEngine({ ...sqlite(), detect: undefined, createDriver: () => driver });
  const runtime = runtimeOf(engine);
  const tarn = new Tarn({
    create: async () => connection,
    destroy: () => undefined,
    validate: () => true,
    min: 0,
    max: 10,
  });

  const contenders: Record<string, (id: number) => Promise<void>> = {
    'no pool': async (id) => void byKey.all(id),
    async Athanor(id) {
      const acquired = runtime.borrow();
      const borrowed = 'then' in acquired ? await acquired : acquired;
      byKey.all(id);
      borrowed.release();
    },
    async tarn(id) {
      const resource = await tarn.acquire().promise;
      byKey.all(id);
      tarn.release(resource);
    },
  };
  const times = new Map(Object.keys(contenders).map((name) => [name, [] as number[]]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, selectOne] of Object.entries(contenders)) {
      const start = process.cpuUsage();
      for (let id = 1; id <= SELECTS; id++) await selectOne(id);
      const { user, system } = process.cpuUsage(start);
      times.get(name)!.push((user + system) / SELECTS);
    }
  }
  for (const [name, samples] of times)
    console.log(`${name}: ${samples.sort((a, b) => a - b)[ROUNDS >> 1].toFixed(1)} µs a select`);
  await Promise.all([engine.dispose(), tarn.destroy()]);
}

void main();
