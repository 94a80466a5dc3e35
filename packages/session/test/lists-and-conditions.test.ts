/** Collections with an order or a condition keep their rule through `set`, `merge`, `refresh` and a rollback. */
import { create, createAll, createEngine, select, Session, sql, update } from 'athanor';
import { Collection, Column, Entity, OneToMany, PrimaryKey, t } from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { names, onEachDatabase } from './support/each-database';
import { Drill, Mascot, Sponsor, Team } from './support/league';

onEachDatabase((db) => {
  const detachedTeams = async () => {
    await using session = new Session(db.engine);
    return await session.all(select(Team).orderBy('id').include({ drills: true }));
  };

  test('set() spares a link whose target a filter has come to hide', async () => {
    const { session, reds } = await db.teams({ sponsors: true });
    await session.execute(update(Sponsor).set({ lapsed: true }).where({ id: 1 }));
    reds.sponsors.set([]);
    await session.commit();
    expect(await db.column('SELECT sponsor_id FROM team_sponsor ORDER BY sponsor_id')).toEqual([1, 2]);
  });

  test('set() unlinks a hidden member that an unfiltered query showed', async () => {
    const session = db.open();
    const reds = await session.get(Team, 1, { include: { sponsors: true }, unfiltered: true });
    await session.execute(update(Sponsor).set({ name: 'Fund' }).where({ id: 1 }));
    reds.sponsors.set([]);
    await session.commit();
    expect(await db.column('SELECT sponsor_id FROM team_sponsor')).toEqual([]);
  });

  test('a member that set() left out goes last when it is added again', async () => {
    const { session, reds } = await db.teams({}, { autoflush: false });
    reds.drills.set([await session.get(Drill, 3), await session.get(Drill, 2)]);
    const run = await session.get(Drill, 1);
    reds.drills.add(run);
    await session.commit();
    expect(await db.stored('drills')).toEqual(['shoot', 'pass', 'run']);
  });

  test('merge appends the members that were moved to another list', async () => {
    await db.engine.execute(
      sql`INSERT INTO drill (id, name, team_id, position) VALUES (8, 'jog', 2, 0), (9, 'hop', 2, 1)`,
    );
    const [reds, blues] = await detachedTeams();
    const [run, , shoot] = reds.drills.value;
    blues.drills.add(shoot, run);
    const { session } = await db.teams();
    await session.merge(blues);
    await session.commit();
    expect(await db.stored('drills', 2)).toEqual(['jog', 'hop', 'shoot', 'run']);
  });

  test('merge of an older list leaves no two members in one position', async () => {
    const [copy] = await detachedTeams();
    const { session, reds } = await db.teams({ drills: true });
    reds.drills.insert(0, create(Drill, { name: 'rest' }));
    await session.flush();
    await session.merge(copy);
    await session.commit();
    expect(await db.column('SELECT position FROM drill ORDER BY position')).toEqual([0, 1, 2, 3]);
    expect(await db.stored('drills')).toEqual(['rest', 'run', 'pass', 'shoot']);
  });

  test('a new list of stored and new members keeps its order when it is added again', async () => {
    const { session, reds } = await db.teams({ drills: true });
    const [run, pass] = reds.drills.value;
    const drills = [run, create(Drill, { name: 'rest' }), pass];
    const greens = session.add(create(Team, { id: 7, name: 'Greens', drills }));
    await session.flush();
    await session.rollback();
    session.add(greens);
    await session.commit();
    expect(await db.stored('drills', 7)).toEqual(['run', 'rest', 'pass']);
  });

  test('after a refresh, a list is stored as it is shown', async () => {
    const { session, reds } = await db.teams({ drills: true });
    reds.drills.insert(0, create(Drill, { name: 'rest' }));
    await session.refresh(reds);
    const order = ['run', 'pass', 'shoot', 'rest'];
    expect(names(reds.drills.value)).toEqual(order);
    await session.commit();
    expect(await db.stored('drills')).toEqual(order);
  });

  test('after a refresh, a new one-to-one target still replaces the old one', async () => {
    const { session, reds } = await db.teams({ mascot: true });
    reds.mascot.set(create(Mascot, { name: 'Owl' }));
    await session.refresh(reds);
    await session.commit();
    expect([reds.mascot.value.name, await db.stored('mascot')]).toEqual(['Owl', ['Owl']]);
  });
});

describe('two relations that share a key and differ in their conditions', () => {
  @Entity('board')
  class Board {
    @PrimaryKey(t.integer()) id!: number;
    @OneToMany(() => Card, { foreignKey: 'boardId', where: (card) => card.done.eq(false), cascade: ['deleteOrphan'] })
    readonly open = new Collection<Card>(this);
    @OneToMany(() => Card, { foreignKey: 'boardId', where: (card) => card.done.eq(true), cascade: ['deleteOrphan'] })
    readonly closed = new Collection<Card>(this);
  }
  @Entity('card')
  class Card {
    @PrimaryKey(t.integer()) id!: number;
    @Column(t.boolean()) done!: boolean;
    @Column(t.integer()) boardId!: number;
  }

  const EDITS = {
    'add, then remove': ({ open, closed }, card) => (closed.add(card), open.remove(card)),
    'remove, then add': ({ open, closed }, card) => (open.remove(card), closed.add(card)),
    'set() on both': ({ open, closed }, card) => (closed.set([card]), open.set([])),
    'a flush, then set()': ({ open }, _, session) => session.flush().then(() => open.set([])),
    'a commit, then set()': ({ open }, _, session) => session.commit().then(() => open.set([])),
  };

  test.each(Object.entries(EDITS))('a child that passes from one to the other survives %s', async (_, edit) => {
    await using engine = createEngine(sqlite());
    await createAll(engine, [Board, Card]);
    await engine.execute(sql`INSERT INTO board (id) VALUES (1)`);
    await engine.execute(sql`INSERT INTO card (id, done, board_id) VALUES (1, FALSE, 1)`);
    await using session = new Session(engine);
    const board = await session.get(Board, 1, { include: { open: true, closed: true } });
    const [card] = board.open.value;
    card.done = true;
    await edit(board, card, session);
    await session.commit();
    expect(await engine.all(select(Card))).toEqual([{ id: 1, done: true, boardId: 1 }]);
    expect([await board.open.load(), await board.closed.load()]).toEqual([[], [card]]);
  });
});
