/** One connection through tedious. */
import type { Socket } from 'node:net';
import { AthanorError } from '@athanor/compiler';
import {
  looksLikeQuery,
  type DriverConnection,
  type DriverCursor,
  type DriverRequest,
  type DriverResult,
  type ErrorFacts,
  type KeyBehaviour,
  type KeyQuestion,
} from '@athanor/engine';
import type * as Tedious from 'tedious';
import { classify } from './errors';
import { Exchange } from './exchange';
import { quote } from '../sql/syntax';
import { SET_ISOLATION } from '../sql/transactions';

/** What the driver keeps and its typings may leave out. */
interface Internals {
  readonly socket?: Socket;
  readonly inTransaction: boolean;
  getIsolationLevelText(level: number): string;
}

const UNIQUE_COLUMNS = `SELECT OBJECT_NAME(i.object_id), COL_NAME(c.object_id, c.column_id) FROM sys.indexes AS i
  JOIN sys.index_columns AS c ON c.object_id = i.object_id AND c.index_id = i.index_id
  WHERE i.name = @p1 AND OBJECT_NAME(i.object_id) = @p2 AND c.key_ordinal > 0 ORDER BY c.key_ordinal`;

const FOREIGN_KEY_COLUMNS = `SELECT OBJECT_NAME(parent_object_id), COL_NAME(parent_object_id, parent_column_id)
  FROM sys.foreign_key_columns WHERE OBJECT_NAME(constraint_object_id) = @p1 ORDER BY constraint_column_id`;

const ASCENDING_IDENTITY = `SELECT 1 FROM sys.identity_columns
  WHERE object_id = OBJECT_ID(@p1) AND name = @p2 AND CAST(increment_value AS bigint) > 0`;

export class MssqlConnection implements DriverConnection {
  alive = true;
  /** Whether a transaction has set an isolation level, which would outlast it. */
  private isolated = false;
  private mayHaveWritten = false;

  constructor(
    private readonly tedious: typeof Tedious,
    readonly raw: Tedious.Connection,
    /** Columns that are known to be identities that count upwards. */
    private readonly ascending: Set<string>,
  ) {
    raw.on('error', () => (this.alive = false));
    raw.on('end', () => (this.alive = false));
  }

  get inTransaction(): boolean {
    return this.internals.inTransaction;
  }

  /** A server may turn counts off for every connection. */
  async setUp(): Promise<void> {
    await this.rowsOf('SET NOCOUNT OFF');
  }

  execute(request: DriverRequest): Promise<DriverResult> {
    const { control, transaction } = request;
    this.mayHaveWritten = !request.readsOnly && (request.columns !== undefined || !looksLikeQuery(request.sql));
    if (control === 'commit' || control === 'rollback') return this.finish(control);
    if (transaction?.isolation) this.isolated = true;
    return new Exchange(this.tedious, this.raw, request).result();
  }

  /** Some errors undo their statement, some the transaction, and some leave it fit for nothing but a rollback. */
  async transactionAfter(error: unknown): Promise<'open' | 'failed' | 'ended'> {
    if (!this.inTransaction) return 'ended';
    // The driver reports a cancellation even if the write had just finished, so only a rollback makes its outcome known.
    if (this.mayHaveWritten && classify(error).kind === 'cancelled') return 'failed';
    const [[state]] = await this.rowsOf('SELECT XACT_STATE()');
    return state === 1 ? 'open' : state === -1 ? 'failed' : 'ended';
  }

  /** The server's messages name a key, and not its columns. */
  async completeFacts(facts: ErrorFacts): Promise<ErrorFacts> {
    const { kind, constraint, table = null } = facts;
    if (!constraint || (kind !== 'unique' && kind !== 'foreignKey')) return facts;
    const rows = await (kind === 'unique'
      ? this.rowsOf(UNIQUE_COLUMNS, [constraint, table])
      : this.rowsOf(FOREIGN_KEY_COLUMNS, [constraint]));
    // Tables of several schemas may have keys of one name.
    const columns = [...new Set(rows.map(([, name]) => name as string))];
    return rows.length > 0 ? { ...facts, table: rows[0][0] as string, columns } : facts;
  }

  /** INSERT … SELECT … ORDER BY promises the order of identity values, and of no other kind. */
  async keyBehaviour({ column, schema }: KeyQuestion): Promise<KeyBehaviour> {
    const names = [(schema === undefined ? '' : `${quote(schema)}.`) + quote(column.table.name), column.name];
    const key = JSON.stringify([column.table.cacheKey, names]);
    if (!this.ascending.has(key) && (await this.rowsOf(ASCENDING_IDENTITY, names)).length > 0) this.ascending.add(key);
    return { ascending: this.ascending.has(key) };
  }

  openCursor(request: DriverRequest): DriverCursor | undefined {
    // Leaving a stream early cancels its statement, which must not be one that writes.
    if (!request.readsOnly && !looksLikeQuery(request.sql)) return undefined;
    this.mayHaveWritten = false;
    return new Exchange(this.tedious, this.raw, request, true);
  }

  /** The request travels on this connection, and is answered before another statement can be sent. */
  async cancel(): Promise<void> {
    this.raw.cancel();
  }

  async ping(): Promise<void> {
    await this.rowsOf('SELECT 1');
  }

  async reset(): Promise<void> {
    await new Promise<void>((resolve, reject) => this.raw.reset((error) => (error ? reject(error) : resolve())));
    await this.setUp();
  }

  setIdle(idle: boolean): void {
    this.internals.socket?.[idle ? 'unref' : 'ref']();
  }

  close(): void {
    this.destroy();
  }

  destroy(): void {
    this.alive = false;
    this.raw.close();
  }

  private get internals(): Internals {
    return this.raw as unknown as Internals;
  }

  private async finish(control: 'commit' | 'rollback'): Promise<DriverResult> {
    // The server may have rolled back by itself. A COMMIT then fails, as it must.
    const end = control === 'commit' ? 'COMMIT TRANSACTION' : 'IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION';
    const usual = this.internals.getIsolationLevelText(this.raw.config.options.connectionIsolationLevel).toUpperCase();
    await this.rowsOf(this.isolated ? `${end}; ${SET_ISOLATION} ${usual}` : end);
    this.isolated = false;
    if (!this.inTransaction) return { rows: [], rowCount: 0, describe: () => [] };
    throw new AthanorError(
      'TRANSACTION_NESTED',
      'Nothing was committed, because SQL text or a procedure left a BEGIN TRANSACTION of its own open.',
    );
  }

  private async rowsOf(sql: string, params: readonly unknown[] = []): Promise<unknown[][]> {
    return (await new Exchange(this.tedious, this.raw, { sql, params }).result()).rows;
  }
}
