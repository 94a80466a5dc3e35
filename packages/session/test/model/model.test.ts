/** Random histories with fixed seeds. `npm run test:histories` runs many more, with fresh ones. */
import { createEngine } from 'athanor';
import { mariaDbTarget, onTarget, postgresTarget, sqliteTarget } from '../../../testing/test/conformance/targets';
import { createTables, dropTables } from './database';
import { ACTIONS, generate } from './history';
import { play } from './play';
import { report, shrink } from './shrink';

describe.each([
  ['sqlite', sqliteTarget(), 0, 600],
  ['postgres', postgresTarget(), 10_000, 80],
  ['mariadb', mariaDbTarget(), 20_000, 80],
])('on %s', (name, maybeTarget, first, count) => {
  onTarget(maybeTarget, (target) => {
    test('whatever a Session is asked to do, its objects and the tables agree with the model', async () => {
      await using engine = createEngine(target.dialect());
      await createTables(engine);
      const ran = new Set<string>();
      let endedEarly = 0;
      try {
        for (let seed = first; seed < first + count; seed++) {
          const history = generate(seed);
          const outcome = await play({ engine, name }, history);
          if (outcome.failure) throw new Error(report(await shrink({ engine, name }, { history, outcome }), name));
          for (const action of outcome.ran) ran.add(action);
          if (outcome.unspecified) endedEarly++;
        }
      } finally {
        await dropTables(engine);
      }
      // A tester that has stopped doing something would pass too.
      expect(ran.size).toBeGreaterThan(Object.keys(ACTIONS).length - 5);
      expect(endedEarly).toBeLessThan(count / 20);
    });
  });
});
