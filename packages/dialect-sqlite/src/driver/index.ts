/** The better-sqlite3 driver. */
import { invalidOption } from '@athanor/compiler';
import { loadDriver, type Driver } from '@athanor/engine';
import type BetterSqlite3 from 'better-sqlite3';
import { SqliteConnection } from './connection';
import { classify } from './errors';
import { defineFunctions } from './functions';
import { LockWaits } from './lock-waits';
import type { SqliteOptions } from './options';
import { MEMORY, type SqliteSettings } from './settings';

export function createDriver(settings: SqliteSettings, options: SqliteOptions): Driver {
  const { path, attach, pragmas } = settings;
  const waits = new LockWaits(settings.busyTimeout);
  // A database in memory exists only within one handle, which therefore outlives the pool's connections.
  const inMemory = path === MEMORY || attach.some(([, file]) => file === MEMORY);
  let kept: BetterSqlite3.Database | undefined;

  function setUp(database: BetterSqlite3.Database): (() => unknown)[] {
    const known = database.prepare('SELECT name FROM pragma_pragma_list').pluck().all();
    const unknown = pragmas.find(([name]) => !known.includes(name.split('.').at(-1)!.toLowerCase()));
    if (unknown) throw invalidOption(`SQLite has no pragma "${unknown[0]}".`);
    defineFunctions(database, options);
    // Unlike journal_mode, synchronous applies only to the main database unless another is named.
    const each = pragmas.flatMap(([name, value]) =>
      [name, ...(name === 'synchronous' ? attach.map(([schema]) => `"${schema}".${name}`) : [])].map(
        (full) => `${full} = ${value}`,
      ),
    );
    return [
      ...attach.map(
        ([schema, file]) =>
          () =>
            database.prepare(`ATTACH ? AS "${schema}"`).run(file),
      ),
      ...each.map((pragma) => () => database.pragma(pragma)),
    ];
  }

  async function open(): Promise<BetterSqlite3.Database> {
    const Database = loadDriver('better-sqlite3', () => require('better-sqlite3') as typeof BetterSqlite3);
    const database = new Database(path, { readonly: settings.readOnly, ...options.driverOptions, timeout: 0 });
    try {
      for (const step of await waits.retry(() => setUp(database))) await waits.retry(step);
    } catch (error) {
      database.close();
      throw error;
    }
    return database;
  }

  return {
    maxConnections: inMemory ? 1 : undefined,
    address: { database: path },
    classify,
    async connect() {
      const database = inMemory ? (kept ??= await open()) : await open();
      return new SqliteConnection(database, waits, settings.maxStatements, inMemory);
    },
    dispose: () => void kept?.close(),
  };
}
