/** What `merge` writes, above all when one `Session` meets the same objects again. */
import { create, createAll, createEngine, deleteFrom, insert, select, sql, update } from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { inFailedSavepoint, onEachDatabase, onSqlite, times, UNDOINGS } from './support/each-database';
import { COLLECTIONS, Keeper, LEAGUE, Player, REDS, Team, Venue } from './support/league';

const STALE = { code: 'STALE_DATA' };

onEachDatabase((db) => {
  test.each([false, true])('an equal deferred column is not written (row at hand: %s)', async (atHand) => {
    const copy = await db.open().one(select(Team).where({ id: 1 }).undefer().untracked());
    const session = db.open();
    if (atHand) await session.get(Team, 1);
    await session.merge(copy);
    await session.commit();
    expect(db.writes).toEqual([]);
  });

  test('an unchanged graph writes nothing', async () => {
    const reds = await db.detachedReds(Object.fromEntries(Object.keys(REDS).map((key) => [key, true])));
    const session = db.open();
    await session.merge(reds);
    await session.commit();
    expect(db.writes).toEqual([]);
  });

  test.each([
    ['nothing', () => undefined],
    ['a commit', (session) => session.commit()],
    ['a query', (session) => session.all(select(Team))],
    ['a failed savepoint', (session) => inFailedSavepoint(session, () => session.add(create(Venue, { name: 'x' })))],
  ])('the children of an edited, versioned parent can be merged with %s between them', async (_, between) => {
    const reds = await db.detachedReds({ players: true });
    reds.name = 'Rubies';
    const session = db.open();
    for (const player of reds.players.value) {
      await session.merge(player);
      await between(session);
    }
    await session.commit();
    expect(await db.open().get(Team, 1)).toMatchObject({ name: 'Rubies', version: 2 });
  });

  test("a second merge does not hide another writer's version", async () => {
    const reds = await db.detachedReds();
    const session = db.open();
    reds.name = 'Rubies';
    await session.merge(reds);
    await session.commit();
    await db.engine.execute(update(Team).set({ name: 'Roses' }).where({ id: 1 }));
    reds.name = 'Robins';
    await expect(session.merge(reds)).rejects.toMatchObject(STALE);
  });

  test.each(COLLECTIONS)('a new member of %s is inserted once by two merges', async (key, Member) => {
    const reds = await db.detachedReds({ [key]: true });
    reds[key].add(create(Member, { name: 'new' }));
    const session = db.open();
    await session.merge(reds);
    await session.merge(reds);
    await session.commit();
    expect(await db.stored(key)).toEqual([...REDS[key], 'new']);
  });
});

onSqlite((db) => {
  test.each([
    ['lacks the row', []],
    ['already shows the merged value', [{ id: 1, name: 'Arena' }]],
  ])('merge reads the primary while the replica %s', async (_, rows) => {
    await using replica = createEngine(sqlite());
    await createAll(replica, LEAGUE);
    await replica.execute(insert(Venue), rows);
    const session = db.open({ replicas: [replica] });
    await session.get(Venue, 1);
    await session.merge(create(Venue, { id: 1, name: 'Arena' }));
    await session.commit();
    expect(await db.stored('venues')).toEqual(['Arena', 'Dome']);
  });

  test.each(['players', 'fans', 'venues', 'sponsors'])(
    'a member of %s that is put back is merged back',
    async (key) => {
      const reds = await db.detachedReds({ [key]: true });
      const [first] = reds[key].value;
      const session = db.open();
      reds[key].remove(first);
      await session.merge(reds);
      reds[key].add(first);
      await session.merge(reds);
      await session.commit();
      expect(await db.stored(key)).toEqual(REDS[key]);
    },
  );

  test.each(COLLECTIONS)('a new member of %s that is removed between two merges is unlinked', async (key, Member) => {
    const reds = await db.detachedReds({ [key]: true });
    const member = create(Member, { name: 'new' });
    const session = db.open();
    reds[key].add(member);
    await session.merge(reds);
    reds[key].remove(member);
    await session.merge(reds);
    await session.commit();
    expect(await db.stored(key)).toEqual(REDS[key]);
  });

  test('a new object with a stored key that is added and removed again leaves that row alone', async () => {
    const reds = await db.detachedReds({ players: true });
    const lookalike = create(Player, { id: reds.players.value[0].id, name: 'new' });
    reds.players.add(lookalike);
    reds.players.remove(lookalike);
    const session = db.open();
    await session.merge(reds);
    await session.commit();
    expect(await db.stored('players')).toEqual(REDS.players);
  });

  test('a list that is reordered between two merges is stored in its last order', async () => {
    const reds = await db.detachedReds({ drills: true });
    const [run, pass, shoot] = reds.drills.value;
    const session = db.open();
    for (const order of [
      [shoot, run, pass],
      [pass, shoot, run],
    ]) {
      reds.drills.set(order);
      await session.merge(reds);
    }
    await session.commit();
    expect(await db.stored('drills')).toEqual(['pass', 'shoot', 'run']);
  });

  test('the argument is copied in full each time, though a flush has moved its version', async () => {
    const reds = await db.detachedReds();
    reds.name = 'Rubies';
    const session = db.open();
    (await session.merge(reds)).name = 'Roses';
    expect((await session.merge(reds)).name).toBe('Rubies');
  });

  test.each([
    ['a bulk update', (session) => session],
    ['another writer', () => db.engine],
  ])('merging a parent again puts back what %s changed in a child', async (_, writer) => {
    const reds = await db.detachedReds({ players: true });
    const session = db.open();
    await session.merge(reds);
    await session.commit();
    await writer(session).execute(update(Player).set({ name: 'renamed' }).allRows());
    await session.merge(reds);
    await session.commit();
    expect(await db.stored('players')).toEqual(REDS.players);
  });

  test('a failed savepoint does not make an earlier merge of its argument stale', async () => {
    const reds = await db.detachedReds();
    const session = db.open();
    reds.name = 'Rubies';
    await session.merge(reds);
    reds.name = 'Roses';
    await inFailedSavepoint(session, () => session.merge(reds));
    expect((await session.merge(reds)).name).toBe('Roses');
  });

  describe.each([2, 40])('a new team of %i', (size) => {
    const squad = (withKeys) =>
      times(size, (at) => create(Player, { name: `p${at}`, ...(withKeys && { id: 100 + at }) }));

    test('with no keys is a template: each merge inserts a team with players of its own', async () => {
      const template = create(Team, { name: 'Greens', players: squad(false) });
      const session = db.open();
      const teams = [await session.merge(template), await session.merge(template)];
      await session.commit();
      for (const { id } of teams) expect(await db.stored('players', id)).toHaveLength(size);
    });

    test('is inserted once when each of its players is merged', async () => {
      const players = squad(false);
      create(Team, { name: 'Greens', players });
      const session = db.open();
      for (const player of players) await session.merge(player);
      await session.commit();
      expect(await db.column('SELECT name FROM team')).toEqual(['Reds', 'Blues', 'Greens']);
      expect(await db.column('SELECT id FROM player')).toHaveLength(3 + size);
    });

    test.each([
      [
        'delete()',
        async (session) =>
          (await session.all(select(Player).where({ teamId: 9 }))).forEach((one) => session.delete(one)),
      ],
      ['a statement', (session) => session.execute(deleteFrom(Player).where({ teamId: 9 }))],
      ['SQL text', (session) => session.execute(sql`DELETE FROM player WHERE team_id = 9`)],
      ['another writer', () => db.engine.execute(deleteFrom(Player).where({ teamId: 9 }))],
    ])('with keys gets back the players that %s deleted', async (_, deletePlayers) => {
      const greens = create(Team, { id: 9, name: 'Greens', players: squad(true) });
      const session = db.open();
      await session.merge(greens);
      await session.commit();
      await deletePlayers(session);
      await session.merge(greens);
      await session.commit();
      expect(await db.stored('players', 9)).toHaveLength(size);
    });
  });

  describe.each([3, 60])('after each of %i detached siblings was merged', (size) => {
    let session, reds, players;
    beforeEach(async () => {
      await db.engine.execute(
        insert(Player),
        times(size - 2, (at) => ({ name: `p${at}`, teamId: 1 })),
      );
      reds = await db.detachedReds({ players: true, venues: true });
      players = reds.players.value;
      session = db.open();
      for (const player of players) await session.merge(player);
    });
    const mergeFirstAndCommit = () => session.merge(players[0]).then(() => session.commit());

    test('edits of a sibling, of its subclass column and of the parent are found', async () => {
      players[2].goals = 4;
      players[1].saves = 7;
      reds.history = 'longer';
      await mergeFirstAndCommit();
      expect(await db.column('SELECT name FROM player WHERE goals = 4')).toEqual(['p0']);
      expect((await db.open().get(Keeper, 2)).saves).toBe(7);
      expect(await db.column('SELECT history FROM team WHERE id = 1')).toEqual(['longer']);
    });

    test.each([
      ['players', () => reds.players.add(create(Player, { name: 'new' })), size + 1],
      ['players', () => reds.players.remove(players[1]), size - 1],
      ['players', () => players[1].team.set(null), size - 1],
      ['players', () => (players[1].teamId = 2), size - 1],
      ['venues', () => reds.venues.remove(reds.venues.value[0]), 1],
      ['venues', () => create(Venue, { name: 'new' }).teams.add(reds), 3],
      ['fans', () => reds.fans.set([]), 0],
    ])('an edit of %s is found (%#)', async (key, edit, count) => {
      edit();
      await mergeFirstAndCommit();
      expect(await db.stored(key)).toHaveLength(count);
    });

    test("an unchanged sibling does not undo the Session's own edit", async () => {
      (await session.get(Player, 2)).goals = 3;
      await mergeFirstAndCommit();
      expect(await db.column('SELECT goals FROM player WHERE id = 2')).toEqual([3]);
    });

    test('another source for the parent does not bring the detached graph into the Session', async () => {
      await session.merge(create(Team, { id: 1, name: 'Reds' }));
      const own = await session.merge(players[0]);
      expect(await own.team.load()).toBe(await session.get(Team, 1));
      expect([reds, ...players].filter((source) => session.has(source))).toEqual([]);
      await session.commit();
      expect(await db.stored('players')).toHaveLength(size);
    });

    test.each(UNDOINGS)('an edit that %s undid is copied again', async (_, undo) => {
      players[1].goals = 5;
      await undo(session, () => session.merge(players[0]).then(() => session.flush()));
      await mergeFirstAndCommit();
      expect(await db.column('SELECT goals FROM player WHERE id = 2')).toEqual([5]);
    });

    test.each([
      ['clear', () => session.clear()],
      ['expireAll', () => session.expireAll()],
      ['expire', (own) => session.expire(own)],
      ['expunge', (own) => session.expunge(own)],
      ['refresh', (own) => session.refresh(own)],
    ])('an edit that %s dropped is copied again', async (_, drop) => {
      players[1].goals = 5;
      await drop(await session.merge(players[1]));
      await mergeFirstAndCommit();
      expect(await db.column('SELECT goals FROM player WHERE id = 2')).toEqual([5]);
    });

    test('the sources can still be added to a Session, which saves their edits', async () => {
      await session.commit();
      const other = db.open();
      other.add(reds);
      players[1].goals = 6;
      await other.commit();
      expect(await db.column('SELECT goals FROM player WHERE id = 2')).toEqual([6]);
    });
  });
});
