/** One request and its answer, read whole or chunk by chunk. */
import { invalidStatement } from '@athanor/compiler';
import type { DescribedColumn, DriverCursor, DriverRequest, DriverResult } from '@athanor/engine';
import type * as Tedious from 'tedious';
import { columnReader, type ColumnReader, type Metadata } from './results';
import { addParameters, declarations } from './parameters';
import { ROW_COUNT } from '../sql/render/output';

/** A temporary table that is made inside sp_executesql ends with it. */
const MAKES_TEMPORARY_TABLE = /\bINTO \[#/;

export class Exchange implements DriverCursor {
  private readonly request: Tedious.Request;
  private columns: readonly ColumnReader[] | undefined;
  private rows: unknown[][] = [];
  private lastCount = 0;
  private wanted = Infinity;
  private over = false;
  private failure: { readonly error: unknown } | undefined;
  private wake: (() => void) | undefined;

  constructor(
    tedious: typeof Tedious,
    client: Tedious.Connection,
    private readonly given: DriverRequest,
    private readonly streams = false,
  ) {
    const { sql, params, columns } = given;
    // Settings and temporary tables outlast only a batch, so SQL text is one wherever it can be.
    const isBatch = !columns && (params.length === 0 || MAKES_TEMPORARY_TABLE.test(sql));
    const text = isBatch ? declarations(params, tedious.TYPES) + sql : sql;
    const request = (this.request = new tedious.Request(text, (error) => this.end(error)));
    const count = (rows: number | undefined): void => void (this.lastCount = rows ?? this.lastCount);
    if (streams) this.wanted = 1;
    request.on('columnMetadata', (metadata) => this.begin(metadata as Metadata[]));
    request.on('row', (cells: { value: unknown }[]) => this.receive(cells));
    request.on('done', count).on('doneInProc', count);
    if (isBatch) client.execSqlBatch(request);
    else {
      addParameters(request, params, tedious.TYPES);
      client.execSql(request);
    }
  }

  /**
   * The last result is the answer, since a trigger's come before it. The driver's own count adds up those of triggers,
   * so a write selects its count, and SQL text takes the last one.
   */
  async result(): Promise<DriverResult> {
    const rows = await this.read(Infinity);
    const { columns } = this;
    if (columns?.[0].name === ROW_COUNT) {
      const [[count, key]] = rows;
      return {
        rows: [],
        rowCount: Number(count),
        insertId: (key ?? undefined) as string | undefined,
        describe: () => [],
      };
    }
    return { rows, rowCount: columns ? rows.length : this.lastCount, describe: () => this.describe() };
  }

  async read(count: number): Promise<unknown[][]> {
    this.wanted = count;
    if (!this.over && (this.failure || this.rows.length < count)) await this.resume();
    // A statement that fails may have given rows first.
    if (this.failure) throw this.failure.error;
    return this.rows.splice(0, count);
  }

  describe(): readonly DescribedColumn[] {
    return this.columns ?? [];
  }

  allows(): boolean {
    return false;
  }

  async close(): Promise<void> {
    this.rows = [];
    if (this.over) return;
    this.request.cancel();
    await this.resume();
  }

  private resume(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
      this.request.resume();
    });
  }

  private begin(metadata: readonly Metadata[]): void {
    if (this.streams && this.columns)
      return this.fail(invalidStatement('A stream takes a statement that gives one result.'));
    this.columns = metadata.map((column, index) => columnReader(column, this.given.columns?.[index]));
    this.rows = [];
  }

  private receive(cells: readonly { value: unknown }[]): void {
    if (this.failure) return;
    try {
      const row = this.columns!.map(({ convert }, index) => {
        const { value } = cells[index];
        return convert && value !== null ? convert(value as never) : value;
      });
      if (this.rows.push(row) < this.wanted) return;
      this.request.pause();
      this.wake?.();
    } catch (error) {
      this.fail(error);
    }
  }

  /** An error that is thrown into the driver's parser would end the process. */
  private fail(error: unknown): void {
    this.failure ??= { error };
    if (this.streams) this.request.cancel();
  }

  private end(error: unknown): void {
    if (error) this.failure ??= { error };
    this.over = true;
    this.wake?.();
  }
}
