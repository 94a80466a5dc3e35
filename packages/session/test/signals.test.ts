/** A call's signal and timeout cover the autoflush that it starts. */
import { select, sql, update } from 'athanor';
import { onServers, onSqlite } from './support/each-database';
import { Team, Venue } from './support/league';

const CALLS = Object.entries({
  all: (session, options) => session.all(select(Team), undefined, options),
  'a bulk update': (session, options) => session.execute(update(Team).set({ name: 'x' }).allRows(), undefined, options),
  'SQL text': (session, options) => session.scalar(sql`SELECT 1`, undefined, options),
  stream: (session, options) => session.stream(select(Team), undefined, options).next(),
  get: (session, options) => session.get(Team, 1, options),
});

onServers((db) => {
  /** A `Session` whose next flush waits for a lock that is held until the test ends. */
  async function blocked() {
    const [holder, session] = [db.open(), db.open()];
    (await session.get(Venue, 1)).name = 'Arena';
    await holder.get(Venue, 1, { lock: 'update' });
    return session;
  }

  test.each(CALLS)('the signal of %s stops an autoflush that waits for a lock', async (_, call) => {
    const session = await blocked();
    const signal = AbortSignal.timeout(30);
    const error = await call(session, { signal }).catch((reason) => reason);
    expect(signal.aborted).toBe(true);
    expect(error).toBe(signal.reason);
    await session.rollback();
    expect((await session.get(Venue, 1)).name).toBe('Park');
  });

  test.each(CALLS.filter(([name]) => name !== 'get'))('so does the timeout of %s', async (_, call) => {
    await expect(call(await blocked(), { timeout: 30 })).rejects.toMatchObject({ name: 'QueryTimeoutError' });
  });
});

onSqlite((db) => {
  test.each(CALLS)('%s with an aborted signal flushes nothing, and keeps the edit', async (_, call) => {
    const session = db.open();
    (await session.get(Venue, 1)).name = 'Arena';
    await expect(call(session, { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
    expect(db.writes).toEqual([]);
    await session.commit();
    expect(await db.stored('venues')).toEqual(['Arena', 'Dome']);
  });

  test.each(CALLS.slice(0, 3))('the signal of %s does not reach later calls', async (_, call) => {
    const session = db.open();
    const park = await session.get(Venue, 1);
    const controller = new AbortController();
    await call(session, { signal: controller.signal });
    controller.abort();
    park.name = 'Arena';
    await park.teams.load();
    await session.commit();
    expect(await db.stored('venues')).toEqual(['Arena', 'Dome']);
  });
});
