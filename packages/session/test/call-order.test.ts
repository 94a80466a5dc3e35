/** Synchronous calls keep their order while another task's savepoint makes them wait. */
import { create, inspect } from 'athanor';
import { onEachDatabase, onSqlite } from './support/each-database';
import { Player, Venue } from './support/league';

/** Runs `act` while another task has a savepoint open, which then ends as `outcome` says. */
async function besideSavepoint(session, outcome, act) {
  let end, savepoint;
  await new Promise((entered) => {
    savepoint = session.savepoint(() => {
      entered(undefined);
      return new Promise((resolve, reject) => (end = outcome === 'fails' ? reject : resolve));
    });
  });
  try {
    act();
  } finally {
    end();
    await savepoint.catch(() => undefined);
  }
}

onEachDatabase((db) => {
  test.each(['expunge', 'clear'])('%s does not overtake add', async (method) => {
    const session = db.open();
    await besideSavepoint(session, 'succeeds', () => session[method](session.add(create(Venue, { name: 'Pier' }))));
    await session.commit();
    expect(db.writes).toEqual([]);
  });
});

onSqlite((db) => {
  describe.each(['succeeds', 'fails'])('beside a savepoint that %s', (outcome) => {
    const call = (session, methods, object) =>
      besideSavepoint(session, outcome, () => {
        for (const method of methods) session[method](method === 'addAll' ? [object] : object);
      });

    test.each([
      [['addAll', 'expunge'], 0],
      [['add', 'delete'], 0],
      [['add', 'clear', 'add'], 1],
      [['add', 'delete', 'addAll'], 1],
      [['add', 'expireAll'], 1],
    ])('%j of a new object stores %i rows', async (methods, count) => {
      const session = db.open();
      await call(session, methods, create(Venue, { name: 'Pier' }));
      await session.commit();
      expect(await db.column(`SELECT id FROM venue WHERE name = 'Pier'`)).toHaveLength(count);
    });

    test.each([
      [['delete', 'add'], 'persistent'],
      [['delete', 'expunge'], 'detached'],
      [['delete', 'clear'], 'detached'],
      [['expunge', 'delete'], 'deleted'],
      [['clear', 'add'], 'persistent'],
    ])('%j leaves a stored object %s', async (methods, status) => {
      const session = db.open();
      const kim = await session.get(Player, 3);
      await call(session, methods, kim);
      await session.commit();
      expect(inspect(kim).status).toBe(status);
      expect(await db.column('SELECT id FROM player WHERE id = 3')).toHaveLength(status === 'deleted' ? 0 : 1);
    });

    test.each(['expire', 'expireAll'])('%s drops the edit of a detached object that was just added', async (method) => {
      const reds = await db.detachedReds();
      reds.name = 'Rubies';
      const session = db.open();
      await call(session, ['add', method], reds);
      await session.commit();
      expect(db.writes).toEqual([]);
    });

    test('a call that fails in its turn is reported by the commit', async () => {
      const reds = await db.detachedReds();
      const { session } = await db.teams();
      await call(session, ['add'], reds);
      await expect(session.commit()).rejects.toMatchObject({ code: 'IDENTITY_CONFLICT' });
    });
  });
});
