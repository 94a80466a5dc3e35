/** Edits and calls that are made while a flush is under way. */
import { create, inspect, select } from 'athanor';
import { names, onEachDatabase, onSqlite } from './support/each-database';
import { COLLECTIONS, Keeper, Mascot, Player, REDS, Team, Venue } from './support/league';

function afterFirstWrite(db) {
  return new Promise((resolve) => {
    const stop = db.engine.on('query', () => db.writes.length > 0 && resolve(stop()));
  });
}

/** Each runs `act` at another moment of a flush that has something to write. */
function moments(db) {
  return Object.entries({
    'just after flush() is called': (session, act) => Promise.all([session.flush(), act()]),
    'during the autoflush of a query': (session, act) => Promise.all([session.all(select(Venue)), act()]),
    'after the first write': async (session, act) => {
      let acted;
      const stop = db.engine.on('query', ({ sql }) => {
        if (/^(INSERT|UPDATE|DELETE)/.test(sql)) acted ??= [act()];
      });
      await session.flush().finally(stop);
      expect(acted).toBeDefined();
    },
  });
}

onEachDatabase((db) => {
  describe.each(moments(db))('%s', (_, during) => {
    test('a link between two objects that are being inserted is kept', async () => {
      const session = db.open();
      const greens = session.add(create(Team, { name: 'Greens' }));
      const keeper = session.add(create(Keeper, { name: 'Nat' }));
      const mascot = session.add(create(Mascot, { name: 'Owl' }));
      await during(session, () => {
        keeper.team.set(greens);
        greens.mascot.set(mascot);
      });
      await session.commit();
      expect(await db.stored('players', greens.id)).toEqual(['Nat']);
      expect(await db.stored('mascot', greens.id)).toEqual(['Owl']);
    });

    test('a move from one new parent to another is kept', async () => {
      const session = db.open();
      const kim = await session.get(Player, 3);
      const [greens, golds] = ['Greens', 'Golds'].map((name) => create(Team, { name }));
      kim.team.set(greens);
      await during(session, () => kim.team.set(golds));
      await session.commit();
      expect(await db.column('SELECT team_id FROM player WHERE id = 3')).toEqual([golds.id]);
      expect(greens.players.value).toEqual([]);
    });
  });
});

onSqlite((db) => {
  describe.each(moments(db))('%s', (_, during) => {
    describe.each([{}, { autocommit: true }])('with %j', (options) => {
      test.each(COLLECTIONS)('a member of %s that is being inserted can move to another team', async (key, Member) => {
        const { session, reds, blues } = await db.teams({ [key]: true }, options);
        const member = create(Member, { name: 'new' });
        reds[key].add(member);
        await during(session, () => {
          reds[key].remove(member);
          blues[key].add(member);
        });
        await session.commit();
        expect([names(reds[key].value), names(blues[key].value)]).toEqual([REDS[key], ['new']]);
        expect([await db.stored(key), await db.stored(key, 2)]).toEqual([REDS[key], ['new']]);
      });
    });

    test.each(COLLECTIONS)('a member of %s that is being removed can be put back', async (key) => {
      const { session, reds } = await db.teams({ [key]: true });
      const last = reds[key].value.at(-1);
      reds[key].remove(last);
      await during(session, () => {
        reds[key].add(last);
        session.add(last);
      });
      await session.commit();
      expect(names(reds[key].value)).toEqual(REDS[key]);
      expect(await db.stored(key)).toEqual(REDS[key]);
    });

    test.each(COLLECTIONS)('set() of %s replaces a member that is being inserted', async (key, Member) => {
      const { session, blues } = await db.teams();
      blues[key].add(create(Member, { name: 'first' }));
      await during(session, () => blues[key].set([create(Member, { name: 'second' })]));
      await session.commit();
      expect(await db.stored(key, 2)).toEqual(['second']);
    });

    test('a column can go back to the value that is being overwritten', async () => {
      const { session, reds } = await db.teams();
      reds.name = 'Rubies';
      await during(session, () => (reds.name = 'Reds'));
      await session.commit();
      expect((await db.open().get(Team, 1)).name).toBe('Reds');
    });

    test.each(['expunge', 'clear'])('%s detaches an object that is being inserted, with its key', async (method) => {
      const session = db.open();
      const nat = session.add(create(Keeper, { name: 'Nat' }));
      await during(session, () => session[method](nat));
      expect(inspect(nat).status).toBe('detached');
      await session.commit();
      expect(await db.column(`SELECT id FROM player WHERE name = 'Nat'`)).toEqual([nat.id]);
    });

    test.each(['expunge', 'clear'])('add after %s keeps the object and its next edit', async (method) => {
      const { session, reds } = await db.teams({ players: true });
      reds.name = 'Rubies';
      await during(session, () => {
        session[method](reds);
        session.add(reds).name = 'Roses';
      });
      await session.commit();
      expect(await db.open().get(Team, 1)).toMatchObject({ name: 'Roses', version: 3 });
    });

    test('an object that is linked after its parent was expunged is not saved', async () => {
      const { session, reds } = await db.teams({ players: true });
      reds.name = 'Rubies';
      await during(session, () => {
        session.expunge(reds);
        reds.players.add(create(Player, { name: 'new' }));
      });
      await session.commit();
      expect(await db.stored('players')).toEqual(REDS.players);
    });

    test.each(['expire', 'expireAll'])('%s drops the edits before it, and not those after it', async (method) => {
      const { session, reds } = await db.teams({ venues: true, players: true });
      const [park, dome] = reds.venues.value;
      reds.name = 'Rubies';
      await during(session, () => {
        reds.history = 'dropped';
        reds.venues.remove(park);
        session[method](reds);
        reds.name = 'Roses';
        reds.venues.remove(dome);
      });
      await session.commit();
      expect(await db.column('SELECT history FROM team WHERE id = 1')).toEqual(['long']);
      expect(await db.column('SELECT name FROM team WHERE id = 1')).toEqual(['Roses']);
      expect(await db.stored('venues')).toEqual(['Park']);
    });

    test.each(['players', 'venues'])('expire takes back set() of %s, though a member is added next', async (key) => {
      const { session, reds } = await db.teams({ [key]: true });
      reds.name = 'Rubies';
      await during(session, () => {
        reds[key].set([]);
        session.expire(reds);
        reds[key].add(create(key === 'players' ? Player : Venue, { name: 'new' }));
      });
      await session.commit();
      expect(await db.stored(key)).toEqual([...REDS[key], 'new']);
    });

    test.each(['players', 'venues'])('a removal from %s that is made again after expire is kept', async (key) => {
      const { session, reds } = await db.teams({ [key]: true });
      const [first] = reds[key].value;
      reds.name = 'Rubies';
      await during(session, () => {
        reds[key].remove(first);
        session.expire(reds);
        reds[key].remove(first);
      });
      await session.commit();
      expect(await db.stored(key)).toEqual(REDS[key].slice(1));
    });

    test('an object that is being inserted can be deleted', async () => {
      const session = db.open();
      const nat = session.add(create(Keeper, { name: 'Nat' }));
      await during(session, () => session.delete(nat));
      await session.commit();
      expect(await db.column(`SELECT id FROM player WHERE name = 'Nat'`)).toEqual([]);
    });

    test.each([
      [['add'], ['Kim']],
      [['add', 'delete'], []],
    ])('an object that is being deleted follows %j', async (methods, stored) => {
      const session = db.open();
      const kim = await session.get(Player, 3);
      session.delete(kim);
      await during(session, () => methods.forEach((method) => session[method](kim)));
      await session.commit();
      expect(await db.column('SELECT name FROM player WHERE id = 3')).toEqual(stored);
    });
  });

  describe.each(['expunge', 'clear', 'expire'])('%s between two statements of a flush', (method) => {
    test.each(COLLECTIONS)('lets the edits of %s be written, once', async (key, Member) => {
      const { session, reds } = await db.teams({ [key]: true });
      reds.name = 'Rubies';
      reds[key].remove(reds[key].value[0]);
      reds[key].add(create(Member, { name: 'new' }));
      await Promise.all([session.commit(), afterFirstWrite(db).then(() => session[method](reds))]);
      await session.close();
      const next = db.open();
      next.add(reds);
      await next.commit();
      expect(reds).toMatchObject({ name: 'Rubies', version: 2 });
      expect(await db.stored(key)).toEqual([...REDS[key].slice(1), 'new']);
    });
  });

  describe.each(['expunge', 'expire'])('an edit that %s discards', (method) => {
    const discard = (session, blues) => {
      blues.name = 'discarded';
      session[method](blues);
    };

    test('is not written by a commit that is already waiting', async () => {
      const { session, reds, blues } = await db.teams();
      reds.name = 'Rubies';
      await Promise.all([session.flush(), session.commit(), discard(session, blues)]);
      expect(await db.column('SELECT name FROM team ORDER BY id')).toEqual(['Rubies', 'Blues']);
    });

    test('during a commit is not written by its second flush', async () => {
      const { session, reds, blues } = await db.teams();
      session.on('afterUpdate', () => undefined);
      reds.name = 'Rubies';
      await Promise.all([session.commit(), afterFirstWrite(db).then(() => discard(session, blues))]);
      expect(await db.column('SELECT name FROM team ORDER BY id')).toEqual(['Rubies', 'Blues']);
    });
  });

  test('an expired object that the flush does not write shows the stored value at once', async () => {
    const { session, reds, blues } = await db.teams();
    reds.name = 'Rubies';
    const flushing = session.flush();
    blues.name = 'discarded';
    session.expire(blues);
    const { name } = blues;
    await flushing;
    expect(name).toBe('Blues');
  });

  test.each(['afterInsert', 'afterFlush'])('a listener of %s can clear the Session', async (event) => {
    const session = db.open();
    const venue = session.add(create(Venue, { name: 'Pier' }));
    session.on(event, () => session.clear());
    await session.commit();
    expect(inspect(venue).status).toBe('detached');
    expect(await db.column(`SELECT id FROM venue WHERE name = 'Pier'`)).toEqual([venue.id]);
  });
});
