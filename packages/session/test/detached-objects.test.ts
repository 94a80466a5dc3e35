/** Relations between objects that have left a `Session` and those that are in one. */
import { assign, create, deleteFrom, inspect, select, ShardedSession, sql, update } from 'athanor';
import { names, onEachDatabase, onSqlite, times, UNDOINGS } from './support/each-database';
import { COLLECTIONS, Fan, Keeper, Kit, Player, REDS, Team, Venue } from './support/league';

const EVERY_RELATION = Object.fromEntries(Object.keys(REDS).map((key) => [key, true]));
const redsWith = (include) => select(Team).where({ id: 1 }).include(include);
const shown = (team) => Object.fromEntries(Object.keys(REDS).map((key) => [key, names(team[key].value)]));

onEachDatabase((db) => {
  describe('a parent that was expunged and is read anew', () => {
    let session, reds;
    beforeEach(async () => {
      session = db.open();
      session.expunge(await session.one(redsWith(EVERY_RELATION)));
      reds = await session.get(Team, 1);
    });

    test('shows the members that stayed in the Session', async () => {
      expect(shown(await session.one(redsWith(EVERY_RELATION)))).toEqual(REDS);
    });

    test('unlinks them by set()', async () => {
      for (const [key] of COLLECTIONS) reds[key].set([]);
      reds.mascot.set(null);
      await session.commit();
      for (const key of Object.keys(REDS)) expect([key, await db.stored(key)]).toEqual([key, []]);
    });

    test('unlinks them when it is deleted', async () => {
      session.delete(reds);
      await session.commit();
      expect(await db.column('SELECT team_id FROM player')).toEqual([null, null, null]);
      expect(await db.column('SELECT team_code FROM fan')).toEqual([null, null]);
      expect(await db.column('SELECT id FROM kit')).toEqual([]);
    });
  });

  test('children that a stream kept appear under a parent that it let go', async () => {
    const session = db.open();
    const fans = select(Fan).orderBy('id').include({ team: true });
    for await (const fan of session.stream(fans, undefined, { chunkSize: 1 })) fan.name = fan.name.toUpperCase();
    await session.commit();
    expect(names((await session.one(redsWith({ fans: true }))).fans.value)).toEqual(['LOU', 'MAX']);
  });

  test('a child from a closed Session appears under the parent of its next one', async () => {
    const first = db.open();
    await first.get(Team, 1);
    const jo = await first.get(Keeper, 2);
    expect(jo.team.isLoaded).toBeDefined();
    await first.close();
    jo.name = 'Joe';
    const session = db.open();
    session.add(jo);
    expect(names((await session.one(redsWith({ players: true }))).players.value)).toEqual(['Ida', 'Joe']);
  });

  test('a statement can delete a child after the key that it refers to changed while detached', async () => {
    const session = db.open();
    const lou = await session.get(Fan, 1, { include: { team: true } });
    const reds = lou.team.value;
    session.expunge(reds);
    reds.code = 'RUB';
    session.add(reds);
    await session.flush();
    await session.execute(deleteFrom(Fan).where({ id: 1 }));
    await session.commit();
    expect(names(await reds.fans.load())).toEqual(['Max']);
  });

  test('a rollback takes back a removal that was made while detached, at both ends', async () => {
    const reds = await db.detachedReds({ kits: true });
    const home = reds.kits.get('home');
    reds.kits.remove(home);
    const session = db.open();
    session.add(reds);
    await session.rollback();
    expect(home.teamId).toBe(1);
    expect(await home.team.load()).toBe(reds);
    expect(names(await reds.kits.load())).toEqual(REDS.kits);
    await session.commit();
    expect(db.writes).toEqual([]);
  });

  test.each([
    ['a statement', update(Venue).set({ name: 'renamed' }).allRows()],
    ['SQL text', sql`UPDATE venue SET name = 'renamed'`],
  ])('an object that a stream let go does not hide what %s wrote meanwhile', async (_, statement) => {
    const session = db.open();
    let park;
    for await (const venue of session.stream(select(Venue).orderBy('id'), undefined, { chunkSize: 1 })) park ??= venue;
    await session.execute(statement);
    await park.teams.load();
    expect((await session.get(Venue, 1)).name).toBe('renamed');
  });

  test('an object whose insert was undone drops the SQL that was assigned to it since', async () => {
    const session = db.open();
    const nat = session.add(create(Player, { name: 'Nat', goals: 2 }));
    await session.flush();
    assign(nat, (player) => ({ goals: player.goals.add(1) }));
    await session.rollback();
    session.add(nat);
    await session.commit();
    expect(await db.column(`SELECT goals FROM player WHERE name = 'Nat'`)).toEqual([2]);
  });

  test.each([
    ['delete', (session, nat) => session.delete(nat)],
    ['expunge', (session, nat) => session.expunge(nat)],
    ['rollback', (session) => session.flush().then(() => session.rollback())],
  ])('a child that names its parent by key joins the loaded collection when added again after %s', async (_, undo) => {
    const { session, reds } = await db.teams();
    const nat = session.add(create(Player, { name: 'Nat', teamId: 1 }));
    expect(nat.team.isLoaded).toBeDefined();
    await undo(session, nat);
    await session.flush();
    expect(names(await reds.players.load())).toEqual(REDS.players);
    session.add(nat);
    await session.flush();
    expect(names(reds.players.value)).toEqual([...REDS.players, 'Nat']);
  });
});

onSqlite((db) => {
  describe.each([0, 40])('with %i more members', (more) => {
    /** The Reds with a collection loaded, and the old and the present object for its first member. */
    async function withTwins(key, Member) {
      const { session, reds } = await db.teams({ [key]: true });
      reds[key].add(...times(more, (at) => create(Member, { name: `m${at}` })));
      await session.flush();
      const [old] = reds[key].value;
      session.expunge(old);
      return { session, reds, old, present: await session.get(Member, old.id), size: REDS[key].length + more };
    }

    test.each(COLLECTIONS)('%s does not take a second object for one row', async (key, Member) => {
      const { session, reds, present, size } = await withTwins(key, Member);
      reds[key].add(present);
      expect(reds[key].value).toHaveLength(size);
      await session.commit();
      expect(await db.stored(key)).toHaveLength(size);
    });

    test.each(COLLECTIONS)('%s loses an expunged member by the present object for its row', async (key, Member) => {
      const { session, reds, present, size } = await withTwins(key, Member);
      reds[key].remove(present);
      expect(reds[key].value).toHaveLength(size - 1);
      await session.commit();
      expect(await db.stored(key)).toHaveLength(size - 1);
    });

    test.each(COLLECTIONS)('%s loses an expunged member whose row is deleted', async (key, Member) => {
      const { session, reds, present, size } = await withTwins(key, Member);
      session.delete(present);
      await session.flush();
      expect(reds[key].value).toHaveLength(size - 1);
    });

    test.each(COLLECTIONS)('set() of what %s shows keeps an expunged member', async (key, Member) => {
      const { session, reds, size } = await withTwins(key, Member);
      reds[key].set(reds[key].value);
      await session.commit();
      expect(await db.stored(key)).toHaveLength(size);
    });
  });

  describe.each(COLLECTIONS)('a detached team with %s', (key, Member) => {
    test.each([false, true])(
      'is refused, as a whole, beside a newer object for a member (edited: %s)',
      async (isEdited) => {
        const reds = await db.detachedReds({ [key]: true });
        if (isEdited) reds[key].value[0].name = 'edited';
        const session = db.open();
        await session.get(Member, 1);
        expect(() => session.add(reds)).toThrow(expect.objectContaining({ code: 'IDENTITY_CONFLICT' }));
        expect([reds, ...reds[key].value].filter((object) => session.has(object))).toEqual([]);
      },
    );

    test('saves what was added and removed meanwhile', async () => {
      const reds = await db.detachedReds({ [key]: true });
      reds[key].remove(reds[key].value[0]);
      reds[key].add(create(Member, { name: 'new' }));
      const session = db.open();
      session.add(reds);
      await session.commit();
      expect(await db.stored(key)).toEqual([...REDS[key].slice(1), 'new']);
    });

    test.each(UNDOINGS)('loses those edits to %s', async (_, undo) => {
      const reds = await db.detachedReds({ [key]: true });
      reds[key].remove(reds[key].value[0]);
      reds[key].add(create(Member, { name: 'new' }));
      const session = db.open();
      await undo(session, () => {
        session.add(reds);
        return session.flush();
      });
      expect(names(await reds[key].load())).toEqual(REDS[key]);
      await session.commit();
      expect(await db.stored(key)).toEqual(REDS[key]);
    });
  });

  test('add does not pass over an edited object that lies behind an older object for a row', async () => {
    const first = db.open();
    const ida = await first.get(Player, 1, { include: { team: { kits: true } } });
    await first.close();
    ida.team.value.kits.get('home').name = 'third';
    const { session } = await db.teams();
    expect(() => session.add(ida)).toThrow(expect.objectContaining({ code: 'IDENTITY_CONFLICT' }));
  });

  test("expunge takes a child's move out of both parents", async () => {
    const { session, reds, blues } = await db.teams({ kits: true });
    const home = reds.kits.get('home');
    blues.kits.add(home);
    session.expunge(home);
    expect([reds.kits.has('home'), blues.kits.has('home')]).toEqual([true, false]);
    await session.commit();
    expect(db.writes).toEqual([]);
  });

  test("unlinking a detached child leaves the Session's collection alone", async () => {
    const { session, reds } = await db.teams({ kits: true });
    const home = reds.kits.get('home');
    session.expunge(home);
    home.team.set(null);
    expect(names(reds.kits.value)).toEqual(REDS.kits);
    await session.commit();
    expect(await db.stored('kits')).toEqual(REDS.kits);
  });

  test('a detached parent can be given to a new child while the Session has no object for it', async () => {
    const reds = await db.detachedReds({ kits: true });
    const session = db.open();
    session.add(create(Kit, { name: 'third', team: reds }));
    await session.commit();
    expect(inspect(reds).status).toBe('persistent');
    expect(names(await reds.kits.load())).toEqual([...REDS.kits, 'third']);
  });

  test('a shard shows the members of a parent that was expunged and is read anew', async () => {
    await using sharded = new ShardedSession({ only: db.engine }, { shardOf: () => 'only' });
    const [old] = await sharded.all(redsWith(EVERY_RELATION));
    sharded.shard('only').expunge(old);
    const [reds] = await sharded.all(redsWith(EVERY_RELATION));
    expect(shown(reds)).toEqual(REDS);
  });
});
