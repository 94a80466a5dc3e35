/** Replicas, binds and shards, on databases in memory whose rows tell which one answered. */
import {
  cols,
  count,
  create,
  createAll,
  insert,
  select,
  Session,
  ShardedSession,
  sql,
  update,
  withSession,
  withShardedSession,
  type Engine,
} from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { postgres } from 'athanor/postgres';
import { named, names } from '../../testing/src/conformance/engine/support';
import { customer, Customer, Order, SHOP } from '../../testing/src/conformance/shop';
import { useEngines } from '../../testing/test/support/engines';

const engineOn = useEngines();

async function shop(...customers: readonly Customer[]): Promise<Engine> {
  const engine = engineOn(sqlite(':memory:', { pragmas: { foreign_keys: false } }));
  await createAll(engine, SHOP);
  await withSession(engine, (session) => session.addAll(customers));
  return engine;
}

const answerOf = (session: Session): Promise<string | null> =>
  session.scalar(select(cols(Customer).name).from(Customer));

describe('replicas', () => {
  test('Sessions spread their reads over the replicas, and each keeps to one', async () => {
    const [primary, ...replicas] = await Promise.all(['primary', 'a', 'b'].map((name) => shop(customer(name))));
    const answers = [];
    for (let index = 0; index < 3; index++) {
      const session = new Session(primary, { replicas });
      const streamed = await session.stream(select(Customer)).next();
      answers.push([await answerOf(session), streamed.value!.name].join());
    }
    expect(answers).toEqual(['a,a', 'b,b', 'a,a']);
  });

  test('after a write, reads go to the primary, also once it is committed', async () => {
    const [primary, replica] = [await shop(customer('primary')), await shop(customer('replica'))];
    await using session = new Session(primary, { replicas: [replica] });
    expect(await answerOf(session)).toBe('replica');
    session.add(customer('zed'));
    expect(await answerOf(session)).toBe('primary');
    await session.commit();
    expect([await answerOf(session), await names(replica)]).toEqual(['primary', ['replica']]);
  });

  test('locks, SQL text and transactions go to the primary, unless the transaction is read-only', async () => {
    const [primary, replica] = [await shop(customer('primary')), await shop(customer('replica'))];
    const replicas = [replica];
    expect(await withSession(primary, (s) => s.scalar(sql`SELECT name FROM customer`), { replicas })).toBe('primary');
    expect(
      await withSession(primary, async (s) => (await s.get(Customer, 1, { lock: 'update' }))!.name, { replicas }),
    ).toBe('primary');
    expect(await withSession(primary, answerOf, { replicas, isolation: 'repeatable read' })).toBe('primary');
    expect(await withSession(primary, answerOf, { replicas, isolation: 'repeatable read', readOnly: true })).toBe(
      'replica',
    );
  });

  test('a delete cascades to the children that a lagging replica lacks', async () => {
    const [primary, replica] = [await shop(customer('Ada', '1.00')), await shop(customer('Ada'))];
    await withSession(primary, async (session) => session.delete((await session.get(Customer, 1))!), {
      replicas: [replica],
    });
    expect(await primary.all(select(Order))).toEqual([]);
  });

  test('a replica that cannot be reached is passed over, and left alone for a while', async () => {
    const primary = await shop(customer('primary'));
    const down = engineOn(sqlite(`${__dirname}/missing/replica.db`));
    const attempts = jest.fn();
    down.on('error', attempts);
    for (const _ of [1, 2]) expect(await answerOf(new Session(primary, { replicas: [down] }))).toBe('primary');
    expect(attempts).toHaveBeenCalledTimes(1);
  });

  test('a replica of another kind is refused', async () => {
    const primary = await shop();
    expect(() => new Session(primary, { replicas: [engineOn(postgres())] })).toThrow('same kind');
  });
});

describe('binds', () => {
  test('each entity is written to, and read from, its own engine, with relations across them', async () => {
    const [main, billing] = [await shop(), await shop()];
    const binds = [{ engine: billing, entities: [Order] }];
    await withSession(main, (session) => session.add(customer('Ada', '1.00', '2.00')), { binds });
    const counts = (engine: Engine) =>
      Promise.all([Customer, Order].map((entity) => engine.scalar(select(count()).from(entity))));
    expect([await counts(main), await counts(billing)]).toEqual([
      [1, 0],
      [0, 2],
    ]);

    await using session = new Session(main, { binds });
    const ada = await session.one(select(Customer).include({ orders: true }));
    expect(ada.orders.value.map(({ total }) => total)).toEqual(['1.00', '2.00']);
    await session.execute(insert(Order), [{ total: '3.00', customerId: ada.id }]);
    expect((await session.execute(update(Order).set({ status: 'paid' }).where({ customerId: ada.id }))).rowCount).toBe(
      3,
    );
    await expect(session.all(select(Customer).include({ orders: true }, { strategy: 'joined' }))).rejects.toThrow(
      'different engines',
    );
    session.delete(ada);
    await session.commit();
    expect([await counts(main), await counts(billing)]).toEqual([
      [0, 0],
      [0, 0],
    ]);
  });

  test('a flush that fails on one engine is undone on both', async () => {
    const [main, billing] = [await shop(), await shop()];
    await billing.execute(sql`CREATE UNIQUE INDEX one_total ON orders (total)`);
    const binds = [{ engine: billing, entities: [Order] }];
    await expect(
      withSession(main, (session) => session.add(customer('Ada', '1.00', '1.00')), { binds }),
    ).rejects.toThrow('unique');
    expect(await names(main)).toEqual([]);
  });

  test('an entity cannot be bound twice', async () => {
    const [a, b] = [await shop(), await shop()];
    expect(() => new Session(a, { binds: [a, b].map((engine) => ({ engine, entities: [Order] })) })).toThrow(
      'two engines',
    );
  });
});

describe('shards', () => {
  const shardOf = (entity: object): 'early' | 'late' | undefined =>
    entity instanceof Customer ? (entity.name < 'N' ? 'early' : 'late') : undefined;
  let shards: Record<'early' | 'late', Engine>;
  beforeEach(async () => {
    shards = { early: await shop(), late: await shop() };
    await withShardedSession(shards, (session) => session.addAll([customer('Ada', '1.00'), customer('Zoe', '2.00')]), {
      shardOf,
    });
  });

  test('equal keys on two shards are two objects, each with its own relations and edits', async () => {
    await using session = new ShardedSession(shards, { shardOf });
    const [ada, zoe] = await session.all(select(Customer));
    expect([ada.id, zoe.id, session.locate(ada), session.locate(zoe)]).toEqual([1, 1, 'early', 'late']);
    expect((await zoe.orders.load()).map(({ total }) => total)).toEqual(['2.00']);
    await expect(session.get(Customer, 1)).rejects.toThrow('early and late');
    expect(await session.shard('late').get(Customer, 1)).toBe(zoe);
    zoe.note = 'edited';
    session.delete(ada);
    await session.commit();
    expect([await names(shards.early), await shards.late.all(select(Customer))]).toEqual([
      [],
      [{ id: 1, name: 'Zoe', note: 'edited' }],
    ]);
  });

  test("the user's functions narrow keys and statements to their shards", async () => {
    const asked = jest.fn();
    shards.early.on('query', asked);
    await using session = new ShardedSession(shards, {
      shardOf,
      shardsForKey: () => ['late'],
      shardsForStatement: () => ['late'],
    });
    expect((await session.get(Customer, 1))!.name).toBe('Zoe');
    expect(await session.all(select(count()).from(Customer))).toEqual([1]);
    expect(asked).not.toHaveBeenCalled();
  });

  test('statements run on every shard, unless the answers could not be put together', async () => {
    await using session = new ShardedSession(shards, { shardOf });
    expect((await session.execute(update(Customer).set({ note: 'x' }).where({ id: 1 }))).rowCount).toBe(2);
    const streamed = [];
    for await (const { name } of session.stream(select(Customer))) streamed.push(name);
    expect(streamed).toEqual(['Ada', 'Zoe']);
    expect((await session.first(select(Customer).where({ name: 'Zoe' })))!.note).toBe('x');
    const counting = select(count()).from(Customer);
    for (const statement of [counting, select(Customer).orderBy('name'), select(Customer).limit(1)])
      await expect(session.all(statement)).rejects.toThrow('allByShard');
    await expect(session.execute(named('Bob'))).rejects.toThrow('one shard');
    expect([...(await session.allByShard(counting))]).toEqual([
      ['early', [1]],
      ['late', [1]],
    ]);
  });

  test('a failure on one shard undoes every shard, as far as the savepoint', async () => {
    await using session = new ShardedSession(shards, { shardOf });
    session.add(customer('Bob'));
    await expect(session.savepoint(() => session.addAll([customer('Ada'), customer('Yan')]))).rejects.toThrow('unique');
    await session.commit();
    session.addAll([customer('Cy'), customer('Zoe')]);
    await expect(session.commit()).rejects.toThrow('unique');
    await session.rollback();
    expect([await names(shards.early), await names(shards.late)]).toEqual([['Ada', 'Bob'], ['Zoe']]);
  });

  test('a row cannot move to another shard, lack one, or be committed alone', async () => {
    await using session = new ShardedSession(shards, { shardOf });
    expect(() => session.add(create(Order, { total: '1.00' }))).toThrow('no shard');
    await expect(session.shard('early').commit()).rejects.toThrow('ShardedSession');
    (await session.one(select(Customer).where({ name: 'Ada' }))).name = 'Xia';
    await expect(session.commit()).rejects.toMatchObject({ code: 'WRONG_SHARD' });
  });
});
