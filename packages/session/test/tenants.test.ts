/** A schema for each tenant, on one pool. */
import { createAll, dropAll, insert, select, sql, update, withSession } from 'athanor';
import { names } from '../../testing/src/conformance/engine/support';
import { range } from '../../testing/src/conformance/harness';
import { customer, Customer, SHOP } from '../../testing/src/conformance/shop';
import { onEachServer, useEngines, useShop } from '../../testing/test/support/engines';

onEachServer(({ url, dialect }) => {
  const engineOn = useEngines();
  const tenants = ['a', 'b'].map((name) => `${new URL(url).pathname.slice(1)}_${name}`);
  beforeAll(async () => {
    for (const tenant of tenants) {
      await shared.execute(sql`CREATE SCHEMA ${sql.identifier(tenant)}`);
      await createAll(shared.withSchema(tenant), SHOP);
    }
  });
  afterAll(async () => {
    for (const tenant of tenants) {
      await dropAll(shared.withSchema(tenant), SHOP);
      await shared.execute(sql`DROP SCHEMA ${sql.identifier(tenant)}`);
    }
  });
  const shared = useShop(dialect(url));

  test("Sessions that take turns on one connection each see and change only their tenant's rows", async () => {
    const engine = engineOn(dialect(url), { pool: { max: 1 } });
    const everyone = select(Customer).orderBy('id');
    const visit = (schema: string, round: number): Promise<string[]> =>
      withSession(
        engine,
        async (session) => {
          session.addAll(['x', 'y'].map((name) => customer(`${schema} ${name}${round}`, '1.00')));
          await session.execute(insert(Customer), [{ name: `${schema} z${round}` }]);
          await session.execute(update(Customer).set({ note: schema }).where({ note: null }));
          const seen: string[] = [];
          for await (const found of session.stream(everyone.include({ orders: true })))
            seen.push(found.name.split(' ')[0], found.note!);
          return [...new Set(seen)];
        },
        { schema },
      );
    const turns = range(6).map((round) => tenants[round % 2]);
    expect(await Promise.all(turns.map(visit))).toEqual(turns.map((tenant) => [tenant]));
    expect([await names(engine), (await names(engine.withSchema(tenants[0]))).length]).toEqual([[], 9]);

    await using connection = await engine.connect();
    await withSession(connection, (session) => session.addAll([customer('p'), customer('q')]), { schema: tenants[1] });
    expect(await connection.all(everyone)).toEqual([]);
    await expect(withSession(engine, () => 1, { schema: '' })).rejects.toThrow('schema must be');
  });
});
