import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkName, checkOptions, checkWholeNumber, familyOf, invalidOption } from '@athanor/compiler';
import { runtimeOf, type Engine } from '@athanor/engine';
import { HISTORY_TABLE, withDatabase, type Database } from '../database';
import { changesIn, driftIn, planMigration, type MigrationPlan, type RenameOptions } from '../diff/changes';
import type { SchemaSource } from '../diff/sources';
import { bulleted, MigrationError } from '../errors';
import { moduleLoader, type ModuleLoader } from '../files/modules';
import { readCatalog, SCOPE_OPTIONS, type SchemaScope } from '../reflect/reflect';
import {
  checkHistory,
  chooseDown,
  chooseUp,
  explanationOf,
  findNamed,
  loadMigrations,
  settled,
  type DownOptions,
  type Situation,
  type UpOptions,
} from './choose';
import { migrationFiles, writeMigration, type MigrationFile } from '../files/migrations';
import { MIGRATION_FORMAT } from '../files/format';
import { History, isUnfinished, newRow, nextPosition } from './history';
import { scriptOf } from './script';
import { statusesOf, type MigrationStatus } from './status';
import { runMigration, stepsChecksum, type MigrationEvent, type Run } from './steps';

/** Where a `Migrator` finds its files, and what it leaves alone. */
export interface MigratorOptions extends SchemaScope {
  /** The folder of migration files. */
  readonly folder: string;
  /** Milliseconds to wait for another process's migrations. The default is ten minutes. */
  readonly lockTimeout?: number;
  /** Loads migration files, where the built-in loader will not do: `(paths) => Promise.all(paths.map((p) => import(p)))`. */
  readonly load?: ModuleLoader;
  onProgress?(event: MigrationEvent): void;
}

/** What `generate` may do. */
export interface GenerateOptions extends RenameOptions {
  /** Consents to steps that can lose data. The file lists them. */
  readonly allowDestructive?: boolean;
}

/** What `generate` wrote. Both lists are empty when the database is as declared. */
export interface GeneratedMigration {
  /** One path, and a second where indexes are built concurrently. */
  readonly paths: readonly string[];
  readonly summary: readonly string[];
}

/** What `baseline` records. */
export interface BaselineOptions {
  /** The last migration that the database already reflects. The default is the last of all. */
  readonly to?: string;
  /** Has the database checked against these first. In an empty folder, a first migration is written from them. */
  readonly entities?: readonly SchemaSource[];
}

/** What is true of a migration, after it was dealt with by hand: it is applied, it is not, or so many steps are done. */
export type Resolution = 'applied' | 'pending' | { readonly stepsDone: number };

const UP_OPTIONS = ['to', 'resume', 'outOfOrder'];
const DOWN_OPTIONS = ['to', 'steps', 'resume', 'allowDestructive'];
const LOCK_POLL = 100;

function refusal({ losses, possibleRenames }: MigrationPlan): MigrationError {
  const hints = possibleRenames.map(
    ({ name, candidates }) =>
      `--rename ${name}=${candidates.length === 1 ? candidates[0] : `<${candidates.join(' or ')}>`}`,
  );
  const renames = hints.length > 0 ? `\nIf it is a rename, declare it:${bulleted(hints)}` : '';
  return new MigrationError(
    'DESTRUCTIVE_CHANGE',
    `These changes can lose data:${bulleted(losses.up)}${renames}\nTo accept the loss, pass --allow-destructive.`,
  );
}

/**
 * Writes, applies and reverts the migrations in a folder. It is what `athanor migrate` runs.
 *
 * @example
 * await new Migrator(engine, { folder: 'migrations' }).up();
 */
export class Migrator {
  readonly #engine: Engine;
  readonly #options: MigratorOptions;
  readonly #historyTable: string;

  constructor(engine: Engine, options: MigratorOptions) {
    runtimeOf(engine);
    checkOptions('A Migrator', options, [...SCOPE_OPTIONS, 'folder', 'lockTimeout', 'load', 'onProgress']);
    if (typeof options.folder !== 'string' || options.folder === '')
      throw invalidOption("A Migrator needs a folder, such as { folder: 'migrations' }.");
    checkWholeNumber('lockTimeout', options.lockTimeout ?? 0, 0);
    this.#engine = engine;
    this.#options = options;
    this.#historyTable = checkName('The historyTable', options.historyTable ?? HISTORY_TABLE);
  }

  /** Every migration in the folder or the history, in order. It changes nothing, and waits for no lock. */
  status(): Promise<MigrationStatus[]> {
    return withDatabase(this.#engine, async (database) => {
      let situation = await this.#situation(database);
      // Only the lock tells a run that is under way from one that died.
      const release = situation.rows.some(isUnfinished)
        ? await database.tools.tryLock(database.query, this.#historyTable)
        : undefined;
      try {
        if (release) situation = await this.#situation(database);
      } finally {
        await release?.();
      }
      return statusesOf(situation.files, situation.rows, async (row) =>
        release ? explanationOf(row, situation) : undefined,
      );
    });
  }

  /** Applies the pending migrations in order. Gives their names. */
  async up(options: UpOptions = {}): Promise<string[]> {
    checkOptions('up()', options, UP_OPTIONS);
    this.#requireFolder();
    return this.#locked(async (situation) => this.#run(await chooseUp(situation, options), situation));
  }

  /** Reverts migrations, the latest first. Gives their names. */
  async down(options: DownOptions = {}): Promise<string[]> {
    checkOptions('down()', options, DOWN_OPTIONS);
    return this.#locked(async (situation) => this.#run(await chooseDown(situation, options), situation));
  }

  /** The SQL that `up` or `down` would run. Nothing is changed. */
  sql(direction?: 'up', options?: UpOptions): Promise<string>;
  sql(direction: 'down', options?: DownOptions): Promise<string>;
  async sql(direction: 'up' | 'down' = 'up', options: UpOptions & DownOptions = {}): Promise<string> {
    if (direction !== 'up' && direction !== 'down') throw invalidOption("sql() takes 'up' or 'down'.");
    checkOptions('sql()', options, direction === 'up' ? UP_OPTIONS : DOWN_OPTIONS);
    this.#requireFolder();
    return withDatabase(this.#engine, async (database) => {
      const situation = await this.#situation(database);
      const runs = await (direction === 'up'
        ? chooseUp(situation, options)
        : chooseDown(situation, { ...options, allowDestructive: true }));
      return scriptOf(runs, database, this.#history(database));
    });
  }

  /** Writes the migration from the database, which must have none pending, to these entities. It applies nothing. */
  async generate(
    name: string,
    entities: readonly SchemaSource[],
    options: GenerateOptions = {},
  ): Promise<GeneratedMigration> {
    checkOptions('generate()', options, ['renames', 'askRename', 'allowDestructive']);
    return withDatabase(this.#engine, async (database) => {
      const situation = await this.#situation(database);
      await checkHistory(situation);
      const pending = situation.files.filter((file) => !settled(situation.rows).some((row) => row.name === file.name));
      if (pending.length > 0) {
        const names = bulleted(pending.map((file) => file.name));
        throw new MigrationError(
          'MIGRATION_ORDER',
          `These are not applied, so their changes would be written again:${names}\nRun "athanor migrate up" first, or delete them.`,
        );
      }
      const changes = await changesIn(database, entities, { ...this.#options, ...options });
      if (changes.losses.up.length > 0 && !options.allowDestructive) throw refusal(changes);
      return { paths: this.#write(name, changes, database).map(({ path }) => path), summary: changes.summary };
    });
  }

  /** Adopts a database that has its tables already: records migrations as applied, and runs none. Gives their names. */
  async baseline(options: BaselineOptions = {}): Promise<string[]> {
    checkOptions('baseline()', options, ['to', 'entities']);
    const { to, entities } = options;
    return this.#locked(async ({ database, files, rows }) => {
      if (rows.length > 0)
        throw new MigrationError(
          'MIGRATION_ORDER',
          'The database has a history of migrations already, so it needs no baseline.',
        );
      let chosen = to === undefined ? files : files.slice(0, files.indexOf(findNamed(files, to, 'in the folder')) + 1);
      if (entities && chosen.length === files.length) {
        const drift = await driftIn(database, entities, this.#options);
        if (drift.length > 0) {
          const lines = bulleted(drift.map(({ message }) => message));
          throw new MigrationError(
            'MIGRATION_ORDER',
            `The database is not as the entities declare, so they are no baseline for it:${lines}`,
          );
        }
      }
      if (chosen.length === 0) {
        if (!entities)
          throw invalidOption(
            'There is no migration to record. Give the entities, and a first one is written from them.',
          );
        const { schemas, ignore, historyTable } = this.#options;
        const empty = {
          ...(await readCatalog(database, { schemas })),
          schemas: [],
          tables: [],
          enums: [],
          domains: [],
          sequences: [],
        };
        chosen = this.#write(
          'baseline',
          await planMigration(database.dialect, empty, entities, { schemas, ignore, historyTable }),
          database,
        );
      }
      const history = this.#history(database);
      await history.create();
      await database.connection.transaction(async () => {
        for (const [at, file] of chosen.entries()) await history.add(newRow(file, at + 1, 'baseline'));
      });
      return chosen.map(({ name }) => name);
    });
  }

  /** Corrects the history, and runs nothing. `applied` also accepts the file as it is now. Gives the migration's name. */
  async resolve(wanted: string, resolution: Resolution): Promise<string> {
    if (resolution !== 'applied' && resolution !== 'pending')
      checkWholeNumber('The number of steps done', resolution?.stepsDone, 0);
    return this.#locked(async (situation) => {
      const { database, files, rows } = situation;
      const history = this.#history(database);
      if (resolution === 'pending') {
        const { name } = findNamed(rows, wanted, 'in the history');
        await history.remove(name);
        return name;
      }
      const file = findNamed(files, wanted, 'in the folder');
      const row = rows.find(({ name }) => name === file.name);
      if (resolution === 'applied') {
        const fresh = newRow(file, row?.position ?? nextPosition(rows), 'applied');
        await history.create();
        await (row
          ? history.change(file.name, isUnfinished(row) ? fresh : { checksum: file.checksum })
          : history.add(fresh));
        return file.name;
      }
      if (!row || !isUnfinished(row))
        throw invalidOption(`${file.name} is not unfinished, so it has no steps to count.`);
      const { stepsDone } = resolution;
      const steps = (await loadMigrations([file], situation))[0][row.state === 'applying' ? 'up' : 'down'] ?? [];
      if (stepsDone > steps.length) throw invalidOption(`${file.name} has only ${steps.length} steps.`);
      await history.change(file.name, {
        stepsDone,
        stepsChecksum: stepsChecksum(steps, stepsDone),
        atomic: false,
        error: 'Its progress was set by hand.',
      });
      return file.name;
    });
  }

  #history(database: Database): History {
    return new History(database, this.#historyTable);
  }

  /** A deployment that lost its folder must not pass for one with nothing to do. */
  #requireFolder(): void {
    const { folder } = this.#options;
    if (!existsSync(folder)) throw invalidOption(`The folder of migrations, ${folder}, does not exist.`);
  }

  async #situation(database: Database): Promise<Situation> {
    const { folder, load = moduleLoader() } = this.#options;
    return { database, load, files: migrationFiles(folder), rows: await this.#history(database).rows() };
  }

  /** It polls, since a statement that waits would hold a snapshot, for which a concurrent index build waits in turn. */
  #locked<T>(work: (situation: Situation) => Promise<T>): Promise<T> {
    const { lockTimeout = 600_000, onProgress } = this.#options;
    return withDatabase(this.#engine, async (database) => {
      const deadline = performance.now() + lockTimeout;
      for (let attempt = 0; ; attempt++) {
        const release = await database.tools.tryLock(database.query, this.#historyTable);
        if (release) {
          try {
            return await work(await this.#situation(database));
          } finally {
            // Closing the connection releases it too.
            await release().catch(() => database.connection.invalidate());
          }
        }
        if (performance.now() >= deadline) {
          throw new MigrationError(
            'MIGRATION_LOCKED',
            `Another process has held the migration lock for more than ${lockTimeout / 1000} s. Try again when it is done.`,
          );
        }
        if (attempt === 0) onProgress?.({ kind: 'waiting' });
        await sleep(LOCK_POLL);
      }
    });
  }

  async #run(runs: readonly Run[], { database, rows }: Situation): Promise<string[]> {
    const history = this.#history(database);
    if (runs.length > 0) await history.create();
    for (const { name, state } of rows.filter((row) => isUnfinished(row) && row.atomic)) {
      if (runs.some(({ row }) => row.name === name)) continue;
      await (state === 'applying' ? history.remove(name) : history.change(name, { state: 'applied' }));
    }
    for (const run of runs) await runMigration(run, database, history, (event) => this.#options.onProgress?.(event));
    return runs.map(({ row }) => row.name);
  }

  #write(name: string, { up, down, losses, concurrent }: MigrationPlan, { dialect }: Database): MigrationFile[] {
    const { folder } = this.#options;
    const common = { format: MIGRATION_FORMAT, dialect: familyOf(dialect) } as const;
    return [
      ...(up.length > 0 ? [writeMigration(folder, name, { ...common, losses, up, down })] : []),
      ...(concurrent.up.length > 0
        ? [writeMigration(folder, `${name} indexes`, { ...common, transaction: false, ...concurrent })]
        : []),
    ];
  }
}
