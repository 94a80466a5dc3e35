/** What was read after a write must not outlive the rollback of that write. */
import { create, cte, deleteFrom, select, sql, update, withSession } from 'athanor';
import { inFailedSavepoint, names, onEachDatabase, onServers, onSqlite, UNDOINGS } from './support/each-database';
import { Banner, COLLECTIONS, Fan, Mascot, Player, REDS, Sponsor, Team, Venue } from './support/league';

const text = (statement) => (session) => session.execute(sql.raw(statement));
const edit = (Class, id, values) => async (session) => Object.assign(await session.get(Class, id), values);
const remove = (Class, id) => async (session) => session.delete(await session.get(Class, id));

/** Each changes who is in one relation of the Reds. */
const COMMON_WRITES = [
  ['goalless', 'an edit that fails its condition', edit(Player, 1, { goals: 1 })],
  ['players', 'a DELETE as text', text('DELETE FROM player')],
  ['venues', 'a link row inserted as text', text('INSERT INTO team_venue (team_id, venue_id) VALUES (1, 3)')],
  ['drills', "the database's cascade", remove(Venue, 3)],
] as const;
const OTHER_WRITES = [
  ['players', 'an assigned key', edit(Player, 3, { teamId: 1 })],
  ['players', 'an insert', (session) => session.add(create(Player, { name: 'Nat', teamId: 1 }))],
  ['fans', 'a bulk update', (session) => session.execute(update(Fan).set({ teamCode: 'BLU' }).allRows())],
  ['drills', 'new positions', text('UPDATE drill SET position = 2 - position')],
  ['kits', 'new keys', text(`UPDATE kit SET name = 'old ' || name`)],
  ['mascot', 'a bulk delete', (session) => session.execute(deleteFrom(Mascot).allRows())],
  ['mascot', 'a move', edit(Mascot, 1, { teamId: 2 })],
  ['venues', 'a deleted member', remove(Venue, 1)],
  ['sponsors', 'an edit that a global filter hides', edit(Sponsor, 1, { lapsed: true })],
  ['sponsors', 'a statement that reveals a row', text('UPDATE sponsor SET lapsed = FALSE')],
] as const;

function testUndoneLoads(db, writes, undo, read = (session, reds, key) => reds[key].load()) {
  test.each(writes)('%s is read again after %s', async (key, _, write) => {
    const { session, reds } = await db.teams();
    await undo(session, async () => {
      await write(session);
      await read(session, reds, key);
      expect(names(reds[key].value)).not.toEqual(REDS[key]);
    });
    expect(names(reds[key].value)).toEqual(REDS[key]);
    db.sent.length = 0;
    await session.commit();
    expect(db.writes).toEqual([]);
  });
}

onEachDatabase((db) => {
  describe.each(UNDOINGS)('after %s', (_, undo) => {
    testUndoneLoads(db, COMMON_WRITES, undo);

    test('a parent that an undone edit had hidden is shown again', async () => {
      const session = db.open();
      const north = await session.get(Banner, 1);
      await undo(session, async () => {
        await edit(Sponsor, 1, { lapsed: true })(session);
        expect(await north.sponsor.load()).toBeNull();
      });
      expect(names(north.sponsor.value)).toEqual(['Bank']);
    });
  });
});

onSqlite((db) => {
  describe.each(UNDOINGS)('after %s', (_, undo) => {
    testUndoneLoads(db, OTHER_WRITES, undo);

    describe('of a joined include', () => {
      const read = (session, _, key) => session.all(select(Team).include({ [key]: true }, { strategy: 'joined' }));
      testUndoneLoads(db, [...COMMON_WRITES, ...OTHER_WRITES], undo, read);
    });

    describe('of a load in a savepoint that was kept', () => {
      testUndoneLoads(db, COMMON_WRITES, undo, (session, reds, key) => session.savepoint(() => reds[key].load()));
    });

    test.each([...COMMON_WRITES, ...OTHER_WRITES])(
      '%s, loaded before %s and again since, is as it was',
      async (key, _, write) => {
        const { session, reds } = await db.teams({ [key]: true });
        await undo(session, async () => {
          await write(session);
          await session.all(select(Team).include({ [key]: true }));
        });
        expect(names(reds[key].value)).toEqual(REDS[key]);
      },
    );

    test.each(COLLECTIONS)('%s has its members back in their order', async (key, Member) => {
      const { session, reds } = await db.teams({ [key]: true });
      await undo(session, async () => {
        reds[key].remove(reds[key].value[0]);
        await session.flush();
        reds[key].set([create(Member, { name: 'new' })]);
        await session.flush();
      });
      expect(names(reds[key].value)).toEqual(REDS[key]);
    });

    test('a nested include can still be read', async () => {
      const session = db.open();
      let ida;
      await undo(session, async () => {
        await text('DELETE FROM team_venue WHERE venue_id = 1')(session);
        ida = await session.get(Player, 1, { include: { team: { venues: { teams: true } } } });
      });
      expect(names(ida.team.value.venues.value)).toEqual(REDS.venues);
      expect(names(ida.team.value.venues.value[1].teams.value)).toEqual(['Reds']);
    });

    test.each([
      ['a branch filter', { include: { players: { where: { name: 'Jo' } } } }],
      ['an order', { include: { players: { orderBy: { name: 'desc' } } } }],
      ['the filters off', { include: { sponsors: true }, unfiltered: true }],
    ])('an include with %s can still be read after an unrelated write', async (_, options) => {
      const session = db.open();
      const [key] = Object.keys(options.include);
      let reds, found;
      await undo(session, async () => {
        await text('DELETE FROM fan')(session);
        reds = await session.get(Team, 1, options);
        found = names(reds[key].value);
      });
      expect(names(reds[key].value)).toEqual(expect.arrayContaining(found));
    });
  });

  test.each(COMMON_WRITES)('%s, read again after a failed savepoint, is undone with %s', async (key, _, write) => {
    const { session, reds } = await db.teams();
    await write(session);
    await inFailedSavepoint(session, async () => {
      await text('DELETE FROM fan')(session);
      await reds[key].load();
    });
    expect(names(reds[key].value)).not.toEqual(REDS[key]);
    await session.rollback();
    expect(names(reds[key].value)).toEqual(REDS[key]);
  });

  test.each(Object.keys(REDS))('%s, loaded after a write, can be read once withSession has failed', async (key) => {
    let reds;
    const failing = withSession(db.engine, async (session) => {
      session.add(create(Player, { name: 'Nat', teamId: 1 }));
      reds = await session.one(
        select(Team)
          .where({ id: 1 })
          .include({ [key]: true }),
      );
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    expect(names(reds[key].value)).toEqual(REDS[key]);
  });

  test.each(COMMON_WRITES)('%s is not trusted by the next Session after %s was closed away', async (key, _, write) => {
    const { session, reds } = await db.teams();
    await write(session);
    await reds[key].load();
    await session.close();
    db.open().add(reds);
    expect(names(await reds[key].load())).toEqual(REDS[key]);
  });

  test("an include can still be read after a rollback, though the Session's signal stops it being read again", async () => {
    const controller = new AbortController();
    const session = db.open({ signal: controller.signal });
    await text('DELETE FROM fan')(session);
    const reds = await session.get(Team, 1, { include: { players: true } });
    controller.abort();
    await session.rollback();
    expect(names(reds.players.value)).toEqual(REDS.players);
  });

  test('under autocommit, a failed savepoint has its loads read again', async () => {
    const { session, reds } = await db.teams({}, { autocommit: true });
    await inFailedSavepoint(session, async () => {
      await text('DELETE FROM fan')(session);
      await reds.fans.load();
    });
    expect(names(reds.fans.value)).toEqual(REDS.fans);
    expect(session.inTransaction).toBe(false);
  });
});

onServers((db) => {
  (db.name === 'PostgreSQL' ? test : test.skip).each([
    ['no lock', (query) => query],
    ['forUpdate', (query) => query.forUpdate()],
    ['forShare', (query) => query.forShare()],
  ])('a rollback reverts what a CTE wrote in a query with %s', async (_, lock) => {
    const session = db.open();
    const park = await session.get(Venue, 1);
    const rename = cte(update(Venue).set({ name: 'Arena' }).where({ id: 1 }).returning());
    await session.all(lock(select(Venue).where({ id: 2 }).alsoRun(rename)));
    await session.rollback();
    expect(park.name).toBe('Park');
    park.name = 'Arena';
    await session.commit();
    expect(await db.stored('venues')).toEqual(['Arena', 'Dome']);
  });
});
