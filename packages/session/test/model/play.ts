/** Plays one history against a database, and says how it ended. */
import { AthanorError } from 'athanor';
import { checkNothingWaits, checkObjects, checkRelations, checkTables } from './checks';
import { fillTables, type Database } from './database';
import { noteReturns } from './detached';
import { ACTIONS, initialModel, type History, type Step } from './history';
import type { Model } from './model';
import { Fault, SKIP, Unspecified } from './outcomes';
import { mix, Random } from './random';
import { code } from './steps/step';
import { commit, savepoint } from './steps/transactions';
import { World } from './world';

export interface Outcome {
  /** The first rows and the calls that were made, as code. */
  lines: string[];
  /** The actions that applied. */
  ran: string[];
  failure?: { kind: string; detail: string };
  /** Why the history ended early. */
  unspecified?: string;
}

/** How often a step chooses anew, if what it chose does not apply. */
const ATTEMPTS = 3;
const MAX_SAVEPOINTS = 3;

async function playStep(w: World, { action, number }: Step, seed: number): Promise<void> {
  const { run, cascades = false } = ACTIONS[action];
  const said = w.lines.length;
  w.serial = number * 10;
  // Faults need several steps on the same rows, so a step favours the rows and relations that the last lines name.
  const random = new Random(
    mix(seed, number),
    new Set(
      w.lines
        .slice(-2)
        .join(' ')
        .match(/[a-z]+\d*/gi),
    ),
  );
  for (let attempt = 0; attempt < ATTEMPTS && w.lines.length === said; attempt++) {
    try {
      await run(w, random);
    } catch (error) {
      if (error !== SKIP) throw error;
    }
  }
  if (w.lines.length === said) return;
  noteReturns(w, cascades);
  checkObjects(w);
  if (w.options.checks === 'every step') checkRelations(w);
}

/** Takes steps from the queue until it is empty, or the innermost savepoint ends. */
async function playSteps(w: World, queue: Step[], seed: number, ran: string[]): Promise<void> {
  for (let step = queue.shift(); step; step = queue.shift()) {
    const said = w.lines.length;
    if (step.action === 'release' || step.action === 'commit') {
      if (w.scopes.length > 1) return;
    }
    if (step.action === 'savepoint' && w.scopes.length <= MAX_SAVEPOINTS) {
      await savepoint(w, () => playSteps(w, queue, seed, ran));
      checkObjects(w);
    } else if (step.action in ACTIONS) await playStep(w, step, seed);
    if (w.lines.length > said) ran.push(step.action);
  }
}

function describeRows({ stored, ids }: Model): string[] {
  const rows = stored.all().map(({ name, kind, values }) => {
    const shown = Object.entries(values).filter(([, value]) => value !== 0 && value !== null && value !== '[]');
    return `// ${name}: ${code({ ...(!kind.spec.key && { id: ids.get(name) }), ...Object.fromEntries(shown) })}`;
  });
  return [...rows, ...[...stored.pairs].map((key) => `// linked: ${key}`)];
}

function failureOf(error: unknown): Outcome['failure'] {
  if (error instanceof Fault) return { kind: error.kind, detail: error.message };
  if (error instanceof AthanorError) return { kind: `unexpected ${error.code}`, detail: error.message };
  return { kind: `unexpected ${String(error).slice(0, 80)}`, detail: (error as Error).stack ?? '' };
}

export async function play({ engine, name }: Database, history: History): Promise<Outcome> {
  const model = initialModel(history);
  await fillTables(engine, history.schema, model);
  const w = new World(engine, name, history.schema, model, history.options);
  const outcome: Outcome = { lines: w.lines, ran: [] };
  w.lines.push(...describeRows(model));
  try {
    await playSteps(w, [...history.steps], history.seed, outcome.ran);
    await commit(w);
    checkObjects(w);
    checkNothingWaits(w);
    await checkTables(w);
    checkRelations(w);
  } catch (error) {
    if (error instanceof Unspecified) outcome.unspecified = error.message;
    else outcome.failure = failureOf(error);
  } finally {
    await w.session.close();
  }
  return outcome;
}
