/** One connection through oracledb. */
import {
  controlsTransaction,
  looksLikeQuery,
  withoutPreamble,
  type DriverConnection,
  type DriverCursor,
  type DriverHost,
  type DriverRequest,
  type DriverResult,
  type ErrorFacts,
  type KeyBehaviour,
} from '@athanor/engine';
import { CURRENT_SCHEMA, mappedName, storedName } from '../sql/names';
import { FETCH_LIMIT } from '../sql/render/locks';
import { BEGINS_TRANSACTION, IMPLICIT_COMMITS, TWO_PHASE_STEP } from '../sql/transactions';
import { batchBinds, outputsOf, singleBinds } from './parameters';
import type { Answer, Client, OracleDb, OutBinds } from './oracledb';
import { describeColumn, fetchTypes, returnedRows, withTextDates } from './results';
import { Branches } from './two-phase';

/** Conversions to and from text, and comparisons, must not depend on the settings of the server or the client. */
const SETUP = [
  "ALTER SESSION SET TIME_ZONE = '+00:00'",
  "ALTER SESSION SET NLS_NUMERIC_CHARACTERS = '.,' NLS_CALENDAR = 'GREGORIAN' NLS_SORT = 'BINARY' NLS_COMP = 'BINARY' " +
    "NLS_DATE_FORMAT = 'YYYY-MM-DD HH24:MI:SS' NLS_TIMESTAMP_FORMAT = 'YYYY-MM-DD HH24:MI:SS.FF'",
];

const ROWS_PER_FETCH = 1000;
const NOTHING: DriverResult = { rows: [], rowCount: 0, describe: () => [] };

export class OracleConnection implements DriverConnection {
  inTransaction = false;
  spent = false;
  private closed = false;
  /** What the request that is running would leave of the transaction, were it to fail. */
  private afterFailure: 'open' | 'failed' | 'ended' = 'open';
  private readonly branches: Branches;
  private readonly queryOptions: object;

  constructor(
    private readonly db: OracleDb,
    readonly raw: Client,
    finishedBranches: Set<string>,
    private readonly host: DriverHost | undefined,
  ) {
    this.branches = new Branches(raw, finishedBranches);
    // Each is given, since the driver's global settings belong to the program.
    this.queryOptions = {
      outFormat: db.OUT_FORMAT_ARRAY,
      maxRows: 0,
      fetchArraySize: ROWS_PER_FETCH,
      fetchTypeHandler: fetchTypes(db),
    };
  }

  get alive(): boolean {
    return !this.closed && this.raw.isHealthy();
  }

  async setUp(): Promise<void> {
    for (const sql of SETUP) await this.raw.execute(sql, {}, { autoCommit: false });
  }

  async execute(request: DriverRequest): Promise<DriverResult> {
    if (request.control) return this.control(request);
    const { raw } = this;
    const isText = !request.columns && !request.readsOnly;
    // Committing it by itself would undo what it was sent for.
    const begins = isText && BEGINS_TRANSACTION.test(withoutPreamble(request.sql));
    const inTransaction = this.inTransaction || begins;
    const isQuery = request.readsOnly || looksLikeQuery(request.sql);
    const commits = !isQuery && IMPLICIT_COMMITS.test(withoutPreamble(request.sql));
    // Unlike one statement, a batch that fails keeps the rows before the one that failed.
    this.afterFailure = commits ? 'ended' : request.runs ? 'failed' : 'open';
    const hadWork = raw.transactionInProgress;
    // A commit would close a query that locks, or spoil the LOBs of RETURNING, before they are read.
    const outputs = outputsOf(request, this.db);
    const names = Object.keys(outputs);
    const autoCommit = !inTransaction && !isQuery && !names.some((name) => name.endsWith('lob'));
    const answer = await (request.runs
      ? this.sendBatch(request, outputs, autoCommit)
      : this.send(request, outputs, autoCommit));
    const { metaData, warning, outBinds } = answer;
    if (warning) this.host?.notice({ message: warning.message, severity: 'WARNING', code: warning.code });
    let result: DriverResult;
    if (metaData) {
      const rows = withTextDates(answer.rows!, metaData);
      result = { rows, rowCount: rows.length, describe: () => metaData.map(describeColumn) };
    } else {
      const rows = names.length > 0 ? await returnedRows([outBinds ?? []].flat(), names) : [];
      result = { rows, rowCount: answer.rowsAffected ?? 0, describe: () => names.map((name) => ({ name })) };
    }
    if (!inTransaction) await this.commitAlone();
    else if (begins) this.inTransaction = true;
    else if (commits || (isText && (controlsTransaction(request.sql) || (hadWork && !raw.transactionInProgress))))
      this.inTransaction = false;
    return result;
  }

  async transactionAfter(): Promise<'open' | 'failed' | 'ended'> {
    if (this.inTransaction && this.afterFailure !== 'ended') return this.afterFailure;
    this.inTransaction = false;
    await this.raw.rollback();
    return 'ended';
  }

  /** Before release 23, the server's message names only the constraint, or the index that serves as one. */
  async completeFacts(facts: ErrorFacts): Promise<ErrorFacts> {
    if (!facts.constraint || (facts.kind !== 'unique' && facts.kind !== 'foreignKey')) return facts;
    const sql = `SELECT table_name, column_name, position FROM all_cons_columns WHERE owner = ${CURRENT_SCHEMA} AND constraint_name = :p1
      UNION SELECT table_name, column_name, column_position FROM all_ind_columns WHERE index_owner = ${CURRENT_SCHEMA} AND index_name = :p1
      ORDER BY 3`;
    const { rows } = await this.execute({ sql, params: [storedName(facts.constraint)], readsOnly: true });
    if (rows.length === 0) return facts;
    return {
      ...facts,
      table: mappedName(rows[0][0] as string),
      columns: rows.map((row) => mappedName(row[1] as string)),
    };
  }

  /** It is never needed: the driver ties each key of a batch to its row. */
  keyBehaviour(): KeyBehaviour {
    return { ascending: false };
  }

  async openCursor(request: DriverRequest): Promise<DriverCursor | undefined> {
    // Outside a transaction, the commit of another statement would close a cursor that locks.
    const locks = /\bFOR\s+UPDATE\b/i.test(request.sql);
    if (!(request.readsOnly || looksLikeQuery(request.sql)) || (locks && !this.inTransaction)) return undefined;
    if (FETCH_LIMIT.test(request.sql)) return undefined;
    this.afterFailure = 'open';
    const { sql, binds } = singleBinds(request, this.db);
    // SKIP LOCKED locks rows as they are fetched, so none is fetched before it is asked for.
    const options = { ...this.queryOptions, resultSet: true, autoCommit: false, prefetchRows: locks ? 0 : undefined };
    const { resultSet, metaData = [] } = await this.raw.execute(sql, binds, options);
    return {
      read: async (count) => {
        this.afterFailure = 'open';
        return withTextDates(await resultSet!.getRows(count), metaData);
      },
      describe: () => metaData.map(describeColumn),
      allows: () => true,
      close: () => (this.alive ? resultSet!.close() : undefined),
    };
  }

  cancel(): Promise<void> {
    // A request that comes too late would stop the next statement.
    this.spent = true;
    return this.raw.break();
  }

  ping(): Promise<void> {
    return this.raw.ping();
  }

  setIdle(idle: boolean): void {
    this.raw._impl?.nscon?.ntAdapter?.stream?.[idle ? 'unref' : 'ref']();
  }

  async close(): Promise<void> {
    if (!this.alive) return this.destroy();
    this.closed = true;
    await this.raw.close();
  }

  destroy(): void {
    this.closed = true;
    this.raw._impl?.nscon?.ntAdapter?.stream?.destroy();
    // It frees what the driver holds. The connection is gone whether or not that succeeds.
    this.raw.close().catch(() => undefined);
  }

  private send(request: DriverRequest, outputs: object, autoCommit: boolean): Promise<Answer<OutBinds>> {
    const { sql, binds } = singleBinds(request, this.db);
    const options = { ...this.queryOptions, autoCommit, keepInStmtCache: request.reusable === true };
    const [, position] = FETCH_LIMIT.exec(sql) ?? [];
    if (!position) return this.raw.execute(sql, { ...binds, ...outputs }, options);
    delete binds[`p${position}`];
    return this.fetchFirst(Number(request.params[Number(position) - 1]), sql, binds, options);
  }

  /** Asks the server for these rows and no more. */
  private async fetchFirst(count: number, sql: string, binds: object, options: object): Promise<Answer<OutBinds>> {
    const { resultSet, metaData } = await this.raw.execute(sql, binds, {
      ...options,
      resultSet: true,
      prefetchRows: 0,
    });
    try {
      const rows: unknown[][] = [];
      // To the driver, a count of 0 means every row.
      while (rows.length < count) {
        const wanted = Math.min(count - rows.length, ROWS_PER_FETCH);
        const fetched = await resultSet!.getRows(wanted);
        rows.push(...fetched);
        if (fetched.length < wanted) break;
      }
      return { rows, metaData };
    } finally {
      if (this.alive) await resultSet!.close();
    }
  }

  private sendBatch(
    request: DriverRequest,
    outputs: object,
    autoCommit: boolean,
  ): Promise<Answer<readonly OutBinds[]>> {
    const { rows, definitions } = batchBinds(request, this.db);
    return this.raw.executeMany(request.sql, rows, { bindDefs: { ...definitions, ...outputs }, autoCommit });
  }

  /** Oracle begins a transaction by itself, even for a query that locks or reads through a link. */
  private async commitAlone(): Promise<void> {
    if (this.raw.transactionInProgress) await this.raw.commit();
  }

  private async control({ sql, control }: DriverRequest): Promise<DriverResult> {
    const ends = control === 'commit' || control === 'rollback' || control === 'prepare';
    this.afterFailure = ends ? 'ended' : 'open';
    const [, step, id] = TWO_PHASE_STEP.exec(sql) ?? [];
    if (step) await this.branches.run(step, id);
    else if (ends) await (control === 'commit' ? this.raw.commit() : this.raw.rollback());
    else await this.raw.execute(sql, {}, { autoCommit: false });
    if (ends || control === 'begin') this.inTransaction = !ends;
    return NOTHING;
  }
}
