/** COPY, as queries that the `pg` client drives through its protocol handlers. */
import type { Duplex } from 'node:stream';
import { quoteWith } from '@athanor/compiler';
import type { CopyRows, CopySource, DriverRequest } from '@athanor/engine';
import type Pg from 'pg';

/** The part of the driver's connection that COPY needs, and its typings leave out. */
interface Wire {
  readonly stream: Duplex;
  query(text: string): void;
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
  sendCopyFail(message: string): void;
}

const CHUNK_LENGTH = 64 * 1024;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

function cellText(value: unknown): string {
  if (value === null) return '\\N';
  if (Buffer.isBuffer(value)) return `\\\\x${value.toString('hex')}`;
  if (typeof value === 'string') return value.replace(/[\\\t\n\r]/g, (character) => ESCAPES[character]);
  return Object.is(value, -0) ? '-0' : String(value);
}

function* rowsAsText(rows: CopyRows['rows']): Iterable<string> {
  let chunk = '';
  for (const row of rows) {
    chunk += `${row.length === 1 ? cellText(row[0]) : row.map(cellText).join('\t')}\n`;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  if (chunk) yield chunk;
}

export function copyRequest({ table, columns, rows }: CopyRows): DriverRequest {
  const names = columns.map((name) => quoteWith('"', name)).join(', ');
  return { sql: `COPY ${table} (${names}) FROM STDIN`, params: [], input: rowsAsText(rows) };
}

/** A COPY statement in flight. `done` gives the number of rows. */
export class Copy {
  readonly done: Promise<number>;
  /** Set when the source threw. The server has then been told to keep nothing. */
  sourceFailure: { readonly error: unknown } | undefined;
  private wire: Wire | undefined;
  private over = false;
  private rowCount = 0;
  private resolve!: (rowCount: number) => void;
  private reject!: (error: unknown) => void;
  private wake: (() => void) | undefined;

  constructor(
    private readonly sql: string,
    private readonly ends: { readonly source?: CopySource; readonly sink?: (chunk: Buffer) => void },
  ) {
    this.done = new Promise((resolve, reject) => ([this.resolve, this.reject] = [resolve, reject]));
  }

  submit(connection: Pg.Connection): void {
    this.wire = connection as unknown as Wire;
    this.wire.query(this.sql);
  }

  /** Makes a server that is waiting for data give up. It does not notice a cancel request meanwhile. */
  stop(): void {
    if (this.over || !this.ends.source) return;
    this.finish();
    this.wire?.sendCopyFail('cancelled');
  }

  handleCopyInResponse(): void {
    void this.feed(this.wire!);
  }

  handleCopyData({ chunk }: { chunk: Buffer }): void {
    // The driver reuses the memory that the chunk lies in.
    this.ends.sink?.(Buffer.from(chunk));
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.rowCount = Number(/\d+$/.exec(text)?.[0] ?? 0);
  }

  handleReadyForQuery(): void {
    this.finish();
    this.resolve(this.rowCount);
  }

  handleError(error: unknown): void {
    this.finish();
    this.reject(error);
  }

  handleRowDescription(): void {}
  handleDataRow(): void {}
  handleEmptyQuery(): void {}

  private finish(): void {
    this.over = true;
    this.wake?.();
  }

  private async feed(wire: Wire): Promise<void> {
    if (!this.ends.source) return wire.sendCopyFail('there is no source');
    try {
      for await (const chunk of this.ends.source) {
        if (this.over) return;
        wire.sendCopyFromChunk(Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk));
        if (wire.stream.writableNeedDrain) await this.drained(wire.stream);
      }
      if (!this.over) wire.endCopyFrom();
    } catch (error) {
      if (this.over) return;
      this.sourceFailure = { error };
      wire.sendCopyFail('the source failed');
    }
  }

  private drained(stream: Duplex): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        stream.off('drain', wake);
        resolve();
      };
      stream.on('drain', (this.wake = wake));
    });
  }
}
