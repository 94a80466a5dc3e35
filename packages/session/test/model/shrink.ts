/** Makes a failing history as short as it can, and writes the report. */
import type { Database } from './database';
import type { History } from './history';
import { play, type Outcome } from './play';

export interface Failure {
  history: History;
  outcome: Outcome;
}

/** Removes steps and first rows for as long as the same kind of failure remains. */
export async function shrink(database: Database, failure: Failure): Promise<Failure> {
  let best = failure;
  const attempt = async (history: History) => {
    const outcome = await play(database, history);
    const stillFails = outcome.failure?.kind === failure.outcome.failure!.kind;
    if (stillFails) best = { history, outcome };
    return stillFails;
  };
  const size = () => best.history.steps.length + best.history.rows.length;
  for (let before = Infinity; size() < before;) {
    before = size();
    for (const length of [16, 4, 1]) {
      for (let at = best.history.steps.length - length; at >= 0; at -= length)
        await attempt({ ...best.history, steps: best.history.steps.toSpliced(at, length) });
    }
    for (let at = best.history.rows.length - 1; at >= 0; at--)
      await attempt({ ...best.history, rows: best.history.rows.toSpliced(at, 1) });
  }
  return best;
}

export function report({ history, outcome }: Failure, database: string): string {
  const { seed, schema, options } = history;
  return [
    `Seed ${seed}: ${outcome.failure!.kind}`,
    `Replay: npm run test:histories -- --database ${database} --seed ${seed} --count 1`,
    `Mappings: ${schema.name}; autoflush: ${options.autoflush}; relations are checked: ${options.checks}`,
    ...outcome.lines.map((line) => `    ${line}`),
    `  ${outcome.failure!.detail}`,
  ].join('\n');
}
