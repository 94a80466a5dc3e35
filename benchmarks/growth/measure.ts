import { createAll, createEngine, Session } from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { ENTITIES } from './entities';
import type { Loop } from './loops';

/** Runs a loop and a final commit on a new database. Returns how far `meter` moved meanwhile, preparation left out. */
export async function measureLoop(loop: Loop, size: number, meter: () => number): Promise<number> {
  await using engine = createEngine(sqlite());
  await createAll(engine, ENTITIES);
  await using session = new Session(engine);
  const step = await loop(session, size);
  const start = meter();
  for (let index = 0; index < size; index++) await step(index);
  await session.commit();
  return meter() - start;
}
