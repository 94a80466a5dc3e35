/** Random statements must give the same rows on every database, whether cached, compiled afresh or printed. */
import {
  alias,
  and,
  bind,
  coalesce,
  cols,
  column,
  compile,
  count,
  createAll,
  createEngine,
  cte,
  deleteFrom,
  dropAll,
  exists,
  insert,
  length,
  max,
  or,
  param,
  select,
  sql,
  sum,
  t,
  table,
  tuple,
  update,
  values,
  when,
  type Condition,
  type Engine,
  type Executable,
  type Expr,
  type Statement,
} from 'athanor';
import fc from 'fast-check';
import { mariaDbTarget, postgresTarget, sqliteTarget } from '../../testing/test/conformance/targets';

const SEED = 20_240_229;
const targets = [sqliteTarget(), postgresTarget(), mariaDbTarget()].filter((target) => target !== undefined);
const engines = targets.map((target) => ({
  cached: createEngine(target.dialect()),
  uncached: createEngine(target.dialect(), { cacheSize: 0 }),
}));

afterAll(() => Promise.all(engines.flatMap(({ cached, uncached }) => [cached.dispose(), uncached.dispose()])));

const sample = table('sample', {
  id: column(t.integer(), { primaryKey: true }),
  a: column(t.integer(), { nullable: true }),
  b: column(t.integer()),
  word: column(t.string(10), { nullable: true }),
  flag: column(t.boolean(), { nullable: true }),
});
const s = cols(sample);
const WORDS = ['ab', 'abc', 'b', 'ca', 'c', null];
const ROWS = Array.from({ length: 24 }, (_, id) => ({
  id,
  a: id % 5 === 0 ? null : (id % 7) - 3,
  b: (id * 5) % 4,
  word: WORDS[id % 6],
  flag: id % 4 === 3 ? null : id % 3 === 0,
}));

type Value = Expr<number | null>;
const small = fc.integer({ min: -3, max: 4 });
const word = fc.constantFrom(...WORDS);
const pattern = fc.string({ unit: fc.constantFrom(...'abcA%_*?[!'), maxLength: 2 });
const depth = { maxDepth: 3, depthIdentifier: 'sql' };

const { value, condition } = fc.letrec<{ value: Value; condition: Condition }>((tie) => ({
  value: fc.oneof(
    depth,
    fc.constantFrom<Value>(s.id, s.a, s.b, length(s.word)),
    fc
      .tuple(tie('value'), fc.constantFrom('add', 'sub', 'mul', 'mod'), fc.oneof(small, tie('value')))
      .map(([a, op, b]) => a[op](b)),
    fc.tuple(tie('value'), small).map(([a, b]): Value => coalesce(a, b)),
    fc.tuple(tie('condition'), tie('value'), small).map(([test, a, b]): Value => when(test, a).otherwise(b)),
    fc.tuple(tie('value'), small).map(([a, b]): Value => {
      const other = alias(sample);
      return a.add(select(max(other.a)).where(other.b.eq(s.b).and(other.id.gt(b))));
    }),
  ),
  condition: fc.oneof(
    depth,
    fc.constantFrom<Condition>(s.flag, s.a.isNull()),
    fc
      .tuple(tie('value'), fc.constantFrom('eq', 'ne', 'lt', 'gte', 'isDistinctFrom'), fc.oneof(small, tie('value')))
      .map(([a, op, b]) => a[op](b)),
    fc
      .tuple(
        tie('value'),
        fc.constantFrom('in', 'notIn'),
        fc.array(fc.option(small), { maxLength: 40, size: 'medium' }),
      )
      .map(([a, op, list]) => a[op](list)),
    fc
      .tuple(fc.constantFrom('in', 'notIn'), fc.array(fc.tuple(small, word), { maxLength: 4 }))
      .map(([op, list]) => tuple(s.b, s.word)[op](list)),
    fc
      .tuple(fc.constantFrom('like', 'contains', 'startsWith', 'endsWith'), pattern, fc.boolean())
      .map(([op, text, ignoreCase]) => s.word[op](text, { ignoreCase })),
    fc
      .tuple(fc.constantFrom(and, or), fc.array(tie('condition'), { maxLength: 3 }))
      .map(([join, terms]) => join(...terms)),
    tie('condition').map((test) => test.not()),
    tie('value').map((a) => {
      const other = alias(sample);
      return exists(select(other).where(other.a.eq(a)));
    }),
  ),
}));

const SHAPES: Record<string, (x: Value, y: Value, p: Condition, q: Condition, n: number) => Statement> = {
  page: (x, y, p, q, n) =>
    select({ id: s.id, x, q })
      .where(p)
      .orderBy(y.desc().nullsLast(), s.id)
      .limit(n + 5)
      .offset(n),
  groups(x, y, p, q) {
    const inner = select({ x, y, q }).from(sample).where(p).as();
    return select({ x: inner.x, total: sum(inner.y), n: count().filter(inner.q) })
      .groupBy(inner.x)
      .orderBy(inner.x.asc().nullsFirst());
  },
  join(x, _, p, q) {
    const other = alias(sample);
    return select({ id: s.id, other: other.id })
      .from(sample)
      .leftJoin(other, other.a.eq(x).and(q))
      .where(p)
      .orderBy(s.id, other.id);
  },
  compound(x, y, p, q, n) {
    const [left, right] = [select({ id: s.b, x }).where(p), select({ id: s.b, x: y }).where(q)];
    return left[(['union', 'unionAll', 'intersect', 'except'] as const)[n]](right).orderBy((all) => [
      all.id,
      all.x.asc().nullsLast(),
    ]);
  },
  window(x, y, p) {
    const inner = cte(select({ id: s.id, x, y }).where(p));
    return select(sum(inner.x).over({ partitionBy: inner.y, orderBy: inner.id, rows: [-1, 0] })).orderBy(inner.id);
  },
};

describe('random statements', () => {
  const everywhere = (work: (engine: Engine) => Promise<unknown>): Promise<unknown> =>
    Promise.all(engines.map(({ cached }) => work(cached)));

  beforeAll(() =>
    everywhere(async (engine) => {
      await dropAll(engine, [sample]);
      await createAll(engine, [sample]);
      await engine.execute(insert(sample), ROWS);
    }),
  );
  afterAll(() => everywhere((engine) => dropAll(engine, [sample])));

  test('give the same rows with the cache on and off, on every database', async () => {
    const shape = fc.constantFrom(...Object.keys(SHAPES));
    let withRows = 0;
    const agree = fc.asyncProperty(shape, value, value, condition, condition, fc.nat(3), async (name, ...parts) => {
      const statement = SHAPES[name](...parts);
      const expected = await engines[0].uncached.all(statement);
      withRows += Number(expected.length > 0);
      for (const { cached, uncached } of engines) {
        const printed = compile(statement, cached.dialect, { literals: true }).sql;
        expect({ printed, rows: await cached.all(statement) }).toEqual({ printed, rows: expected });
        expect(await uncached.all(statement)).toEqual(expected);
        expect(await uncached.all(sql.raw(printed))).toHaveLength(expected.length);
      }
    });
    await fc.assert(agree, { seed: SEED, numRuns: 150, endOnFailure: true });
    expect(withRows).toBeGreaterThan(75);
  });

  test('of few shapes and many values give each its own rows from a shared template', async () => {
    const { hits } = engines[0].cached.cacheStatistics;
    const agree = fc.asyncProperty(
      fc.option(small),
      fc.array(word, { maxLength: 3 }),
      small,
      fc.boolean(),
      async (a, words, n, isShared) => {
        const low = bind(n);
        const query = select(s.id)
          .where(s.a.eq(a).or(s.word.in(words)))
          .where(s.b.gte(low).and(s.id.gte(isShared ? low : bind(n * 3))))
          .orderBy(s.id);
        const expected = ROWS.filter(
          (row) => (row.a === a || words.includes(row.word)) && row.b >= n && row.id >= (isShared ? n : n * 3),
        );
        for (const { cached } of engines) expect(await cached.all(query)).toEqual(expected.map(({ id }) => id));
      },
    );
    await fc.assert(agree, { seed: SEED, numRuns: 100 });
    expect(engines[0].cached.cacheStatistics.hits - hits).toBeGreaterThan(90);
  });

  test('for many sets of parameters leave what they leave when run one by one', async () => {
    const statements: Executable[] = [
      update(sample)
        .set({ b: s.b.add(param('y')) })
        .where({ a: param('x') }),
      update(sample)
        .set({ a: param('y') })
        .where({ a: param('x') }),
      update(sample)
        .set({ a: s.a.add(param('y')) })
        .where({ a: param('x') }),
      update(sample)
        .set({ b: s.b.add(1) })
        .where({ a: param('x') })
        .where(s.b.lt(3)),
      deleteFrom(sample).where({ a: param('x'), b: param('y') }),
    ];
    const sets = fc.array(fc.record({ x: fc.option(small), y: small }), { minLength: 2, maxLength: 8 });
    const agree = fc.asyncProperty(fc.constantFrom(...statements), sets, (statement, rows) =>
      everywhere(async (engine) => {
        const outcomes = [];
        await using connection = await engine.connect();
        for (const calls of [[rows], rows]) {
          await connection.begin();
          let rowCount = 0;
          for (const params of calls) rowCount += (await connection.execute(statement, params as never)).rowCount;
          outcomes.push([rowCount, await connection.all(select(sample).orderBy('id'))]);
          await connection.rollback();
        }
        expect(outcomes[0]).toEqual(outcomes[1]);
      }).then(() => undefined),
    );
    await fc.assert(agree, { seed: SEED, numRuns: 30 });
  });
});

describe.each(targets.map(({ name }, index) => [name, engines[index].cached] as const))('on %s', (_, engine) => {
  const marks = fc.constantFrom(
    "'",
    '"',
    '`',
    '?',
    '$1',
    '$$',
    '$&',
    ':x',
    '--',
    '/*',
    '*/',
    '#',
    '\\',
    ';',
    '%',
    '_',
    '[',
    ')',
    '.',
    '@a',
    ' ',
    'é',
    'a',
  );
  const text = fc.array(marks, { minLength: 1, maxLength: 5 }).map((parts) => parts.join(''));

  test('awkward names and values stay data', async () => {
    const stays = fc.asyncProperty(text, text, text, text, async (tableName, columnName, label, given) => {
      const odd = table(`t${tableName}t`, {
        id: column(t.integer(), { primaryKey: true }),
        text: column(t.string(40), { name: `c${columnName}c` }),
      });
      const [o, other] = [cols(odd), alias(odd, `a${label}a`)];
      const data = `${given}.`;
      await createAll(engine, [odd]);
      try {
        await engine.execute(insert(odd).returning(), [{ text: 'first' }, { text: data }, { text: 'third' }]);
        await engine.execute(update(odd), [
          { id: 1, text: `1${data}` },
          { id: 3, text: 'zzz' },
        ]);
        await engine.execute(insert(odd).onConflict({ target: ['id'], update: ['text'] }), [{ id: 2, text: data }]);
        const inner = cte(select({ [label]: other.text, id: other.id }), { name: `w${label}w` });
        const v = values({ text: t.text() }, [{ text: data }]);
        const query = select({ found: o.text, again: inner[label] })
          .from(odd)
          .join(inner, inner.id.eq(o.id))
          .join(v, v.text.eq(o.text))
          .where(
            and(
              o.text.eq(data),
              o.text.in([data, 'x']),
              o.text.startsWith(given),
              sql<boolean>`${o.text} IN ${[data]}`,
            ),
          );
        const expected = [{ found: data, again: data }];
        expect(await engine.all(query)).toEqual(expected);
        expect(await engine.all(sql.raw(compile(query, engine.dialect, { literals: true }).sql))).toEqual(expected);
        expect(await engine.all(select(o.text).orderBy(o.id))).toEqual([`1${data}`, data, 'zzz']);
      } finally {
        await dropAll(engine, [odd]);
      }
    });
    await fc.assert(stays, { seed: SEED, numRuns: 25, endOnFailure: true });
  });
});
