/** A flush does not act on what a stale object only seems to show. */
import { assign, create, createAll, createEngine, insert, inspect, select, Session, sql, update } from 'athanor';
import { Collection, Column, Entity, ManyToOne, OneToMany, PrimaryKey, Ref, t } from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { names, onEachDatabase, onSqlite, UNDOINGS } from './support/each-database';
import { Drill, Fan, Kit, LEAGUE, Mascot, Player, ROWS, Team, Venue } from './support/league';

const EVERYTHING = { players: true, drills: true, kits: true, mascot: true };

onEachDatabase((db) => {
  const WRITERS = {
    'SQL text': (session, text) => session.execute(sql.raw(text)),
    'another writer': (session, text) => session.commit().then(() => db.engine.execute(sql.raw(text))),
  };

  describe.each(Object.entries(WRITERS))('after %s', (_, write) => {
    let session, reds;
    beforeEach(async () => ({ session, reds } = await db.teams(EVERYTHING)));
    const moveAway = (table) => write(session, `UPDATE ${table} SET team_id = 2 WHERE id = 1`);

    test('deleting a parent spares the children that have moved away', async () => {
      for (const table of ['player', 'drill']) await moveAway(table);
      session.delete(reds);
      await session.commit();
      expect([await db.stored('players', 2), await db.stored('drills', 2)]).toEqual([['Ida'], ['run']]);
    });

    test.each([
      ['players', 'player', 'Ida'],
      ['drills', 'drill', 'run'],
    ])('removing from %s spares a member that has moved away', async (key, table, name) => {
      await moveAway(table);
      const [member] = reds[key].value;
      reds[key].remove(member);
      await session.commit();
      expect([member.teamId, await db.stored(key, 2)]).toEqual([2, [name]]);
    });

    test('replacing a one-to-one spares a target that has moved away', async () => {
      await moveAway('mascot');
      reds.mascot.set(create(Mascot, { name: 'Owl' }));
      await session.commit();
      expect([await db.stored('mascot'), await db.stored('mascot', 2)]).toEqual([['Owl'], ['Fox']]);
    });

    test('set() takes back the member that it names, and spares the other', async () => {
      await write(session, 'UPDATE player SET team_id = 2 WHERE team_id = 1');
      reds.players.set([reds.players.value[0]]);
      await session.commit();
      expect([await db.stored('players'), await db.stored('players', 2)]).toEqual([['Ida'], ['Jo']]);
    });

    test('remove() unlinks a child that has moved in', async () => {
      const kim = await session.get(Player, 3);
      await write(session, 'UPDATE player SET team_id = 1 WHERE id = 3');
      reds.players.remove(kim);
      await session.commit();
      expect(await db.stored('players')).toEqual(['Ida', 'Jo']);
    });

    test.each([
      ['first', [0, 1]],
      ['last', [1, 0]],
    ])('a child is unlinked if it is removed from its present parent %s', async (_, order) => {
      const parents = [await session.get(Team, 2), reds];
      const [ida] = reds.players.value;
      await moveAway('player');
      for (const at of order) parents[at].players.remove(ida);
      await session.commit();
      expect([ida.teamId, await db.stored('players', 2)]).toEqual([null, []]);
    });

    test('remove() on a detached parent unlinks a child that has moved in', async () => {
      const kim = await session.get(Player, 3);
      await write(session, 'UPDATE player SET team_id = 1 WHERE id = 3');
      session.clear();
      reds.players.remove(kim);
      session.add(reds);
      await session.commit();
      expect(await db.stored('players')).toEqual(['Ida', 'Jo']);
    });

    describe("a parent whose referenced value is now another's", () => {
      let blues;
      const fans = () => db.column('SELECT team_code FROM fan ORDER BY id');
      beforeEach(async () => {
        blues = await session.get(Team, 2);
        await write(session, 'UPDATE fan SET team_code = NULL');
        await write(session, "UPDATE team SET code = 'NEW' WHERE id = 2");
        await write(session, "UPDATE team SET code = 'BLU' WHERE id = 1");
        await write(session, "UPDATE fan SET team_code = 'BLU'");
      });

      test('loads its own children', async () => {
        expect(await blues.fans.load()).toEqual([]);
      });

      test('gives a new child its present value', async () => {
        blues.fans.add(create(Fan, { name: 'Ned' }));
        await session.commit();
        expect(await fans()).toEqual(['BLU', 'BLU', 'NEW']);
      });

      test.each([
        ['set()', () => blues.fans.set([])],
        ['remove()', async () => blues.fans.remove(await session.get(Fan, 1))],
        ['delete()', () => session.delete(blues)],
      ])("spares the other's children in %s", async (_, edit) => {
        await edit();
        await session.commit();
        expect(await fans()).toEqual(['BLU', 'BLU']);
      });
    });

    test('a list is stored in the order that set() gave', async () => {
      await write(session, 'UPDATE drill SET position = 2 - position');
      reds.drills.set(reds.drills.value);
      await session.commit();
      expect(await db.stored('drills')).toEqual(['run', 'pass', 'shoot']);
    });

    test('a keyed member spares one that has another key by now', async () => {
      await write(session, "UPDATE kit SET name = 'old' WHERE name = 'home'");
      reds.kits.add(create(Kit, { name: 'home' }));
      await session.commit();
      expect((await db.stored('kits')).sort()).toEqual(['away', 'home', 'old']);
    });

    test('a keyed member that moves in replaces by the key that it has by now', async () => {
      await db.engine.execute(sql`INSERT INTO kit (id, name, team_id) VALUES (3, 'home', 2)`);
      const kit = await session.get(Kit, 3);
      await write(session, "UPDATE kit SET name = 'away' WHERE id = 3");
      reds.kits.add(kit);
      await session.commit();
      expect(await db.column('SELECT id FROM kit ORDER BY id')).toEqual([1, 3]);
    });

    test('a one-to-one that was set lets go of a target that has moved in', async () => {
      await db.engine.execute(sql`INSERT INTO mascot (id, name, team_id) VALUES (2, 'Owl', 2)`);
      const blues = await session.get(Team, 2, { include: { mascot: true } });
      await write(session, 'UPDATE mascot SET team_id = NULL WHERE id = 1');
      await write(session, 'UPDATE mascot SET team_id = 1 WHERE id = 2');
      reds.mascot.set(reds.mascot.value);
      blues.mascot.set(null);
      await session.commit();
      expect([await db.stored('mascot'), await db.stored('mascot', 2)]).toEqual([['Fox'], []]);
    });

    test('a keyed member can replace one whose row is gone', async () => {
      await write(session, "DELETE FROM kit WHERE name = 'home'");
      reds.kits.add(create(Kit, { name: 'home' }));
      await session.commit();
      expect((await db.stored('kits')).sort()).toEqual(['away', 'home']);
    });
  });
});

onSqlite((db) => {
  const streamed = async (session) => {
    const venues = [];
    for await (const venue of session.stream(select(Venue).orderBy('id'), undefined, { chunkSize: 1 }))
      venues.push(venue);
    return venues;
  };
  const renameAll = (session, name) => session.execute(update(Venue).set({ name }).allRows());

  test('an evicted object can be given the value that it showed before a bulk update', async () => {
    const session = db.open();
    const [park] = await streamed(session);
    await renameAll(session, 'Arena');
    park.name = 'Park';
    await session.commit();
    expect(await db.column('SELECT name FROM venue ORDER BY id')).toEqual(['Park', 'Arena', 'Arena']);
  });

  test.each(UNDOINGS)('an evicted object can be given the value that %s undid', async (_, undo) => {
    const session = db.open();
    let park;
    await undo(session, async () => {
      await renameAll(session, 'Arena');
      [park] = await streamed(session);
    });
    park.name = 'Arena';
    await session.commit();
    expect(await db.column('SELECT name FROM venue ORDER BY id')).toEqual(['Arena', 'Dome', 'Yard']);
  });

  test('a child that was removed while detached is unlinked though its parent stays outside', async () => {
    const first = db.open();
    const [ida, reds] = [await first.get(Player, 1), await first.get(Team, 1)];
    await first.close();
    reds.players.remove(ida);
    const session = db.open();
    session.add(ida);
    await session.commit();
    expect(await db.stored('players')).toEqual(['Jo']);
  });

  test('an unflushed edit stays though its row passes through the same value', async () => {
    const session = db.open({ autoflush: false });
    (await session.get(Venue, 1)).name = 'Arena';
    await renameAll(session, 'Arena');
    await renameAll(session, 'Field');
    await session.commit();
    expect(await db.column('SELECT name FROM venue ORDER BY id')).toEqual(['Arena', 'Field', 'Field']);
  });

  test('an increment that was rolled back after its object left is an increment again', async () => {
    const session = db.open();
    const ida = assign(await session.get(Player, 1), (player) => ({ goals: player.goals.add(10) }));
    await session.flush();
    session.expunge(ida);
    await session.rollback();
    await db.engine.execute(update(Player).set({ goals: 100 }).where({ id: 1 }));
    session.add(ida);
    await session.commit();
    expect(ida.goals).toBe(110);
  });

  test('an object that an undone statement inserted can be inspected, though it lacks a column', async () => {
    const session = db.open();
    const [greens] = await session.all(insert(Team).values({ name: 'Greens' }).returning());
    await session.rollback();
    expect(inspect(greens)).toMatchObject({ status: 'transient', unloaded: ['history'] });
  });

  test.each([{}, { mascot: true }])('expiring a one-to-one leaves its rival linked, with %j', async (include) => {
    await db.engine.execute(sql`INSERT INTO mascot (id, name) VALUES (2, 'Owl')`);
    const { session, reds } = await db.teams(include);
    const owl = await session.get(Mascot, 2);
    owl.team.set(reds);
    session.expire(owl);
    await session.commit();
    expect(await db.stored('mascot')).toEqual(['Fox']);
  });

  test('a member keeps its position if the list that it joined leaves the Session', async () => {
    const { session, blues } = await db.teams();
    blues.drills.add(await session.get(Drill, 2));
    session.expunge(blues);
    await session.commit();
    expect(await db.column('SELECT position FROM drill WHERE team_id = 2')).toEqual([1]);
  });

  test.each([{}, { venues: true }])(
    'expiring a member leaves the set() of its owner in force (%j)',
    async (include) => {
      const { session, reds } = await db.teams(include);
      const venues = [await session.get(Venue, 1), await session.get(Venue, 3)];
      reds.venues.set(venues);
      session.expire(venues);
      await session.commit();
      expect(await db.stored('venues')).toEqual(['Park', 'Yard']);
    },
  );

  test('a new object for an expunged parent shows the child that was linked to the old one', async () => {
    const { session, blues } = await db.teams({}, { autoflush: false });
    blues.players.add(create(Player, { name: 'Lee' }));
    session.expunge(blues);
    const again = await session.get(Team, 2, { include: { players: true } });
    expect(names(again.players.value)).toEqual(['Lee']);
  });

  test('a link to an expunged object is dropped when its row is deleted', async () => {
    const { session, blues } = await db.teams({}, { autoflush: false });
    const dome = await session.get(Venue, 2);
    blues.venues.add(dome);
    session.expunge(dome);
    session.delete(await session.get(Venue, 2));
    await session.commit();
    expect(await db.column('SELECT venue_id FROM team_venue')).toEqual([1]);
  });

  test('a removal spares a member that only a replica had under that parent', async () => {
    await using replica = createEngine(sqlite());
    await createAll(replica, LEAGUE);
    for (const table of ['team', 'kit']) await replica.execute(sql.raw(`INSERT INTO ${table} ${ROWS[table]}`));
    await db.engine.execute(sql`UPDATE kit SET team_id = 2 WHERE id = 1`);
    const { session, reds } = await db.teams({ kits: true }, { replicas: [replica] });
    reds.kits.set([]);
    await session.commit();
    expect([await db.stored('kits'), await db.stored('kits', 2)]).toEqual([[], ['home']]);
  });

  test('a flush does not trust a collection that a replica answered', async () => {
    await using replica = createEngine(sqlite());
    await createAll(replica, LEAGUE);
    await replica.execute(sql.raw(`INSERT INTO team ${ROWS.team}`));
    const { session, reds } = await db.teams({ players: true, drills: true }, { replicas: [replica] });
    expect(names(reds.players.value)).toEqual([]);
    reds.players.set([]);
    reds.drills.add(create(Drill, { name: 'rest' }));
    await session.commit();
    expect(await db.stored('players')).toEqual([]);
    expect(await db.column('SELECT position FROM drill ORDER BY id')).toEqual([0, 1, 2, 3]);
  });
});

test("a child that was first read under its parent's undone key stays in the Session", async () => {
  @Entity('league')
  class League {
    @PrimaryKey(t.string(5)) code!: string;
    @OneToMany(() => Round, { inverse: 'league' }) readonly rounds = new Collection<Round>(this);
  }
  @Entity('round')
  class Round {
    @PrimaryKey(t.string(5)) leagueCode!: string;
    @PrimaryKey(t.integer()) number!: number;
    @Column(t.text()) note!: string;
    @ManyToOne(() => League, { foreignKey: 'leagueCode' }) readonly league = new Ref<League>(this);
  }
  await using engine = createEngine(sqlite());
  await createAll(engine, [League, Round]);
  await engine.execute(insert(League).values({ code: 'A' }));
  await engine.execute(insert(Round).values({ leagueCode: 'A', number: 1, note: '' }));
  await using session = new Session(engine);
  const league = await session.get(League, 'A');
  league.code = 'Z';
  const [round] = await league.rounds.load();
  await session.rollback();
  round.note = 'kept';
  await session.commit();
  expect(await league.rounds.load()).toEqual([round]);
  expect(await engine.all(select(Round))).toEqual([{ leagueCode: 'A', number: 1, note: 'kept' }]);
});
