/** Decides what `up` and `down` will run, and refuses before anything has. */
import { checkWholeNumber, familyOf, invalidOption } from '@athanor/compiler';
import { sqlTokens } from '@athanor/engine';
import type { Database } from '../database';
import { bulleted, MigrationError } from '../errors';
import type { ModuleLoader } from '../files/modules';
import { compareNames, type MigrationFile } from '../files/migrations';
import { checkMigration, describeStep, type Migration, type MigrationStep } from '../files/format';
import { isUnfinished, newRow, nextPosition, type HistoryRow } from './history';
import { explainEdit, explainUnfinished } from './status';
import { stepsChecksum, type Run } from './steps';

/** What `up` runs. */
export interface UpOptions {
  /** The last migration to apply: its name, or the number that it begins with. */
  readonly to?: string;
  /** Goes on with a migration that stopped part of the way, from the first step that is not done. */
  readonly resume?: boolean;
  /** Allows one that sorts before another that is applied, as after a merge. */
  readonly outOfOrder?: boolean;
}

/** What `down` reverts. The default is the migration that was applied last. */
export interface DownOptions {
  /** The migration that is to be the last one applied. */
  readonly to?: string;
  /** How many to revert. `Infinity` reverts all, back to a baseline if there is one. */
  readonly steps?: number;
  readonly resume?: boolean;
  /** Consents to the loss of what the migrations added. */
  readonly allowDestructive?: boolean;
}

export interface Situation {
  readonly database: Database;
  readonly files: readonly MigrationFile[];
  readonly rows: readonly HistoryRow[];
  readonly load: ModuleLoader;
}

export function findNamed<T extends { readonly name: string }>(items: readonly T[], wanted: string, where: string): T {
  const exact = items.filter(({ name }) => name === wanted);
  const found =
    exact.length > 0
      ? exact
      : items.filter(({ name }) => name.startsWith(`${wanted}_`) || name.replace(/^\d+_/, '') === wanted);
  if (found.length === 1) return found[0];
  throw invalidOption(
    found.length === 0
      ? `No migration "${wanted}" is ${where}.`
      : `"${wanted}" could be ${found.map(({ name }) => name).join(' or ')}.`,
  );
}

export async function loadMigrations(
  files: readonly MigrationFile[],
  { database: { dialect }, load }: Situation,
): Promise<Migration[]> {
  const modules = await load(files.map(({ path }) => path));
  return files.map(({ name }, at) => {
    const migration = checkMigration(name, modules[at].default);
    if (migration.dialect === undefined || [familyOf(dialect), ...dialect.syntax.names].includes(migration.dialect))
      return migration;
    throw new MigrationError(
      'INVALID_MIGRATION',
      `The migration ${name} is for ${migration.dialect}, and the database is ${dialect.name}. Keep a folder for each.`,
    );
  });
}

export async function explanationOf(row: HistoryRow, situation: Situation): Promise<string> {
  const file = row.atomic ? undefined : situation.files.find(({ name }) => name === row.name);
  const [migration] = await loadMigrations(file ? [file] : [], situation);
  return explainUnfinished(row, migration, situation.database);
}

/** The rows as they really stand: a run that was one transaction, and did not finish, changed nothing. */
export function settled(rows: readonly HistoryRow[]): HistoryRow[] {
  return rows.flatMap((row) =>
    !isUnfinished(row) || !row.atomic ? row : row.state === 'reverting' ? { ...row, state: 'applied' as const } : [],
  );
}

/** Refuses to build on a history that is in doubt. Gives the row that is to be resumed, if one is. */
export async function checkHistory(
  situation: Situation,
  resumes?: HistoryRow['state'],
): Promise<HistoryRow | undefined> {
  const rows = settled(situation.rows);
  const unfinished = rows.find(isUnfinished);
  const edited = rows.find(
    (row) =>
      !isUnfinished(row) &&
      situation.files.some(({ name, checksum }) => name === row.name && checksum !== row.checksum),
  );
  if (edited)
    throw new MigrationError(
      'MIGRATION_EDITED',
      `The migration ${edited.name} was edited. ${explainEdit(edited.name)}`,
    );
  if (!unfinished || (unfinished.state === resumes && situation.files.some(({ name }) => name === unfinished.name)))
    return unfinished;
  throw new MigrationError(
    'MIGRATION_UNFINISHED',
    `The migration ${unfinished.name} is unfinished. ${await explanationOf(unfinished, situation)}`,
  );
}

function runOf(direction: Run['direction'], migration: Migration, row: HistoryRow, isNew = false): Run {
  const steps = migration[direction];
  if (!steps)
    throw new MigrationError(
      'IRREVERSIBLE_MIGRATION',
      `The migration ${row.name} has no down, so it cannot be reverted.`,
    );
  if (row.stepsDone > 0 && row.stepsChecksum !== stepsChecksum(steps, row.stepsDone)) {
    throw new MigrationError(
      'MIGRATION_EDITED',
      `The first ${row.stepsDone} steps of ${row.name} are done, and have been edited since. Restore them, and change only the later ones.`,
    );
  }
  return { direction, steps, transaction: migration.transaction !== false, row, isNew };
}

export async function chooseUp(situation: Situation, { to, resume, outOfOrder }: UpOptions): Promise<Run[]> {
  const { files } = situation;
  const resumed = await checkHistory(situation, resume ? 'applying' : undefined);
  const done = settled(situation.rows).filter((row) => row !== resumed);
  const last = to === undefined ? undefined : findNamed(files, to, 'in the folder');
  const pending = files
    .filter(
      (file) =>
        !done.some(({ name }) => name === file.name) &&
        (!last || compareNames(file.name, last.name) <= 0 || file.name === resumed?.name),
    )
    .sort((a, b) => Number(b.name === resumed?.name) - Number(a.name === resumed?.name));
  const late = pending.filter(
    (file) => file.name !== resumed?.name && done.some(({ name }) => compareNames(file.name, name) < 0),
  );
  if (late.length > 0 && !outOfOrder) {
    const names = bulleted(late.map(({ name }) => name));
    throw new MigrationError(
      'MIGRATION_ORDER',
      `These sort before a migration that is applied:${names}\nRename them to come last, or pass --out-of-order.`,
    );
  }
  const migrations = await loadMigrations(pending, situation);
  return pending.map((file, at) => {
    const known = situation.rows.find(({ name }) => name === file.name);
    const row = known
      ? { ...known, checksum: file.checksum }
      : newRow(file, nextPosition(situation.rows) + at, 'applying');
    return runOf('up', migrations[at], row, !known);
  });
}

/** A migration that lists no losses may have been written by hand, so its SQL is looked at too. */
function lossesOfDown({ losses, down = [] }: Migration): readonly string[] {
  const destroys = (step: MigrationStep): boolean => {
    const words =
      typeof step === 'string' ? sqlTokens(step).map(({ kind, value }) => (kind === 'word' ? value : '?')) : [];
    return /\b(?:DROP (?:TABLE|COLUMN|SCHEMA|DATABASE)|^TRUNCATE|^DELETE)\b/i.test(words.join(' '));
  };
  return losses?.down ?? down.filter(destroys).map(describeStep);
}

export async function chooseDown(
  situation: Situation,
  { to, steps, resume, allowDestructive }: DownOptions,
): Promise<Run[]> {
  if (to !== undefined && steps !== undefined)
    throw invalidOption('Give either the migration to go down to or a number of steps, not both.');
  if (steps !== undefined && steps !== Infinity) checkWholeNumber('The number of migrations to revert', steps, 1);
  await checkHistory(situation, resume ? 'reverting' : undefined);
  const rows = settled(situation.rows).reverse();
  const revertible = steps === Infinity ? rows.filter(({ state }) => state !== 'baseline') : rows;
  const chosen = revertible.slice(0, to === undefined ? (steps ?? 1) : rows.indexOf(findNamed(rows, to, 'applied')));
  const files = chosen.map(({ name, state }) => {
    const file = situation.files.find((candidate) => candidate.name === name);
    if (file && state !== 'baseline') return file;
    const reason = file
      ? 'is a baseline: it was never run, and reverting it would drop what was there before'
      : 'cannot be reverted without its file';
    throw new MigrationError('IRREVERSIBLE_MIGRATION', `The migration ${name} ${reason}.`);
  });
  const migrations = await loadMigrations(files, situation);
  const runs = chosen.map((row, at) => runOf('down', migrations[at], row));
  const losses = migrations.flatMap((migration, at) =>
    lossesOfDown(migration).map((loss) => `${files[at].name}: ${loss}`),
  );
  if (losses.length > 0 && !allowDestructive) {
    throw new MigrationError(
      'DESTRUCTIVE_CHANGE',
      `Reverting can lose data:${bulleted(losses)}\nPass --allow-destructive to go ahead.`,
    );
  }
  return runs;
}
