/**
 * One transaction across several databases. The first to join is not prepared: it inserts a row into its commit log and,
 * once the others are prepared, commits as usual. That commit is the decision, so after any crash the row tells recovery
 * what to do; and while the row is uncommitted, its lock makes recovery wait for the process that is still at work.
 */
import {
  AthanorError,
  column,
  describeValue,
  invalidOption,
  locate,
  sql,
  statementNode,
  t,
  Table,
  type ColumnSpec,
  type Executable,
} from '@athanor/compiler';
import { Engine, runtimeOf } from '../api/engine';
import { OutcomeUnknownError, UniqueViolation } from '../driver/errors';
import type { Pool } from '../pool/pool';
import type { PooledConnection } from '../pool/pooled-connection';
import { Runtime } from '../pool/runtime';
import { createTables } from '../schema/create-drop';

const LOG_NAME = 'athanor_commit';
/** Rows that begin with this name the log itself, so that recovery can tell whose log a transaction relies on. */
const NAME_PREFIX = 'log.';
/** With the log, this is a stored format. These ids are format 1; a later one must put its number in them, as below. */
const BRANCH_ID = /^(athanor\.([\da-f]{12})\.[\da-f]{24})\.\d+$/;
const LATER_ID = /^athanor\.v(\d+)\./;

const logNames = new WeakMap<Pool, Promise<string>>();

const log = (): object => sql.identifier(LOG_NAME);
const record = (id: string): Executable => sql`INSERT INTO ${log()} (id) VALUES (${id})`;

function randomHex(bytes: number): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(bytes))).toString('hex');
}

function logTable(): Table {
  return new Table(LOG_NAME, new Map<string, ColumnSpec>([['id', column(t.string(64), { primaryKey: true })]]), {});
}

/** The engine with no schema map, since one log serves every tenant. */
function plainEngine({ pool }: Runtime): Engine {
  return new Engine(new Runtime(pool));
}

async function namesOfLog(engine: Engine): Promise<string[]> {
  await runtimeOf(engine).prepareDialect();
  if ((await engine.all(engine.dialect.ddl.tableExists(locate(logTable(), engine.dialect)))).length === 0) return [];
  const rows = await engine.all(sql<{ id: string }>`SELECT id FROM ${log()} WHERE id LIKE ${`${NAME_PREFIX}%`}`);
  return rows.map(({ id }) => id.slice(NAME_PREFIX.length));
}

async function openLog(engine: Engine): Promise<string> {
  const [known] = await namesOfLog(engine);
  if (known) return known;
  // Another process may be creating it too, and then it is there at the second try.
  const create = (): Promise<void> => createTables(engine, { tables: [logTable()], objects: [] });
  await create().catch(create);
  const name = randomHex(6);
  await engine.execute(record(NAME_PREFIX + name));
  return name;
}

function logNameOf(runtime: Runtime): Promise<string> {
  let name = logNames.get(runtime.pool);
  if (!name) {
    name = openLog(plainEngine(runtime));
    logNames.set(runtime.pool, name);
    name.catch(() => logNames.delete(runtime.pool));
  }
  return name;
}

/** A prepared transaction that someone else has already ended is no failure. Returns whether this call ended it. */
async function endPrepared(engine: Engine, id: string, commit: boolean): Promise<boolean> {
  try {
    await (commit ? engine.commitPrepared(id) : engine.rollbackPrepared(id));
    return true;
  } catch (error) {
    if ((await engine.preparedTransactions()).includes(id)) throw error;
    return false;
  }
}

/** Tries to insert the decision's row, which waits for a transaction that holds it uncommitted. */
async function wasCommitted(engine: Engine, id: string): Promise<boolean> {
  const connection = await engine.connect({ label: 'recovery' });
  try {
    await connection.begin();
    await connection.execute(record(id));
    return false;
  } catch (error) {
    if (error instanceof UniqueViolation) return true;
    throw error;
  } finally {
    await connection.close();
  }
}

/** A transaction that will be prepared under `id`. */
export interface Branch {
  readonly runtime: Runtime;
  readonly connection: PooledConnection;
  readonly id: string;
}

/** Makes the key of a decision's row in this database's commit log. Creates the log if there is none. */
export async function newDecisionId(runtime: Runtime): Promise<string> {
  return `athanor.${await logNameOf(runtime)}.${randomHex(12)}`;
}

export async function commitInTwoPhases(
  decisionId: string,
  first: PooledConnection,
  branches: readonly Branch[],
): Promise<void> {
  try {
    await first.run(statementNode(record(decisionId)));
    for (const { connection } of branches) await connection.prepare();
    await first.commit();
  } catch (error) {
    // While the decision is unknown, the prepared branches must stay as they are.
    if (error instanceof OutcomeUnknownError) throw error;
    await first.abandon();
    for (const { connection } of branches) await connection.abandon();
    throw error;
  }
  const failed = (await Promise.allSettled(branches.map(commitBranch))).find((result) => result.status === 'rejected');
  if (failed) {
    throw new AthanorError(
      'COMMIT_INCOMPLETE',
      'The transaction is committed, but a database could not be told so, and holds its part prepared. ' +
        'Do not run it again: call recoverTransactions() when that database is back.',
      { cause: failed.reason },
    );
  }
  // A row that stays behind does no harm.
  await first.run(statementNode(sql`DELETE FROM ${log()} WHERE id = ${decisionId}`)).catch(() => undefined);
}

/** Commits a prepared branch. If its own connection fails, tries another. */
async function commitBranch({ runtime, connection, id }: Branch): Promise<void> {
  try {
    await connection.commit();
  } catch {
    connection.release();
    await endPrepared(plainEngine(runtime), id, true);
  }
}

/** The ids of each engine's prepared transactions, once none is known to be of a later format. */
async function preparedOn(engines: readonly Engine[]): Promise<Map<Engine, string[]>> {
  const prepared = new Map<Engine, string[]>();
  for (const engine of engines) if (engine.dialect.twoPhase) prepared.set(engine, await engine.preparedTransactions());
  for (const id of [...prepared.values()].flat()) {
    const [, format] = LATER_ID.exec(id) ?? [];
    if (format === undefined) continue;
    throw new AthanorError(
      'NEWER_FORMAT',
      `The prepared transaction ${id} has format ${format}, and this release reads up to 1. Upgrade Athanor.`,
    );
  }
  return prepared;
}

/** What `recoverTransactions` did, as the ids of prepared transactions. */
export interface Recovery {
  readonly committed: readonly string[];
  readonly rolledBack: readonly string[];
  /** Left as they were: the database that holds their decision was not given, or they could not be ended just now. */
  readonly unresolved: readonly string[];
}

/**
 * Finishes the two-phase commits of `Session`s that a crash or a lost connection interrupted. Give it every engine that
 * they use. It is safe to run at any time, and leaves alone the prepared transactions of other programs.
 */
export async function recoverTransactions(engines: readonly Engine[]): Promise<Recovery> {
  if (!Array.isArray(engines))
    throw invalidOption(`recoverTransactions() takes a list of engines, but got ${describeValue(engines)}.`);
  const plain = engines.map((engine) => plainEngine(runtimeOf(engine)));
  const logs = new Map<string, Engine>();
  for (const engine of plain) for (const name of await namesOfLog(engine)) logs.set(name, engine);
  const prepared = await preparedOn(plain);
  const [committed, rolledBack, unresolved] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const [engine, ids] of prepared) {
    for (const id of ids) {
      const [, decision, logName] = BRANCH_ID.exec(id) ?? [];
      const keeper = logs.get(logName);
      if (decision && !keeper) unresolved.add(id);
      if (!keeper) continue;
      const commit = await wasCommitted(keeper, decision);
      // A branch that its own connection still holds is about to be ended by it.
      const ended = await endPrepared(engine, id, commit).catch(() => (unresolved.add(id), false));
      if (ended) (commit ? committed : rolledBack).add(id);
    }
  }
  return { committed: [...committed], rolledBack: [...rolledBack], unresolved: [...unresolved] };
}
