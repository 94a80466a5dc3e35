/** How edits that are not yet written meet queries, `expire`, `inspect` and one another. */
import {
  Column,
  create,
  createAll,
  dropAll,
  Entity,
  insert,
  inspect,
  ManyToOne,
  PrimaryKey,
  Ref,
  select,
  t,
  update,
} from 'athanor';
import { names, onEachDatabase, onSqlite } from './support/each-database';
import { COLLECTIONS, Fan, Kit, REDS, Team, Venue } from './support/league';

@Entity('round')
class Round {
  @PrimaryKey(t.integer()) season!: number;
  @PrimaryKey(t.integer()) week!: number;
}

@Entity('fixture')
class Fixture {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.integer()) season!: number;
  @Column(t.integer()) week!: number;
  @ManyToOne(() => Round, { foreignKey: ['season', 'week'] }) readonly round = new Ref<Round>(this);
}

onEachDatabase((db) => {
  test.each([
    ['a query', (session) => session.all(select(Team))],
    ['get', (session) => session.get(Team, 2)],
    ['an include', (session) => session.all(select(Fan).include({ team: true }, { strategy: 'joined' }))],
  ])('%s does not hide the version conflict of a pending delete', async (_, read) => {
    const { session, blues } = await db.teams({}, { autoflush: false });
    await session.commit();
    session.delete(blues);
    await db.engine.execute(update(Team).set({ name: 'Navy' }).where({ id: 2 }));
    await db.engine.execute(update(Fan).set({ teamCode: 'BLU' }).where({ id: 1 }));
    await read(session);
    await expect(session.commit()).rejects.toMatchObject({ code: 'STALE_DATA' });
  });

  test('expire takes back set() of a collection that was never loaded', async () => {
    const { session, reds } = await db.teams();
    for (const [key] of COLLECTIONS) reds[key].set([]);
    session.expire(reds);
    expect(COLLECTIONS.filter(([key]) => reds[key].isLoaded)).toEqual([]);
    await session.commit();
    expect(db.writes).toEqual([]);
  });

  test('relationChanges leaves out the members that set() kept, after a commit too', async () => {
    const { session, reds } = await db.teams({ venues: true });
    await session.commit();
    reds.venues.set([reds.venues.value[0], create(Venue, { name: 'Pier' })]);
    const { added, removed } = inspect(reds).relationChanges.venues;
    expect([names(added), names(removed)]).toEqual([['Pier'], ['Dome']]);
  });

  test.each([1, 2])('an orphan that is given the key of team %i is kept', async (teamId) => {
    const { session, reds } = await db.teams({ kits: true });
    const home = reds.kits.get('home');
    reds.kits.remove(home);
    home.teamId = teamId;
    await session.commit();
    expect(await db.column('SELECT team_id FROM kit WHERE id = 1')).toEqual([teamId]);
    expect(reds.kits.has('home')).toBe(teamId === 1);
  });

  describe("while its old parent's composite key changes", () => {
    beforeAll(() => createAll(db.engine, [Round, Fixture]));
    afterAll(() => dropAll(db.engine, [Round, Fixture]));

    test.each([
      ['its Ref', 10, (fixture, round) => fixture.round.set(round)],
      ['its key', 20, (fixture, round) => (fixture.week = round.week)],
    ])('a child that is moved by %s reaches its new parent', async (_, season, move) => {
      const rounds = [
        { season, week: 1 },
        { season, week: 2 },
        { season: season + 1, week: 2 },
      ];
      await db.engine.execute(insert(Round), rounds);
      await db.engine.execute(insert(Fixture), [{ id: season, season, week: 1 }]);
      const session = db.open();
      const [from, to] = await session.getMany(Round, rounds);
      const fixture = await session.get(Fixture, season);
      move(fixture, to);
      from.season++;
      await session.commit();
      expect(fixture).toMatchObject(rounds[1]);
      expect(await db.open().get(Fixture, season)).toMatchObject(rounds[1]);
    });
  });
});

onSqlite((db) => {
  describe.each(COLLECTIONS)('%s', (key, Member) => {
    test.each(['expire', 'expireAll', 'refresh'])('has its members back when %s follows set()', async (method) => {
      const { session, reds } = await db.teams({ [key]: true });
      reds[key].set(reds[key].value.slice(1).toReversed());
      await session[method](reds);
      expect(names(reds[key].value)).toEqual(REDS[key]);
      await session.commit();
      expect(db.writes).toEqual([]);
    });

    test.each(['selectin', 'joined'])('keeps its edits through a %s include without autoflush', async (strategy) => {
      const { session, reds } = await db.teams({}, { autoflush: false });
      reds[key].remove(await session.get(Member, 1));
      reds[key].add(create(Member, { name: 'new' }));
      await session.all(select(Team).include({ [key]: true }, { strategy }));
      const expected = [...REDS[key].slice(1), 'new'];
      expect(names(reds[key].value)).toEqual(expected);
      await session.commit();
      expect(await db.stored(key)).toEqual(expected);
    });

    test('lists only real changes in relationChanges', async () => {
      const { session, reds } = await db.teams({ [key]: true });
      await session.commit();
      reds[key].set([...reds[key].value.slice(1), create(Member, { name: 'new' })]);
      const { added, removed } = inspect(reds).relationChanges[key];
      expect([names(added), names(removed)]).toEqual([['new'], [REDS[key][0]]]);
    });
  });

  test.each([
    ['set(null)', (reds, home) => home.team.set(null)],
    ['set([]) of the collection', (reds) => reds.kits.set([])],
  ])('an orphan of %s that is given its old key is kept', async (_, unlink) => {
    const { session, reds } = await db.teams({ kits: true });
    const home = await session.get(Kit, 1);
    unlink(reds, home);
    home.teamId = 1;
    await session.commit();
    expect(await db.stored('kits')).toContain('home');
  });

  test('a child that moves to the team which takes over its old code follows that team', async () => {
    const { session, reds, blues } = await db.teams({ fans: true });
    blues.fans.add(reds.fans.value[0]);
    reds.code = 'OLD';
    blues.code = 'RED';
    await session.commit();
    expect([await db.stored('fans'), await db.stored('fans', 2)]).toEqual([['Max'], ['Lou']]);
  });
});
