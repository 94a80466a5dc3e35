/** Makes a history from a seed: a family of mappings, its first rows, and a list of steps. */
import { Model } from './model';
import { mix, Random } from './random';
import { SCHEMAS, type Kind, type Schema } from './schema';
import { COLUMN_ACTIONS } from './steps/columns';
import { LINK_ACTIONS } from './steps/links';
import { MEMBERSHIP_ACTIONS } from './steps/membership';
import { MERGE_ACTIONS } from './steps/merge';
import { READ_ACTIONS } from './steps/reads';
import { STALE_ACTIONS } from './steps/stale';
import { STATEMENT_ACTIONS } from './steps/statements';
import type { Actions } from './steps/step';
import { TRANSACTION_ACTIONS } from './steps/transactions';
import { newRow, pairKey, Tables } from './tables';
import type { Options } from './world';

export const ACTIONS: Actions = {
  ...COLUMN_ACTIONS,
  ...LINK_ACTIONS,
  ...READ_ACTIONS,
  ...MEMBERSHIP_ACTIONS,
  ...MERGE_ACTIONS,
  ...STATEMENT_ACTIONS,
  ...STALE_ACTIONS,
  ...TRANSACTION_ACTIONS,
};

/** `savepoint` opens one around the steps that follow, up to a `release`, a `rollback` or a failing flush. */
const WEIGHTS: [string, number][] = [
  ...Object.entries(ACTIONS).map(([name, { weight }]): [string, number] => [name, weight]),
  ['savepoint', 5],
  ['release', 4],
];

/** Actions that mostly apply only after another one, and so often follow it. */
const OUTSIDE = ['editDetachedColumn', 'editDetachedLink', 'editDetachedLink', 'addDetached', 'addDetached', 'query'];
const SEQUELS: Record<string, string[]> = {
  clear: OUTSIDE,
  reopen: OUTSIDE,
  expunge: [...OUTSIDE, 'editDetachedColumn', 'readRefs', 'readRefs'],
  readRefs: ['editDetachedColumn', 'addDetached', 'expunge'],
  editDetachedColumn: ['addDetached', 'addDetached', 'mergeDetached'],
  editDetachedLink: ['addDetached'],
  addDetached: ['flush', 'rollback', 'load', 'bulkDelete'],
  stream: ['useReleased', 'bulkUpdate', 'query'],
  useReleased: ['get'],
  bulkUpdate: ['useReleased', 'get', 'load', 'rollback'],
  writingCte: ['rollback'],
  changeKey: ['flush', 'link'],
  flush: ['bulkDelete', 'load', 'rollback', 'expunge', 'query', 'editColumn', 'link', 'delete'],
  create: ['editDuringFlush', 'create', 'rollback', 'flush', 'link'],
  delete: ['undelete', 'flush', 'load'],
  rollback: ['addAgain', 'load'],
  setMembers: ['expire', 'load'],
  link: ['link', 'link', 'unlink', 'load', 'flush', 'assignKey'],
  load: ['link', 'unlink', 'rollback', 'toggle'],
  toggle: ['load'],
  assignSql: ['rollback', 'flush'],
  addAgain: ['flush'],
};

/** `number` fixes the step's choices and new names, so that they stay the same when other steps are removed. */
export interface Step {
  action: string;
  number: number;
}

export interface History {
  seed: number;
  schema: Schema;
  options: Options;
  rows: { kind: Kind; number: number }[];
  steps: Step[];
}

function pickAction(random: Random, weights: [string, number][]): string {
  let rest = (random.next() / 2 ** 32) * weights.reduce((sum, [, weight]) => sum + weight, 0);
  for (const [name, weight] of weights) {
    rest -= weight;
    if (rest < 0) return name;
  }
  return weights[0][0];
}

export function generate(seed: number): History {
  const random = new Random(seed);
  const schema = random.oneOf(...SCHEMAS);
  const options: Options = {
    autoflush: random.chance(0.65),
    checks: random.oneOf('every step', 'every step', 'after flushes', 'at the end'),
  };
  const kinds = schema.concrete.flatMap((kind) =>
    Array<Kind>(1 + random.below(schema.concrete.length > 4 ? 2 : 3)).fill(kind),
  );
  // Each history leaves out some actions and favours others, so that rare combinations come up.
  const weights = WEIGHTS.map(([name, weight]): [string, number] => [name, weight * random.oneOf(0, 1, 1, 1, 4)]);
  const reads = Array.from({ length: 1 + random.below(4) }, () =>
    random.oneOf('query', 'query', 'query', 'get', 'get', 'stream'),
  );
  const actions: string[] = reads;
  for (let left = 15 + random.below(35); left > 0; left--) {
    const sequels = SEQUELS[actions.at(-1)!];
    actions.push(sequels && random.chance(0.45) ? random.oneOf(...sequels) : pickAction(random, weights));
  }
  return {
    seed,
    schema,
    options,
    rows: kinds.map((kind, at) => ({ kind, number: at + 1 })),
    steps: actions.map((action, at) => ({ action, number: at + 2 })),
  };
}

/** The model of the rows that a history starts with. Their keys are negative, and so never meet a generated one. */
export function initialModel({ seed, schema, rows }: History): Model {
  const tables = new Tables();
  const ids = new Map<string, number>();
  const randomFor = (number: number, purpose: number) => new Random(mix(mix(seed, -number), purpose));
  const numbers = new Map<string, number>();
  for (const { kind, number } of rows) {
    const row = newRow(kind, number, randomFor(number, 0));
    tables.put(row);
    ids.set(row.name, -number);
    numbers.set(row.name, number);
  }
  for (const { name, kind, values } of tables.all()) {
    const random = randomFor(numbers.get(name)!, 1);
    for (const link of kind.links) {
      const hasRoom = (parent: string) =>
        tables
          .children(link, parent)
          .every((other) => link.shape !== 'one' && (link.shape !== 'keyed' || other.values.label !== values.label));
      const parent = random.pick(tables.all(link.parent).filter((row) => hasRoom(row.name)));
      if ((random.chance(0.75) || link.required) && parent) tables.update(name, { [link.name]: parent.name });
    }
    for (const pair of schema.pairs.filter(({ left }) => left === kind))
      for (const right of random.some(tables.all(pair.right), 0.4)) tables.pairs.add(pairKey(pair, name, right.name));
  }
  const incomplete = tables
    .all()
    .filter(({ kind, values }) => kind.links.some((link) => link.required && values[link.name] === null));
  tables.remove(tables.cascade(incomplete.map(({ name }) => name)));
  for (const row of tables.all()) tables.put({ ...row, versions: [1, 1] });
  return new Model(tables, ids);
}
