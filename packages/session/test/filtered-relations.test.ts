/** Relations whose members a global filter or a branch filter may hide. */
import { select } from 'athanor';
import { names, onEachDatabase, onSqlite } from './support/each-database';
import { Banner, REDS, Sponsor, Team } from './support/league';

const sponsorLinks = (db) => db.column('SELECT sponsor_id FROM team_sponsor WHERE team_id = 1 ORDER BY 1');
const bankBanners = (db) => db.column('SELECT id FROM banner WHERE sponsor_id = 1 ORDER BY 1');

onEachDatabase((db) => {
  describe.each([false, true])('a hidden member (collection loaded: %s)', (isLoaded) => {
    test.each([
      ['add', [1, 2]],
      ['remove', [1]],
    ])('of a many-to-many follows %s', async (method, links) => {
      const { session, reds } = await db.teams(isLoaded ? { sponsors: true } : {});
      reds.sponsors[method](await session.get(Sponsor, 2, { unfiltered: true }));
      await session.commit();
      expect(await sponsorLinks(db)).toEqual(links);
    });
  });

  test('load() applies the filters that an include had switched off', async () => {
    const session = db.open();
    const bank = await session.one(select(Sponsor).where({ id: 1 }).include({ banners: true }).unfiltered());
    const east = await session.one(select(Banner).where({ id: 3 }).include({ sponsor: true }).unfiltered());
    expect([names(bank.banners.value), names(east.sponsor.value)]).toEqual([['north', 'south'], ['Mill']]);
    expect([names(await bank.banners.load()), await east.sponsor.load()]).toEqual([['north'], null]);
  });
});

onSqlite((db) => {
  describe.each([false, true])('with the collection loaded: %s', (isLoaded) => {
    test.each([
      ['add', [1, 2]],
      ['remove', [1]],
    ])('a hidden child follows %s', async (method, ids) => {
      const session = db.open();
      const bank = await session.get(Sponsor, 1, { include: isLoaded ? { banners: true } : {} });
      bank.banners[method](await session.get(Banner, 2, { unfiltered: true }));
      await session.commit();
      expect(await bankBanners(db)).toEqual(ids);
      expect(names(await bank.banners.load())).toEqual(['north']);
    });

    test.each([
      [['add'], [1, 2]],
      [['remove'], [1]],
      [['add', 'remove'], [1]],
      [
        ['remove', 'add'],
        [1, 2],
      ],
    ])("%j at the hidden member's own end is stored", async (methods, links) => {
      const { session, reds } = await db.teams(isLoaded ? { sponsors: true } : {});
      const mill = await session.get(Sponsor, 2, { unfiltered: true });
      for (const method of methods) mill.teams[method](reds);
      await session.commit();
      expect(await sponsorLinks(db)).toEqual(links);
    });

    test('set() spares hidden members', async () => {
      const { session, reds } = await db.teams(isLoaded ? { sponsors: true } : {});
      const bank = await session.get(Sponsor, 1, { include: isLoaded ? { banners: true } : {} });
      reds.sponsors.set([]);
      bank.banners.set([]);
      await session.commit();
      expect([await sponsorLinks(db), await bankBanners(db)]).toEqual([[2], [2]]);
    });

    test('set() can name a hidden member that is linked already', async () => {
      const { session, reds } = await db.teams(isLoaded ? { sponsors: true } : {});
      reds.sponsors.set([await session.get(Sponsor, 2, { unfiltered: true })]);
      await session.commit();
      expect(await sponsorLinks(db)).toEqual([2]);
    });

    test('deleting the parent unlinks hidden children too', async () => {
      const session = db.open();
      session.delete(await session.get(Sponsor, 1, { include: isLoaded ? { banners: true } : {} }));
      await session.commit();
      expect([await sponsorLinks(db), await bankBanners(db)]).toEqual([[2], []]);
    });
  });

  test('set() removes the hidden members that an unfiltered include showed', async () => {
    const session = db.open();
    const reds = await session.one(select(Team).where({ id: 1 }).include({ sponsors: true }).unfiltered());
    reds.sponsors.set([]);
    await session.commit();
    expect(await sponsorLinks(db)).toEqual([]);
  });

  describe.each(['selectin', 'joined'])('after an unfiltered %s include', (strategy) => {
    test.each([
      ['load()', (session, reds) => reds.sponsors.load()],
      ['Session.load', (session, reds) => session.load(reds, { sponsors: true })],
      ['get', (session) => session.get(Team, 1, { include: { sponsors: true } })],
      ['a query', (session) => session.all(select(Team).include({ sponsors: true }, { strategy }))],
      ['refresh', (session, reds) => session.refresh(reds)],
    ])('%s hides the members again', async (_, read) => {
      const session = db.open();
      const query = select(Team).where({ id: 1 }).include({ sponsors: true }, { strategy });
      const reds = await session.one(query.unfiltered());
      expect(names(reds.sponsors.value)).toEqual(['Bank', 'Mill']);
      await read(session, reds);
      expect(names(reds.sponsors.value)).toEqual(['Bank']);
    });
  });

  describe.each(['players', 'drills', 'kits', 'venues'])('%s, included with a branch filter,', (key) => {
    const [first, ...others] = REDS[key];
    const include = { [key]: { where: { name: first } } };

    test('is whole after load(), less a member that was removed', async () => {
      const { reds } = await db.teams(include, { autoflush: false });
      expect(names(reds[key].value)).toEqual([first]);
      reds[key].remove(reds[key].value[0]);
      expect(names(await reds[key].load())).toEqual(others);
    });

    test('is replaced as a whole by set()', async () => {
      const { session, reds } = await db.teams(include);
      reds[key].set(reds[key].value);
      await session.commit();
      expect(await db.stored(key)).toEqual([first]);
    });
  });
});
