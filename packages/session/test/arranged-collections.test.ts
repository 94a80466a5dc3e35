/** Ordered lists and keyed collections, which keep their arrangement through queries, flushes and edits of members. */
import { create, select, sql, update } from 'athanor';
import { names, onEachDatabase, onSqlite, times, UNDOINGS } from './support/each-database';
import { Drill, Kit, Team } from './support/league';

const positions = (db) => db.column('SELECT position FROM drill WHERE team_id = 1 ORDER BY 1');

onEachDatabase((db) => {
  test.each([false, true])('a member that leaves a list and returns goes last (loaded: %s)', async (isLoaded) => {
    const { session, reds, blues } = await db.teams(isLoaded ? { drills: true } : {});
    const run = await session.get(Drill, 1);
    blues.drills.add(run);
    reds.drills.add(create(Drill, { name: 'dive' }), run);
    await session.commit();
    expect(await db.stored('drills')).toEqual(['pass', 'shoot', 'dive', 'run']);
    expect(await positions(db)).toEqual([0, 1, 2, 3]);
  });

  test.each(['selectin', 'joined'])('a %s include leaves an unflushed order alone', async (strategy) => {
    const { session, reds } = await db.teams({ drills: true }, { autoflush: false });
    reds.drills.insert(1, reds.drills.value[2]);
    await session.all(select(Team).include({ drills: true }, { strategy }));
    expect(names(reds.drills.value)).toEqual(['run', 'shoot', 'pass']);
    await session.commit();
    expect(await db.stored('drills')).toEqual(['run', 'shoot', 'pass']);
  });

  test('a load without autoflush lets an added member replace the stored one with its key', async () => {
    const { session, reds } = await db.teams({}, { autoflush: false });
    const home = create(Kit, { name: 'home' });
    reds.kits.add(home);
    expect(names(await reds.kits.load())).toEqual(['away', 'home']);
    expect(reds.kits.get('home')).toBe(home);
    reds.kits.delete('home');
    await session.commit();
    expect(await db.stored('kits')).toEqual(['away']);
  });
});

onSqlite((db) => {
  describe.each([false, true])('a list (loaded: %s)', (isLoaded) => {
    test.each([
      ['a flush', (session) => session.flush()],
      ['a commit', (session) => session.commit()],
      ['a savepoint', (session) => session.savepoint(() => undefined)],
    ])('is numbered without gaps when %s follows each change', async (_, write) => {
      const { session, reds, blues } = await db.teams(isLoaded ? { drills: true } : {});
      const [run, pass] = await session.getMany(Drill, [1, 2]);
      const append = (name) => () => reds.drills.add(create(Drill, { name }));
      const changes = [append('a'), () => session.delete(run), append('b'), () => blues.drills.add(pass), append('c')];
      for (const change of changes) {
        change();
        await write(session);
      }
      await session.commit();
      expect(await db.stored('drills')).toEqual(['shoot', 'a', 'b', 'c']);
      expect(await positions(db)).toEqual([0, 1, 2, 3]);
    });

    test.each([
      ['another Session', (session, statement) => session.commit().then(() => db.engine.execute(statement))],
      ['SQL text', (session, statement) => session.execute(statement)],
    ])('appends after a member that %s inserted', async (_, write) => {
      const { session, reds } = await db.teams(isLoaded ? { drills: true } : {});
      reds.drills.add(create(Drill, { name: 'a' }));
      await write(session, sql`INSERT INTO drill (name, team_id, position) VALUES ('b', 1, 4)`);
      reds.drills.add(create(Drill, { name: 'c' }));
      await session.commit();
      expect(await db.stored('drills')).toEqual(['run', 'pass', 'shoot', 'a', 'b', 'c']);
      expect(await positions(db)).toEqual([0, 1, 2, 3, 4, 5]);
    });

    test.each(UNDOINGS)('leaves no gap where %s took an append back', async (_, undo) => {
      const { session, reds } = await db.teams(isLoaded ? { drills: true } : {});
      await undo(session, () => {
        reds.drills.add(create(Drill, { name: 'a' }));
        return session.flush();
      });
      reds.drills.add(create(Drill, { name: 'b' }));
      await session.commit();
      expect(await positions(db)).toEqual([0, 1, 2, 3]);
    });
  });

  test('an append goes last after a position was assigned and flushed', async () => {
    const { session, reds } = await db.teams({ drills: true });
    reds.drills.add(create(Drill, { name: 'a' }));
    await session.flush();
    reds.drills.value[0].position = 10;
    await session.flush();
    reds.drills.add(create(Drill, { name: 'b' }));
    await session.commit();
    expect(await db.stored('drills')).toEqual(['pass', 'shoot', 'a', 'run', 'b']);
  });

  describe.each([0, 60])('a keyed collection with %i more members, after many look-ups,', (more) => {
    let session, reds, home;
    const lookUpOften = () => times(60, (at) => reds.kits.has(`missing ${at}`));
    const expectHomeAt = (key, oldKey) => {
      expect(reds.kits.get(key)).toBe(home);
      expect(reds.kits.get(oldKey)).toBeUndefined();
    };
    beforeEach(async () => {
      ({ session, reds } = await db.teams({ kits: true }));
      reds.kits.add(...times(more, (at) => create(Kit, { name: `k${at}` })));
      await session.commit();
      home = reds.kits.get('home');
      lookUpOften();
    });

    test.each([
      ['an assignment', () => (home.name = 'third')],
      ['a merge', () => session.merge(create(Kit, { id: 1, name: 'third' }))],
      ['a bulk update', () => session.execute(update(Kit).set({ name: 'third' }).where({ id: 1 }))],
      ['a refresh', () => db.column(`UPDATE kit SET name = 'third' WHERE id = 1`).then(() => session.refresh(home))],
      ['a query', () => db.column(`UPDATE kit SET name = 'third' WHERE id = 1`).then(() => session.all(select(Kit)))],
    ])('follows a key that %s changes', async (_, change) => {
      await change();
      expectHomeAt('third', 'home');
    });

    test.each([
      ['rollback', () => session.rollback()],
      ['a flush and a rollback', () => session.flush().then(() => session.rollback())],
      ['expire', () => session.expire(home)],
    ])('follows a key that %s puts back', async (_, revert) => {
      home.name = 'third';
      lookUpOften();
      await revert();
      expectHomeAt('home', 'third');
    });

    test.each([
      ['was closed', () => session.close()],
      ['has flushed often', () => Promise.all(times(120, () => session.flush()))],
      [
        'has flushed often and was cleared',
        () => Promise.all(times(120, () => session.flush())).then(() => session.clear()),
      ],
    ])('follows a key once the Session %s', async (_, prepare) => {
      await prepare();
      home.name = 'third';
      expectHomeAt('third', 'home');
    });

    test('follows two keys that are swapped, and saves them', async () => {
      const away = reds.kits.get('away');
      home.name = 'away';
      away.name = 'home';
      expect([reds.kits.get('home').id, reds.kits.get('away').id]).toEqual([2, 1]);
      await session.commit();
      expect((await db.stored('kits')).slice(0, 2)).toEqual(['away', 'home']);
    });

    test('replaces a member by its edited key, and not by its old one', () => {
      home.name = 'third';
      reds.kits.add(create(Kit, { name: 'home' }));
      expect(reds.kits.value).toContain(home);
      reds.kits.add(create(Kit, { name: 'third' }));
      expect(reds.kits.value).not.toContain(home);
    });

    test('finds a member that was linked from its own end and named later', () => {
      const kit = create(Kit, { team: reds });
      lookUpOften();
      kit.name = 'third';
      expect(reds.kits.get('third')).toBe(kit);
    });

    test('finds a member that left, was renamed and came back', () => {
      reds.kits.delete('home');
      lookUpOften();
      reds.kits.has('home');
      home.name = 'third';
      home.team.set(reds);
      expectHomeAt('third', 'home');
    });

    test('leaves its members looking like plain objects', () => {
      expect({ ...home }).toMatchObject({ id: 1, name: 'home', teamId: 1 });
      expect(Object.keys(home)).toEqual(Object.keys(create(Kit, { id: 9, name: 'x', teamId: 1 })));
    });
  });
});
