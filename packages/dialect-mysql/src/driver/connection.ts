/** One connection through mysql2. Values always travel as parameters of a prepared statement, never inside the text. */
import type { Duplex } from 'node:stream';
import {
  looksLikeQuery,
  type DescribedColumn,
  type DriverConnection,
  type DriverCursor,
  type DriverRequest,
  type DriverResult,
  type ErrorFacts,
  type KeyBehaviour,
  type KeyQuestion,
} from '@athanor/engine';
import type Mysql from 'mysql2';
import { StreamCursor } from './cursors';
import { describeField } from './results';
import type { MysqlSettings } from './settings';

/** A statement with more parameters than this holds too much of the server's memory to be kept. */
const MAX_KEPT_PARAMETERS = 20_000;
const IN_TRANSACTION = 1;
const NEEDS_PREPARING_AGAIN = 1615;

/** Strict mode makes the server refuse a value that it would otherwise cut, and a key of 0 must not become a generated one. */
const NEEDED_MODES = ['STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO'];
/** These change values, or the meaning of standard SQL. The modes that `ORACLE` stands for stay. */
const HARMFUL_MODES = ['EMPTY_STRING_IS_NULL', 'PAD_CHAR_TO_FULL_LENGTH', 'HIGH_NOT_PRECEDENCE', 'ORACLE', 'MAXDB'];
/** The server drops a client that does not read for `net_write_timeout`, as a stream's slow reader may not. */
const SETUP =
  "SET time_zone = '+00:00', autocommit = 1, completion_type = 0, sql_auto_is_null = 0, " +
  'group_concat_max_len = 1073741824, net_write_timeout = 86400';
const WRITTEN_TABLE = /^\s*(?:INSERT|REPLACE|UPDATE)\s+(?:IGNORE\s+)?(?:INTO\s+)?(?:`?([^`\s.(]+)`?\.)?`?([^`\s.(]+)/i;

type Answer = [Mysql.QueryResult, Mysql.FieldPacket[] | undefined];

/** What the driver keeps and its typings leave out. */
type Client = Mysql.Connection & { readonly stream: Duplex; readonly serverStatus: number };

export interface Origin {
  readonly mysql: typeof Mysql;
  readonly settings: MysqlSettings;
  /** Columns that are known to be AUTO_INCREMENT. */
  readonly numbered: Set<string>;
  /** Makes another client of the same server. */
  open(): Mysql.Connection;
}

export class MysqlConnection implements DriverConnection {
  alive = true;
  spent = false;
  private readonly client: Client;
  private cursor: StreamCursor | undefined;

  constructor(private readonly origin: Origin) {
    this.client = origin.open() as Client;
    this.client.on('error', () => (this.alive = false)).on('end', () => (this.alive = false));
  }

  get raw(): Mysql.Connection {
    return this.client;
  }

  get inTransaction(): boolean {
    return (this.client.serverStatus & IN_TRANSACTION) !== 0;
  }

  async setUp(): Promise<void> {
    const given =
      this.origin.settings.sqlMode ?? ((await this.rowsOf('SELECT @@sql_mode'))[0][0] as string | null) ?? '';
    const modes = given
      .toUpperCase()
      .split(',')
      .filter((mode) => mode && !HARMFUL_MODES.includes(mode));
    await this.rowsOf(`${SETUP}, sql_mode = '${[...modes, ...NEEDED_MODES].join(',')}'`);
  }

  async execute(request: DriverRequest): Promise<DriverResult> {
    let [answer, fields = []] = await this.send(request);
    if (fields.length > 0 && (fields[0] === undefined || Array.isArray(fields[0]))) {
      // A procedure gives several results. The last that has rows is the answer.
      const sets = fields as unknown as (Mysql.FieldPacket[] | undefined)[];
      const at = sets.findLastIndex(Boolean);
      [answer, fields] = [(answer as Mysql.QueryResult[]).at(at)!, sets[at] ?? []];
    }
    const describe = (): DescribedColumn[] => fields.map(describeField);
    if (Array.isArray(answer)) return { rows: answer as unknown as unknown[][], rowCount: answer.length, describe };
    const { affectedRows, insertId, info } = answer as Mysql.ResultSetHeader;
    return { rows: [], rowCount: Number(affectedRows), insertId, info, describe };
  }

  /** A deadlock, and some timeouts, undo the whole transaction; most errors undo only their statement. */
  async transactionAfter(): Promise<'open' | 'ended'> {
    // An error does not carry the server's status.
    await this.rowsOf('DO 0');
    return this.inTransaction ? 'open' : 'ended';
  }

  /** The server's message for a duplicate names only the index. */
  async completeFacts(facts: ErrorFacts, { sql }: DriverRequest): Promise<ErrorFacts> {
    const [, schema = null, table] = WRITTEN_TABLE.exec(sql) ?? [];
    if (facts.kind !== 'unique' || !facts.constraint || !table) return facts;
    const rows = await this.rowsOf(
      `SELECT column_name FROM information_schema.statistics WHERE table_schema = COALESCE(?, DATABASE())
       AND table_name = ? AND index_name = ? ORDER BY seq_in_index`,
      [schema, table, facts.constraint],
    );
    return rows.length > 0 ? { ...facts, table, columns: rows.map(([name]) => String(name)) } : facts;
  }

  async keyBehaviour({ column, schema, exact }: KeyQuestion): Promise<KeyBehaviour> {
    const { numbered } = this.origin;
    const names = [schema ?? null, column.table.name, column.name];
    const key = JSON.stringify([column.table.cacheKey, names]);
    if (!numbered.has(key)) {
      const rows = await this.rowsOf(
        `SELECT 1 FROM information_schema.columns WHERE table_schema = COALESCE(?, DATABASE())
         AND table_name = ? AND column_name = ? AND extra LIKE '%auto_increment%'`,
        names,
      );
      if (rows.length === 0) return { ascending: false };
      numbered.add(key);
    }
    if (!exact) return { ascending: true };
    const variables = "'auto_increment_increment', 'innodb_autoinc_lock_mode', 'wsrep_on', 'tidb_version'";
    const settings = new Map(
      (await this.rowsOf(`SHOW VARIABLES WHERE Variable_name IN (${variables})`)) as [string, string][],
    );
    // In a cluster the step can change in the middle of a statement.
    if (settings.get('wsrep_on') === 'ON' || settings.has('tidb_version')) return { ascending: true };
    const confirm = !['0', '1'].includes(settings.get('innodb_autoinc_lock_mode') ?? '');
    return { ascending: true, step: Number(settings.get('auto_increment_increment')), confirm };
  }

  openCursor(request: DriverRequest): DriverCursor | undefined {
    const { sql, params } = request;
    // Leaving a stream early kills its statement, which must not be one that writes.
    if (!request.readsOnly && !looksLikeQuery(sql)) return undefined;
    const { client } = this;
    const query = isPrepared(request) ? client.execute(sql, this.typedValues(params)) : client.query(sql);
    return (this.cursor = new StreamCursor(this, client, query, () => {
      this.cursor = undefined;
      if (isPrepared(request)) this.trim(request);
    }));
  }

  /** KILL is sent by a connection of its own, so a full pool does not stand in its way. */
  cancel(): Promise<void> {
    this.spent = true;
    const killer = this.origin.open().on('error', () => undefined);
    return new Promise((resolve, reject) =>
      killer.query(`KILL QUERY ${Number(this.client.threadId)}`, (error) => {
        if (error) killer.destroy();
        else killer.end(() => undefined);
        return error ? reject(error) : resolve();
      }),
    );
  }

  async ping(): Promise<void> {
    // Unlike the protocol's ping, a query fails on a cluster's node that has lost its peers.
    await this.rowsOf('DO 0');
  }

  async reset(): Promise<void> {
    await new Promise<void>((resolve, reject) => this.client.reset((error) => (error ? reject(error) : resolve())));
    const { database } = this.client.config;
    if (database) await this.rowsOf(`USE ${this.origin.mysql.escapeId(database, true)}`);
    await this.setUp();
  }

  setIdle(idle: boolean): void {
    (this.client.stream as Partial<Record<'ref' | 'unref', () => void>>)[idle ? 'unref' : 'ref']?.();
  }

  close(): Promise<void> | void {
    const { client } = this;
    if (!this.alive || client.stream.destroyed) return this.destroy();
    this.alive = false;
    return new Promise((resolve) => {
      client.stream.once('close', () => resolve());
      client.end(() => undefined);
    });
  }

  destroy(): void {
    const error = Object.assign(new Error('The connection was closed.'), { fatal: true });
    this.alive = false;
    this.cursor?.fail(error);
    this.client.stream.destroy(error);
  }

  private async rowsOf(sql: string, params: readonly unknown[] = []): Promise<unknown[][]> {
    return (await this.execute({ sql, params })).rows;
  }

  private send(request: DriverRequest, retried = false): Promise<Answer> {
    const { client } = this;
    const { sql, params } = request;
    return new Promise((resolve, reject) => {
      const done = (error: Mysql.QueryError | null, answer: Mysql.QueryResult, fields?: Mysql.FieldPacket[]): void => {
        if (error?.errno === NEEDS_PREPARING_AGAIN && !retried) {
          client.unprepare(sql);
          return resolve(this.send(request, true));
        }
        if (!error?.fatal) this.trim(request);
        return error ? reject(error) : resolve([answer, fields]);
      };
      if (isPrepared(request)) client.execute(sql, this.typedValues(params), done);
      else client.query(sql, done);
    });
  }

  private trim({ sql, params }: DriverRequest): void {
    if (this.alive && (params.length > MAX_KEPT_PARAMETERS || this.origin.settings.maxStatements === 0))
      this.client.unprepare(sql);
  }

  /** The driver would send a bigint as text, which the server compares and adds as a double. */
  private typedValues(params: readonly unknown[]): Mysql.ExecuteValues {
    if (!params.some((value) => typeof value === 'bigint')) return params as Mysql.ExecuteValues;
    const { TypedParameter } = this.origin.mysql;
    return params.map((value) =>
      typeof value === 'bigint' ? TypedParameter.LONGLONG(value) : value,
    ) as Mysql.ExecuteValues;
  }
}

function isPrepared({ reusable, params }: DriverRequest): boolean {
  return reusable === true || params.length > 0;
}
