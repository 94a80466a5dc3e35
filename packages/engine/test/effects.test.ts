import { statementNode } from '@athanor/compiler';
import { effectOfText, planExecution, planNode, runtimeOf } from '@athanor/engine';
import {
  createEngine,
  createRecordingEngine,
  cte,
  deleteFrom,
  explain,
  insert,
  loadPrecompiled,
  precompile,
  select,
  sql,
  update,
} from 'athanor';
import { postgres } from 'athanor/postgres';
import { sqlite } from 'athanor/sqlite';
import { Customer } from '../../testing/src/conformance/shop';

const runtime = runtimeOf(createRecordingEngine(postgres()));
const effectOf = (statement, params?) => planExecution(runtime, statement, params, undefined).effect;

const query = select(Customer);
const locking = query.forUpdate();
const change = update(Customer).set({ note: 'x' }).where({ id: 1 });
const deleted = cte(
  deleteFrom(Customer)
    .where({ id: 1 })
    .returning((customer) => ({ id: customer.id })),
);

test.each([
  ['a select', query, 'read'],
  ['a select with SQL text in it', query.where(sql`note IS NULL`), 'read'],
  ['a locking select', locking, 'lock'],
  ['a select of a CTE that locks', select(cte(locking)), 'lock'],
  ['a select of a CTE that writes', select(deleted), 'write'],
  ['a locking select with a CTE that writes', locking.alsoRun(deleted), 'write'],
  ['an update', change, 'write'],
  ['an insert', insert(Customer).values({ name: 'Ada' }), 'write'],
  ['SQL text', sql`SELECT 1`, 'unknown'],
  ['the plan of an update', explain(change), 'read'],
  ['the plan of an update that is run', explain(change, { analyze: true }), 'write'],
])('the effect of %s', (_, statement, effect) => {
  expect(effectOf(statement)).toBe(effect);
});

test('a bulk operation writes only if it has rows', () => {
  expect([effectOf(insert(Customer), []), effectOf(update(Customer), [])]).toEqual(['read', 'read']);
  expect(effectOf(update(Customer), [{ id: 1, note: 'x' }])).toBe('write');
});

test('an artifact stores one flag, so a precompiled lock counts as a write', () => {
  const artifact = precompile({ query, locking, change, text: sql`SELECT 1` }, postgres());
  expect(JSON.stringify(artifact)).not.toContain('effect');
  const effects = Object.values(loadPrecompiled(artifact)).map((statement) => effectOf(statement));
  expect(effects).toEqual(['read', 'write', 'write', 'unknown']);
});

test.each([
  ['/* why */ (SELECT 1)', 'read'],
  ['SELECT * FROM a FOR UPDATE', 'lock'],
  ['SELECT * FROM a FOR NO KEY UPDATE', 'lock'],
  ['WITH gone AS (DELETE FROM a RETURNING *) SELECT * FROM gone', 'write'],
  ['CALL anything()', 'write'],
])('the text %s appears to %s', (text, effect) => {
  expect(effectOfText(text)).toBe(effect);
});

test('SQL text as a bare tree gives every column name, and values that are not decoded', async () => {
  await using engine = createEngine(sqlite());
  const own = runtimeOf(engine);
  await own.prepareDialect();
  const result = await own.using(planNode(own, statementNode(sql`SELECT 1 AS a, 'x' AS b, 2 AS a`)).run);
  expect(result.columnNames).toEqual(['a', 'b', 'a']);
  expect(result.rows).toEqual([[1n, 'x', 2n]]);
});
