/** A promise that nobody awaits must not end the process when it rejects. */
import { createEngine, createRecordingEngine, insert, sql } from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { until } from '../../testing/src/conformance/engine/support';
import { Customer } from '../../testing/src/conformance/shop';

const failure = new Error('The log is full.');
const reject = () => Promise.reject(failure);

async function logged(error: jest.Mock): Promise<unknown[]> {
  await until(() => error.mock.calls.length > 0);
  return error.mock.calls[0];
}

test.each(['beforeExecute', 'query', 'afterExecute', 'error', 'checkout', 'checkin', 'close'] as const)(
  'a rejection from a listener of %s is logged',
  async (name) => {
    const error = jest.fn();
    const engine = createEngine(sqlite(), { logger: { error } });
    engine.on(name, reject);
    await Promise.allSettled([engine.all(sql`SELECT 1`), engine.all(sql`SELECT * FROM absent`)]);
    await engine.dispose();
    expect(await logged(error)).toEqual([`A listener of ${name} failed: Error: The log is full.`, { error: failure }]);
  },
);

test('a rejection from a query listener does not refuse the statement, whatever its reason', async () => {
  const error = jest.fn();
  await using engine = createEngine(sqlite(), { logger: { error } });
  engine.on('query', () => Promise.reject(Object.create(null)));
  expect(await engine.scalar(sql`SELECT 1`)).toBe(1);
  expect((await logged(error))[0]).toContain('A listener of query failed');
});

test('a rejection from echo or onProgress is logged', async () => {
  const error = jest.fn();
  const engine = createRecordingEngine(sqlite(), { logger: { error }, echo: reject });
  await engine.execute(insert(Customer), [{ name: 'Ada' }], { onProgress: reject });
  await until(() => error.mock.calls.length === 2);
  expect(error.mock.calls.map(([message]) => message.split(' ')[3])).toEqual(['query', 'onProgress']);
});

test('a rejection from the logger becomes a warning', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  try {
    await createRecordingEngine(sqlite(), { logger: { debug: reject } }).execute(sql`SELECT 1`);
    expect(await logged(warn as unknown as jest.Mock)).toEqual(["The engine's logger failed: Error: The log is full."]);
  } finally {
    warn.mockRestore();
  }
});
