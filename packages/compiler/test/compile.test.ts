/** What can be known of a statement with no database. */
import {
  alias,
  bind,
  cols,
  column,
  compile,
  createRecordingEngine,
  cte,
  insert,
  loadPrecompiled,
  param,
  precompile,
  rewriteStatement,
  select,
  sql,
  t,
  table,
  update,
  walkStatement,
  type Condition,
  type Expr,
} from 'athanor';
import { mysql } from 'athanor/mysql';
import { postgres } from 'athanor/postgres';
import { sqlite } from 'athanor/sqlite';

const item = table('item', {
  id: column(t.integer(), { primaryKey: true }),
  code: column(t.string(10), { unique: true }),
  a: column(t.integer(), { default: 0 }),
  b: column(t.integer(), { nullable: true }),
});
const i = cols(item);

describe('limits', () => {
  test.each([sqlite(), postgres(), mysql()])(
    'an OR of 20,000 terms that was built one by one compiles for $name',
    (dialect) => {
      let filter: Condition = i.id.eq(0);
      for (let n = 1; n < 20_000; n++) filter = filter.or(i.id.eq(n));
      expect(compile(select(item).where(filter), dialect).params).toHaveLength(20_000);
    },
  );

  test('nesting is taken up to the limit, and refused beyond it wherever a tree is walked', () => {
    const nested = (levels: number): Expr<number> =>
      Array.from({ length: levels }).reduce<Expr<number>>((sum) => sum.add(1), i.a);
    expect(compile(select(nested(490)), sqlite()).params).toHaveLength(490);
    const deep = select(nested(100_000)).from(item);
    const uses = [
      () => compile(deep, sqlite()),
      () => compile(deep, sqlite(), { literals: true }),
      () => compile(select(nested(100_000)), sqlite()),
      () => walkStatement(deep, () => undefined),
      () => rewriteStatement(deep, () => undefined),
    ];
    for (const use of uses) expect(use).toThrow('nested more than 500 levels');
  });

  test('a small tree that stands for endless SQL is refused', () => {
    const doubled = Array.from({ length: 60 }).reduce<Expr<number>>((sum) => sum.add(sum), i.a);
    expect(() => compile(select(doubled), sqlite())).toThrow('more than 300000 parts');
  });
});

test('a rewritten table or column is not given the cached SQL of the original', async () => {
  await using engine = createRecordingEngine(sqlite());
  const query = select(i.a);
  const renamed = (kind: 'table' | 'column', name: string) =>
    rewriteStatement(query, (part) => (part.kind === kind ? { ...part, name } : undefined));
  for (const statement of [query, renamed('table', 'old'), renamed('table', 'older'), renamed('column', 'b')])
    await engine.all(statement);
  expect(engine.statements.map(({ sql }) => sql)).toEqual([
    'SELECT "item"."a" FROM "item"',
    'SELECT "old"."a" FROM "old"',
    'SELECT "older"."a" FROM "older"',
    'SELECT "item"."b" FROM "item"',
  ]);
});

describe('printing', () => {
  test('an insert takes its rows from values() or from params, and must have some', () => {
    const text = 'INSERT INTO "item" ("code", "a", "b") VALUES (?, ?, ?)';
    expect(compile(insert(item), sqlite(), { params: [{ code: 'x' }] })).toEqual({ sql: text, params: ['x', 0, null] });
    expect(compile(insert(item).values({ code: param('c') }), sqlite(), { params: { c: 'y' } }).params).toEqual([
      'y',
      0,
      null,
    ]);
    expect(() => compile(insert(item), sqlite())).toThrow('has no rows');
    expect(() => compile(insert(item).values([]), sqlite())).toThrow('no rows');
    expect(() => compile(insert(item), sqlite(), { params: [{}] })).toThrow('item.code is required');
  });

  test('literals are checked as bound values are', () => {
    const query = select(i.id)
      .from(item)
      .where({ code: param('code') })
      .limit(param('n'));
    const print = (params: Record<string, unknown>): string =>
      compile(query, postgres(), { params, literals: true }).sql;
    expect(print({ code: "'\\", n: 1 })).toBe(`SELECT "item"."id" FROM "item" WHERE "item"."code" = E'''\\\\' LIMIT 1`);
    for (const params of [{ code: {}, n: 1 }, { code: 'x', n: '1; --' }, { code: undefined, n: 1 }, { n: 1 }]) {
      expect(() => print(params)).toThrow(expect.objectContaining({ name: 'ArgumentError' }));
    }
  });

  test('MySQL names the incoming row by an alias, and MariaDB by VALUES()', () => {
    const upsert = insert(item)
      .values({ code: 'x' })
      .onConflict({ target: ['code'], update: ['a'] });
    const tail = (version: string): string => compile(upsert, mysql(undefined, { version })).sql.split('(?, ?, ?) ')[1];
    expect(tail('8.0.36')).toBe('AS athanor_new ON DUPLICATE KEY UPDATE `a` = athanor_new.`a`');
    expect(tail('8.0.18')).toBe('ON DUPLICATE KEY UPDATE `a` = VALUES(`a`)');
    expect(tail('10.11.6-MariaDB')).toBe('ON DUPLICATE KEY UPDATE `a` = VALUES(`a`)');
  });

  test('MySQL gets its own VALUES rows and LATERAL, and refuses a swap that it would get wrong', () => {
    const dialect = mysql(undefined, { version: '8.0.36' });
    expect(compile(select(i.id).where(i.id.in([1, 2], { form: 'values' })), dialect).sql).toContain(
      'IN (VALUES ROW(?), ROW(?))',
    );
    expect(compile(select(i.id).crossJoin(select(bind(1)).lateral('x')), dialect).sql).toContain(
      'CROSS JOIN LATERAL (',
    );
    expect(() => compile(update(item).set({ a: i.b.notNull(), b: i.a }).allRows(), dialect)).toThrow('read each other');
    expect(
      compile(
        update(item)
          .set({ a: 1, b: sql`A + 1` })
          .allRows(),
        dialect,
      ).sql,
    ).toBe('UPDATE `item` SET `b` = A + 1, `a` = ?');
  });

  test('text finds parameters outside quotes, comments and casts only', () => {
    const text = sql.text(`SELECT ':a', ":b", $$:c$$, E'\\':d', x::text, y[1:e], :f /* :g */, :f -- :h`);
    expect(compile(text, postgres(), { params: { f: 1 } })).toEqual({
      sql: `SELECT ':a', ":b", $$:c$$, E'\\':d', x::text, y[1:e], $1 /* :g */, $2 -- :h\n`,
      params: [1, 1],
    });
  });

  test('two CTEs of one name are refused', () => {
    const [first, second] = [1, 2].map((n) => cte(select(bind(n)), { name: 'same' }));
    expect(() => compile(select(first).crossJoin(second), sqlite())).toThrow('Two CTEs');
    expect(compile(select(first).crossJoin(alias(first)), sqlite()).params).toEqual([1]);
  });
});

describe('ahead-of-time compilation', () => {
  test('a statement that would freeze a made value, or needs code, is refused', () => {
    const stamped = table('stamped', {
      id: column(t.integer(), { primaryKey: true }),
      n: column(t.integer()),
      at: column(t.timestamp(), { default: () => new Date(), onUpdate: () => new Date() }),
    });
    expect(() => precompile({ add: insert(stamped).values({ n: param('n') }) }, sqlite())).toThrow('stamped.at');
    expect(() => precompile({ set: update(stamped).set({ n: 1 }).allRows() }, sqlite())).toThrow('stamped.at');
    expect(() => loadPrecompiled({} as never)).toThrow('not an artifact');
  });

  test('constants and own types survive JSON, in a copy of Athanor that has seen no table', async () => {
    const make = ({ t }: typeof import('athanor')) =>
      t.wrap(t.text(), { toBase: (text: string) => text.toUpperCase(), fromBase: (text) => `${text}!` });
    const shout = make(await import('athanor'));
    const constants = {
      big: bind(2n ** 62n),
      at: bind(new Date(5)),
      data: bind(Buffer.from([1])),
      json: bind({ from: 'bind', index: 0 }, t.json()),
    };
    const query = select({ ...constants, text: bind(param('text'), shout) });
    expect(() => precompile({ query }, sqlite())).toThrow('{ types }');
    const json = JSON.stringify(precompile({ query }, sqlite(), { types: { shout } }));
    await jest.isolateModulesAsync(async () => {
      const [fresh, dialect] = [await import('athanor'), await import('athanor/sqlite')];
      expect(() => fresh.loadPrecompiled(JSON.parse(json))).toThrow('"shout"');
      const loaded = fresh.loadPrecompiled(JSON.parse(json), { types: { shout: make(fresh) } });
      await using engine = fresh.createEngine(dialect.sqlite());
      expect(await engine.one(loaded.query, { text: 'hi' })).toEqual({
        big: 2n ** 62n,
        at: new Date(5),
        data: Buffer.from([1]),
        json: { from: 'bind', index: 0 },
        text: 'HI!',
      });
    });
  });
});
