/** Runs tests of the league on SQLite and on each server that is installed. */
import { createAll, createEngine, dropAll, Session, sql, type Dialect, type SessionOptions } from 'athanor';
import { sqlite } from 'athanor/sqlite';
import { onEachServer } from '../../../testing/test/support/engines';
import { LEAGUE, ROWS, Team } from './league';

/** The tables are made once, and their rows are put back before each test. */
export class LeagueDatabase {
  readonly engine;
  /** The text of each statement that the test has sent. */
  readonly sent: string[] = [];
  private readonly sessions: Session[] = [];

  constructor(
    readonly name: string,
    dialect: Dialect,
  ) {
    this.engine = createEngine(dialect);
    this.engine.on('query', (event) => this.sent.push(event.sql));
    beforeAll(() => this.createTables());
    beforeEach(() => this.restoreRows());
    afterEach(async () => {
      for (const session of this.sessions.splice(0)) await session.close();
    });
    afterAll(async () => {
      await dropAll(this.engine, LEAGUE);
      await this.engine.dispose();
    });
  }

  /** A `Session` that is closed after the test. */
  open(options?: SessionOptions): Session {
    const session = new Session(this.engine, options);
    this.sessions.push(session);
    return session;
  }

  /** A new `Session` that has read both teams. `include` names the relations to load with them. */
  async teams(include = {}, options?: SessionOptions) {
    const session = this.open(options);
    const [reds, blues] = await session.getMany(Team, [1, 2], { include });
    return { session, reds, blues };
  }

  /** The Reds, read by a `Session` that has since been closed. */
  async detachedReds(include = {}) {
    const { session, reds } = await this.teams(include);
    await session.close();
    return reds;
  }

  /** The names that a new `Session` finds in a relation of a team. */
  async stored(relation: string, teamId = 1): Promise<string[]> {
    return names(await (await this.open().get(Team, teamId))[relation].load());
  }

  /** The first column of each row of a query. */
  async column(text: string): Promise<unknown[]> {
    return (await this.engine.all(sql.raw(text))).map((row) => Object.values(row)[0]);
  }

  /** The statements sent so far that write rows. */
  get writes(): string[] {
    return this.sent.filter((text) => /^(INSERT|UPDATE|DELETE)/.test(text));
  }

  private async createTables(): Promise<void> {
    await dropAll(this.engine, LEAGUE);
    await createAll(this.engine, LEAGUE);
    if (this.name !== 'PostgreSQL') return;
    // A sequence does not skip the keys that the rows were given.
    await this.column(
      `SELECT setval(oid, 1000) FROM pg_class WHERE relkind = 'S' AND relname ~ '^(${Object.keys(ROWS).join('|')})_id'`,
    );
  }

  private async restoreRows(): Promise<void> {
    const session = this.open();
    for (const table of Object.keys(ROWS).toReversed()) await session.execute(sql.raw(`DELETE FROM ${table}`));
    for (const [table, rows] of Object.entries(ROWS)) await session.execute(sql.raw(`INSERT INTO ${table} ${rows}`));
    await session.commit();
    this.sent.length = 0;
  }
}

/** For what does not depend on the database. */
export function onSqlite(declare: (db: LeagueDatabase) => void): void {
  describe('SQLite', () => declare(new LeagueDatabase('SQLite', sqlite())));
}

export function onServers(declare: (db: LeagueDatabase) => void): void {
  onEachServer(({ name, dialect, url }) => declare(new LeagueDatabase(name, dialect(url))));
}

export function onEachDatabase(declare: (db: LeagueDatabase) => void): void {
  onSqlite(declare);
  onServers(declare);
}

/** The names of what a collection or a `Ref` holds. */
export function names(contents): string[] {
  return [contents ?? []].flat().map(({ name }) => name);
}

export function times<T>(length: number, make: (index: number) => T): T[] {
  return Array.from({ length }, (_, index) => make(index));
}

/** Runs `work` in a savepoint that then fails. */
export async function inFailedSavepoint(session: Session, work: () => unknown): Promise<void> {
  const undo = new Error('undo');
  const failing = session.savepoint(async () => {
    await work();
    throw undo;
  });
  await expect(failing).rejects.toBe(undo);
}

/** The two ways to run some work and then undo it. */
export const UNDOINGS = Object.entries({
  'a rollback': async (session: Session, work: () => unknown) => {
    await work();
    await session.rollback();
  },
  'a failed savepoint': inFailedSavepoint,
});
