/** The database servers that the engine's tests of faults run on, and the SQL that differs between them. */
import { createAll, createEngine, dropAll, sql, type Dialect, type Engine, type EngineOptions } from 'athanor';
import { mysql } from 'athanor/mysql';
import { postgres } from 'athanor/postgres';
import { SHOP } from '../../src/conformance/shop';
import { databaseUrl } from './databases';

export interface TestServer {
  readonly name: string;
  readonly url: string;
  dialect(url: string): Dialect;
  /** A query that takes a minute. */
  readonly sleep: string;
  /** Counts the queries of this database that are still running and hold the word `marked`. */
  readonly running: string;
  /** Gives so many rows that they cannot all be read in a test, and holds the word `marked`. */
  readonly endless: string;
}

const ALL = [
  {
    name: 'PostgreSQL',
    url: databaseUrl('postgres'),
    dialect: (url: string) => postgres(url),
    sleep: 'SELECT pg_sleep(60) AS marked',
    running: `SELECT count(*) FROM pg_stat_activity
      WHERE datname = current_database() AND state <> 'idle' AND pid <> pg_backend_pid() AND query ~ 'marked|FETCH'`,
    endless: 'SELECT generate_series(1, 10000000000) AS marked',
  },
  {
    name: 'MariaDB',
    url: databaseUrl('mysql'),
    dialect: (url: string) => mysql(url),
    sleep: 'SELECT SLEEP(60) AS marked',
    running: `SELECT count(*) FROM information_schema.processlist
      WHERE db = DATABASE() AND id <> CONNECTION_ID() AND info LIKE '%marked%'`,
    endless: 'SELECT seq AS marked FROM seq_1_to_10000000000',
  },
];

export const SERVERS = ALL.filter((server): server is TestServer => server.url !== undefined);

/** Declares tests for each server that is installed. */
export function onEachServer(declare: (server: TestServer) => void): void {
  for (const server of ALL) {
    if (server.url) describe(server.name, () => declare(server as TestServer));
    else test.skip(`${server.name} is not installed`, () => undefined);
  }
}

/** Gives a maker of engines that are disposed after each test. */
export function useEngines(): (dialect: Dialect, options?: EngineOptions) => Engine {
  const engines: Engine[] = [];
  afterEach(() => Promise.all(engines.splice(0).map((engine) => engine.dispose({ timeout: 0 }))));
  return (dialect, options) => engines[engines.push(createEngine(dialect, options)) - 1];
}

/** An engine whose database has the shop's tables, empty, for each test. */
export function useShop(dialect: Dialect): Engine {
  const engine = createEngine(dialect);
  beforeEach(async () => {
    await dropAll(engine, SHOP);
    await createAll(engine, SHOP);
  });
  afterAll(async () => {
    await dropAll(engine, SHOP);
    await engine.execute(sql`DROP TABLE IF EXISTS athanor_commit`);
    await engine.dispose();
  });
  return engine;
}
