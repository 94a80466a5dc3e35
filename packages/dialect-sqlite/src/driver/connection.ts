/** One connection through better-sqlite3. */
import { quoteWith, storageOf, type ResultColumn } from '@athanor/compiler';
import {
  withoutPreamble,
  type DescribedColumn,
  type DriverConnection,
  type DriverCursor,
  type DriverRequest,
  type DriverResult,
  type KeyBehaviour,
  type KeyQuestion,
  type MaybePromise,
} from '@athanor/engine';
import type BetterSqlite3 from 'better-sqlite3';
import { codecs } from '../types/codecs';
import { narrow } from './functions';
import { isBusy, type LockWaits } from './lock-waits';

const LARGEST_ROWID = 2n ** 63n - 1n;
const TYPES = { name: 'SQLite', codecs };
const WIDE_KINDS = new Set<string>(['bigint', 'decimal', 'interval', 'opaque']);
/** Before Node 22 the driver grows each row's array, to room for 17 values at least. A row may be kept as a snapshot. */
const PADS_ROWS = Number(process.versions.modules) < 127;
const NO_COLUMNS = (): DescribedColumn[] => [];

/** Reading every integer as a bigint is slow, so it is done only where a column may pass 2^53. */
function needsBigints(columns: readonly ResultColumn[] | undefined): boolean {
  return !columns || columns.some(({ type }) => !type || WIDE_KINDS.has(storageOf(TYPES, type).kind));
}

function takesWriteLock({ control, sql }: DriverRequest): boolean {
  return control === 'begin' && sql === 'BEGIN IMMEDIATE';
}

class Statement {
  usedAt = 0;
  readonly reader: boolean;
  /** After any other statement, the last rowid is that of an earlier insert. */
  readonly inserts: boolean;
  /** What the driver's statement is set to read. */
  private columns: readonly ResultColumn[] | undefined;

  constructor(readonly prepared: BetterSqlite3.Statement) {
    this.reader = prepared.reader;
    this.inserts =
      !this.reader && /^(?:insert|replace)\b(?![^]*\bdo\s+update\b)/i.test(withoutPreamble(prepared.source));
    prepared.safeIntegers(true);
    if (this.reader) prepared.raw(true);
  }

  all({ params, columns }: DriverRequest): unknown[][] {
    const { prepared } = this;
    // The driver makes an array for each row far more slowly than JavaScript does.
    const plucks = columns?.length === 1;
    if (columns !== this.columns) {
      this.columns = columns;
      prepared.safeIntegers(needsBigints(columns))[plucks ? 'pluck' : 'raw'](true);
    }
    if (plucks) return prepared.all(params).map((value) => [value]);
    const rows = prepared.all(params) as unknown[][];
    if (PADS_ROWS) for (let at = 0; at < rows.length; at++) rows[at] = rows[at].slice();
    return rows;
  }

  readonly describe = (): DescribedColumn[] => this.prepared.columns().map(({ name }) => ({ name, decode: narrow }));
}

export class SqliteConnection implements DriverConnection {
  private readonly statements = new Map<string, Statement>();
  private readonly iterators = new Set<Iterator<unknown>>();
  private uses = 0;
  private closed = false;
  private readOnly = false;
  private cancelled = false;

  constructor(
    readonly raw: BetterSqlite3.Database,
    private readonly waits: LockWaits,
    private readonly maxStatements: number,
    /** Whether the database is in memory, and so must stay open for the next connection. */
    private readonly borrowed: boolean,
  ) {}

  get alive(): boolean {
    return !this.closed && this.raw.open;
  }

  get inTransaction(): boolean {
    return this.raw.inTransaction;
  }

  get writing(): boolean {
    return this.alive && this.inTransaction;
  }

  execute(request: DriverRequest): MaybePromise<DriverResult> {
    if (takesWriteLock(request) && this.waits.writer?.writing) return this.patiently(() => this.attempt(request), true);
    try {
      return this.attempt(request);
    } catch (error) {
      if (!isBusy(error)) throw error;
      return this.patiently(() => this.attempt(request), takesWriteLock(request));
    }
  }

  transactionAfter(): 'open' | 'ended' {
    if (this.inTransaction) return 'open';
    this.waits.unlocked();
    return 'ended';
  }

  /** Each new row takes the largest rowid plus one, until that would overflow; from then on rowids are random. */
  async keyBehaviour({ column: { table, name }, schema, rowCount }: KeyQuestion): Promise<KeyBehaviour> {
    const source = (schema === undefined ? [table.name] : [schema, table.name]).map((part) => quoteWith('"', part));
    const sql =
      "SELECT (SELECT type FROM pragma_table_info(?, ?) WHERE name = ? AND pk = 1) = 'INTEGER', " +
      `(SELECT max(${quoteWith('"', name)}) FROM ${source.join('.')})`;
    const { rows } = await this.execute({ sql, params: [table.name, schema ?? null, name], reusable: true });
    const [isRowid, largest] = rows[0] as (bigint | null)[];
    return { ascending: isRowid === 1n && (largest ?? 0n) <= LARGEST_ROWID - BigInt(rowCount) };
  }

  async openCursor({ sql, params, columns }: DriverRequest): Promise<DriverCursor | undefined> {
    const statement = await this.patiently(() => new Statement(this.raw.prepare(sql)));
    if (!statement.reader || !statement.prepared.readonly) return undefined;
    const described = statement.describe();
    let iterator!: Iterator<unknown>;
    let next = await this.patiently(() =>
      (iterator = statement.prepared.safeIntegers(needsBigints(columns)).iterate(params)).next(),
    );
    this.iterators.add(iterator);
    return {
      read: async (count) => {
        // The driver is synchronous, so a long stream would otherwise keep timers and I/O waiting to its end.
        await new Promise((resolve) => setImmediate(resolve));
        this.checkOpen();
        const rows: unknown[][] = [];
        for (; !next.done && rows.length < count; next = iterator.next()) rows.push(next.value as unknown[]);
        return rows;
      },
      describe: () => described,
      allows: ({ readsOnly }) => readsOnly === true,
      close: () => {
        if (this.iterators.delete(iterator)) iterator.return!();
        this.waits.unlocked();
      },
    };
  }

  /** A running statement holds the thread, so all that can be stopped is the wait for a lock. */
  async cancel(): Promise<void> {
    this.cancelled = true;
    this.waits.unlocked();
  }

  ping(): void {
    this.checkOpen();
  }

  close(): void {
    if (!this.alive) return;
    for (const iterator of this.iterators) iterator.return!();
    this.iterators.clear();
    if (this.borrowed) this.attempt({ sql: 'ROLLBACK', params: [], control: 'rollback' });
    else this.raw.close();
    this.closed = true;
    this.waits.unlocked();
  }

  destroy(): void {
    this.close();
  }

  private checkOpen(): void {
    if (this.closed) throw new Error('The connection was closed.');
  }

  private patiently<T>(attempt: () => T, writes = false): Promise<T> {
    this.cancelled = false;
    return this.waits.retry(attempt, () => this.cancelled, writes);
  }

  private attempt(request: DriverRequest): DriverResult {
    this.checkOpen();
    if (request.control) return this.control(request);
    const statement = this.prepare(request);
    if (statement.reader) {
      const rows = statement.all(request);
      return { rows, rowCount: rows.length, describe: statement.describe };
    }
    const { changes, lastInsertRowid } = statement.prepared.run(request.params);
    const insertId = statement.inserts && changes > 0 ? lastInsertRowid : undefined;
    return { rows: [], rowCount: changes, insertId, describe: NO_COLUMNS };
  }

  private control(request: DriverRequest): DriverResult {
    const { control, transaction } = request;
    // Some errors make SQLite roll back by itself.
    if (control !== 'rollback' || this.inTransaction) this.prepare(request).prepared.run();
    if (takesWriteLock(request)) this.waits.writer = this;
    else if (this.waits.writer === this && (control === 'begin' || !this.inTransaction)) this.waits.writer = undefined;
    if (control === 'begin' && transaction?.readOnly) this.setReadOnly(true);
    if (control === 'commit' || control === 'rollback') {
      if (this.readOnly) this.setReadOnly(false);
      this.waits.unlocked();
    }
    return { rows: [], rowCount: 0, describe: NO_COLUMNS };
  }

  private setReadOnly(on: boolean): void {
    // Where the user's own pragma has turned it on, it must stay on.
    if (on && this.raw.pragma('query_only', { simple: true })) return;
    this.raw.pragma(`query_only = ${on}`);
    this.readOnly = on;
  }

  private prepare({ sql, reusable, control }: DriverRequest): Statement {
    const { statements } = this;
    let statement = statements.get(sql);
    if (!statement) {
      statement = new Statement(this.raw.prepare(sql));
      if (reusable || control) statements.set(sql, statement);
    }
    statement.usedAt = ++this.uses;
    if (statements.size > this.maxStatements)
      statements.delete(
        [...statements].reduce((oldest, entry) => (entry[1].usedAt < oldest[1].usedAt ? entry : oldest))[0],
      );
    return statement;
  }
}
