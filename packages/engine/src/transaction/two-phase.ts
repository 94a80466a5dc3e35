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
import { twoPhaseOf, type PooledConnection } from '../pool/pooled-connection';
import type { EngineCore } from '../pool/connector';
import type { TransactionOptions } from '../driver/dialect';
import { Engine, runtimeOf } from '../api/engine';
import { OutcomeUnknownError, UniqueViolation } from '../driver/errors';
import type { CheckoutOptions } from '../pool/request';
import { Queue } from '../concurrency/queue';
import { Runtime } from '../pool/runtime';
import { createTables } from '../schema/create-drop';

const LOG_NAME = 'athanor_commit';
/** Rows that begin with this name the log itself, so that recovery can tell whose log a transaction relies on. */
const NAME_PREFIX = 'log.';
/** With the log, this is a stored format. These ids are format 1; a later one must put its number in them, as below. */
const BRANCH_ID = /^(athanor\.([\da-f]{12})\.[\da-f]{24})\.\d+$/;
const LATER_ID = /^athanor\.v(\d+)\./;

const logNames = new WeakMap<EngineCore, Promise<string>>();

const log = (): object => sql.identifier(LOG_NAME);
const record = (id: string): Executable => sql`INSERT INTO ${log()} (id) VALUES (${id})`;

function randomHex(bytes: number): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(bytes))).toString('hex');
}

function logTable(): Table {
  return new Table(LOG_NAME, new Map<string, ColumnSpec>([['id', column(t.string(64), { primaryKey: true })]]), {});
}

/** The engine with no schema map, since one log serves every tenant. */
function plainEngine({ core }: Runtime): Engine {
  return new Engine(new Runtime(core));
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
  let name = logNames.get(runtime.core);
  if (!name) {
    logNames.set(runtime.core, (name = openLog(plainEngine(runtime))));
    name.catch(() => logNames.delete(runtime.core));
  }
  return name;
}

/** A prepared transaction that someone else has already ended is no failure. Gives whether this call ended it. */
async function settle(engine: Engine, id: string, commit: boolean): Promise<boolean> {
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

interface Member {
  readonly runtime: Runtime;
  readonly connection: PooledConnection;
  /** Undefined unless it is to be prepared. */
  readonly id: string | undefined;
}

/** The transactions, on several engines, that one commit ends. */
export class TransactionGroup {
  private members: Member[] = [];
  private branches = 0;
  /** The key of the decision's row. */
  private id: string | undefined;

  private readonly joining: Queue | undefined;

  constructor(private readonly twoPhase: boolean) {
    if (twoPhase) this.joining = new Queue();
  }

  /** Borrows a connection and begins its transaction. */
  join(
    runtime: Runtime,
    options: TransactionOptions,
    checkout: CheckoutOptions,
    signal?: AbortSignal,
  ): Promise<PooledConnection> {
    const admit = (): Promise<PooledConnection> => this.admit(runtime, options, checkout, signal);
    // It must be settled who is first before another can join.
    return this.joining?.run(admit) ?? admit();
  }

  private async admit(
    runtime: Runtime,
    options: TransactionOptions,
    checkout: CheckoutOptions,
    signal?: AbortSignal,
  ): Promise<PooledConnection> {
    this.members = this.members.filter(({ connection }) => connection.inTransaction);
    let id: string | undefined;
    if (this.twoPhase && !options.readOnly) {
      if (this.members.length === 0) this.id = `athanor.${await logNameOf(runtime)}.${randomHex(12)}`;
      else twoPhaseOf(runtime.dialect, (id = `${this.id}.${++this.branches}`));
    }
    const connection = await runtime.borrow(checkout, signal);
    try {
      await connection.begin(options, id, signal);
    } catch (error) {
      connection.release();
      throw error;
    }
    this.members.push({ runtime, connection, id });
    return connection;
  }

  /** Afterwards each member has ended or is prepared, and its owner must release it. */
  async commit(): Promise<void> {
    const members = this.members.splice(0).filter(({ connection }) => connection.inTransaction);
    const [first, ...others] = members;
    if (others.length === 0) return first?.connection.commit();
    try {
      for (const { connection } of members) connection.check(connection.checkout.signal);
      if (others[0].id === undefined) return await commitInTurn(members);
      await first.connection.run(statementNode(record(this.id!)));
      for (const { connection } of others) await connection.prepare();
      await first.connection.commit();
    } catch (error) {
      // While the decision is unknown, the prepared ones must stay as they are.
      if (error instanceof OutcomeUnknownError) throw error;
      for (const { connection } of members) await connection.abandon();
      throw error;
    }
    await this.complete(first, others);
  }

  private async complete(first: Member, others: readonly Member[]): Promise<void> {
    const commit = ({ runtime, connection, id }: Member): Promise<unknown> =>
      connection.commit().catch(() => (connection.release(), settle(plainEngine(runtime), id!, true)));
    const failed = (await Promise.allSettled(others.map(commit))).find(({ status }) => status === 'rejected');
    if (failed) {
      throw new AthanorError(
        'COMMIT_INCOMPLETE',
        'The transaction is committed, but a database could not be told so, and holds its part prepared. ' +
          'Do not run it again: call recoverTransactions() when that database is back.',
        { cause: (failed as PromiseRejectedResult).reason },
      );
    }
    // A row that stays behind does no harm.
    await first.connection.run(statementNode(sql`DELETE FROM ${log()} WHERE id = ${this.id}`)).catch(() => undefined);
  }
}

async function commitInTurn(members: readonly Member[]): Promise<void> {
  for (const [index, { connection }] of members.entries()) {
    try {
      await connection.commit();
    } catch (cause) {
      for (const other of members) await other.connection.abandon();
      if (index === 0) throw cause;
      const message =
        `The transaction was committed on ${index} of ${members.length} databases, and failed on the next. ` +
        'With twoPhase: true, a Session commits on all or none.';
      throw new AthanorError('PARTIAL_COMMIT', message, { cause });
    }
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
      const ended = await settle(engine, id, commit).catch(() => (unresolved.add(id), false));
      if (ended) (commit ? committed : rolledBack).add(id);
    }
  }
  return { committed: [...committed], rolledBack: [...rolledBack], unresolved: [...unresolved] };
}
