/**
 * Long runs: `npm run test:histories -- --database sqlite|postgres|mariadb --count N [--seed N] [--examples N]`.
 * A server is the one that ATHANOR_POSTGRES_URL or ATHANOR_MYSQL_URL names, or else a throwaway one.
 */
import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { createEngine, type Engine } from 'athanor';
import { mysql } from 'athanor/mysql';
import { postgres } from 'athanor/postgres';
import { sqlite } from 'athanor/sqlite';
import { provision } from '../../../testing/test/support/provision';
import { createTables, type Database } from './database';
import { generate } from './history';
import { play } from './play';
import { report, shrink, type Failure } from './shrink';

/** How many failures of each kind are shrunk, to choose the shortest from. */
const SHRUNK_PER_KIND = 5;

/** The histories use more shapes of statement than the default cache holds. */
const OPTIONS = { cacheSize: 20_000 };

async function openDatabase(name: string): Promise<{ engine: Engine; release(): unknown }> {
  if (name === 'sqlite') {
    const folder = mkdtempSync(join(tmpdir(), 'athanor-histories-'));
    const engine = createEngine(
      sqlite(join(folder, 'test.db'), { pragmas: { synchronous: 'OFF' }, maxPreparedStatements: 20_000 }),
      OPTIONS,
    );
    return { engine, release: () => rmSync(folder, { recursive: true, force: true }) };
  }
  if (name !== 'postgres' && name !== 'mariadb') throw new Error('--database is sqlite, postgres or mariadb.');
  const server = await provision(name === 'postgres' ? 'postgres' : 'mysql', 1, process.env);
  const url = server.urls?.[0];
  if (!url) throw new Error(server.warning);
  const engine = createEngine(name === 'postgres' ? postgres(url) : mysql(url.replace(/^mysql:/, 'mariadb:')), OPTIONS);
  return { engine, release: () => server.release() };
}

function tally(counts: Map<string, number>, name: string): void {
  counts.set(name, (counts.get(name) ?? 0) + 1);
}

function listed(counts: Map<string, number>): string {
  const entries = [...counts].sort((a, b) => b[1] - a[1]);
  return entries.map(([name, count]) => `${name} ${count}`).join(', ') || 'none';
}

async function run(database: Database, first: number, count: number, examples: number): Promise<boolean> {
  const [steps, endings, kinds] = [0, 1, 2].map(() => new Map<string, number>());
  const failures = new Map<string, Failure[]>();
  const began = performance.now();
  for (let seed = first; seed < first + count; seed++) {
    const history = generate(seed);
    const outcome = await play(database, history);
    for (const action of outcome.ran) tally(steps, action);
    if (outcome.unspecified) tally(endings, outcome.unspecified);
    if ((seed - first + 1) % 10_000 === 0) console.log(`${seed - first + 1} histories; failures: ${listed(kinds)}`);
    if (!outcome.failure) continue;
    console.log(`Seed ${seed}: ${outcome.failure.kind}`);
    tally(kinds, outcome.failure.kind);
    const alike = [...(failures.get(outcome.failure.kind) ?? []), { history, outcome }];
    failures.set(outcome.failure.kind, alike.sort(byLength).slice(0, Math.max(SHRUNK_PER_KIND, examples)));
  }
  const seconds = (performance.now() - began) / 1000;

  for (const [kind, alike] of examples > 0 ? failures : []) {
    const shrunk: Failure[] = [];
    for (const failure of alike) shrunk.push(await shrink(database, failure));
    console.log(`\n=== ${kinds.get(kind)} × ${kind}`);
    for (const failure of shrunk.sort(byLength).slice(0, examples)) console.log(report(failure, database.name));
  }
  console.log(`\nSteps: ${listed(steps)}`);
  console.log(`Ended early: ${listed(endings)}`);
  console.log(`Failures: ${listed(kinds)}`);
  console.log(`${count} histories from seed ${first} on ${database.name}, in ${seconds.toFixed(1)} s`);
  return failures.size === 0;
}

function byLength(a: Failure, b: Failure): number {
  return a.outcome.lines.length - b.outcome.lines.length;
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      database: { type: 'string', default: 'sqlite' },
      count: { type: 'string', default: '1000' },
      seed: { type: 'string', default: String(randomInt(1e9)) },
      examples: { type: 'string', default: '1' },
    },
  });
  const [first, count, examples] = [values.seed, values.count, values.examples].map(Number);
  if (![first, count, examples].every(Number.isSafeInteger))
    throw new Error('--seed, --count and --examples take integers.');
  console.log(`First seed: ${first}`);
  const { engine, release } = await openDatabase(values.database);
  try {
    await createTables(engine);
    if (!(await run({ engine, name: values.database }, first, count, examples))) process.exitCode = 1;
  } finally {
    await engine.dispose();
    await release();
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
