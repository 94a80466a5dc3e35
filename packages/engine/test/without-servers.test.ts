/** The parts of an engine that need no server. */
import { context, trace } from '@opentelemetry/api';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import fc from 'fast-check';
import {
  create,
  createAll,
  createEngine,
  createRecordingEngine,
  select,
  sql,
  withSession,
  type EngineOptions,
} from 'athanor';
import { mysql } from 'athanor/mysql';
import { postgres } from 'athanor/postgres';
import { sqlite } from 'athanor/sqlite';
import { redact } from '../src/driver/redact';
import { named } from '../../testing/src/conformance/engine/support';
import { range } from '../../testing/src/conformance/harness';
import { customer, Customer, SHOP, Tag } from '../../testing/src/conformance/shop';

describe('a recording engine', () => {
  test.each([
    ['SQLite', sqlite()],
    ['PostgreSQL', postgres()],
    ['MariaDB', mysql('mariadb://')],
  ])('records the DDL and a flush of %s, and makes up the keys', async (_, dialect) => {
    const engine = createRecordingEngine(dialect);
    await createAll(engine, SHOP);
    expect(engine.statements.filter(({ sql }) => sql.startsWith('CREATE TABLE'))).toHaveLength(4);
    engine.statements.length = 0;
    const people = [customer('Ada', '1.00'), customer('Bob')];
    await withSession(engine, async (session) => {
      session.addAll(people);
      await session.flush();
      for (const person of people) person.note = person.name;
    });
    expect(people.map(({ id }) => id)).toEqual([1, 2]);
    expect(engine.statements.map(({ sql }) => sql.split(' ')[0]).slice(1)).toEqual([
      'INSERT',
      'INSERT',
      'UPDATE',
      'COMMIT',
    ]);
  });

  test('answers as it is told', async () => {
    const engine = createRecordingEngine(postgres(), {
      respond: ({ sql }) => (sql.includes('tag') ? { rows: [{ id: 7, label: 'new' }] } : undefined),
    });
    expect(await withSession(engine, (session) => session.all(select(Tag)))).toEqual([
      create(Tag, { id: 7, label: 'new' }),
    ]);
    expect(await engine.all(sql`SELECT * FROM tag`)).toEqual([{ id: 7, label: 'new' }]);
    expect(await engine.all(select(Customer))).toEqual([]);
  });
});

test('tracing makes a span of each statement, with its outcome and without its values', async () => {
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
  await using engine = createEngine(sqlite(), { tracing: true });
  await createAll(engine, SHOP);
  exporter.reset();
  await engine.execute(named('secret'));
  await expect(engine.execute(named('secret'))).rejects.toThrow();
  const spans = exporter
    .getFinishedSpans()
    .map(({ name, attributes, status, events }) => ({ name, attributes, status, events }));
  const attributes = { 'db.system.name': 'sqlite', 'db.query.text': expect.stringContaining('INSERT INTO') };
  expect(spans).toMatchObject([
    { name: 'INSERT', attributes, status: { code: 0 } },
    { name: 'INSERT', attributes: { ...attributes, 'error.type': 'UniqueViolation' }, status: { code: 2 } },
  ]);
  expect(JSON.stringify(spans)).not.toContain('secret');
  trace.disable();
  context.disable();
});

test('no bound value survives redaction, however it is quoted or cut', () => {
  const forms = [
    (value: string) => `invalid input syntax for type integer: "${value}"`,
    (value: string) => `Incorrect integer value: '${value}' for column \`shop\`.\`t\`.\`id\` at row 1`,
    (value: string) => `Truncated incorrect DOUBLE value: '${value.slice(0, -1)}...'`,
    (value: string) => `value "${value}" is out of range for "id"`,
    (value: string) => `no account ${value} in the ledger`,
  ];
  const piece = fc.constantFrom('"', "'", '`', ' ', 'id', 't', 'SECRET', '.', '\n');
  const hidden = fc.property(fc.array(piece), fc.array(piece), fc.constantFrom(...forms), (before, after, form) => {
    const value = `${before.join('')}SECRET${after.join('')}!`;
    expect(redact(form(value), { sql: 'INSERT INTO t (id) VALUES (?)', params: [value] })).not.toContain('SECRET');
  });
  fc.assert(hidden, { seed: 1, numRuns: 3000 });
});

test('under any mix of work, failures and aborts, the pool stays within max and ends with nothing lent', async () => {
  const action = fc.constantFrom('read', 'write', 'fail', 'abort', 'invalidate', 'discard', 'stream');
  const holds = fc.asyncProperty(
    fc.array(action, { maxLength: 40 }),
    fc.integer({ min: 1, max: 3 }),
    fc.boolean(),
    async (actions, max, prePing) => {
      let largest = 0;
      const engine = createRecordingEngine(postgres(), {
        pool: { max, prePing },
        respond: ({ sql }) => {
          largest = Math.max(largest, engine.poolStatistics.size);
          if (sql.includes('fail')) throw new Error('injected');
          return { rows: range(3).map((a) => ({ a })) };
        },
      });
      const outcomes = await Promise.allSettled(
        actions.map(async (name) => {
          const controller = new AbortController();
          if (name === 'invalidate') return engine.invalidate();
          if (name === 'stream') {
            for await (const _ of engine.stream(sql`SELECT 1`, undefined, { chunkSize: 1 }))
              await engine.all(sql`SELECT 2`);
            return;
          }
          const call = engine.transaction(async (connection) => {
            if (name === 'discard') connection.invalidate();
            await connection.execute(sql.raw(name), undefined, { signal: controller.signal });
          });
          if (name === 'abort') controller.abort();
          await call;
        }),
      );
      expect(outcomes.map(({ status }) => status === 'rejected')).toEqual(
        actions.map((name) => name === 'fail' || name === 'abort'),
      );
      expect(largest).toBeLessThanOrEqual(max);
      expect(engine.poolStatistics).toMatchObject({ inUse: 0, waiting: 0 });
      await engine.dispose({ timeout: Infinity });
      expect(engine.poolStatistics.closed).toBe(engine.poolStatistics.opened);
    },
  );
  await fc.assert(holds, { seed: 1, numRuns: 100 });
});

test.each<[EngineOptions, string]>([
  [{ pool: { max: 0 } }, 'pool.max'],
  [{ pool: { max: 1, min: 2 } }, 'pool.min'],
  [{ pool: { timeout: 2 ** 31 } }, 'pool.timeout'],
  [{ pool: { idle: 1 } as object }, 'idleTimeout'],
  [{ statementTimeout: '5' as never }, 'statementTimeout'],
  [{ logger: console.log as never }, 'logger'],
  [{ showValues: 'false' as never }, 'showValues'],
])('the option %j is refused', (options, message) => {
  expect(() => createEngine(sqlite(), options)).toThrow(message);
});
