import type { Duplex } from 'node:stream';
import {
  Canceller,
  type DescribedColumn,
  type DriverCursor,
  type DriverRequest,
  type DriverResult,
} from '@athanor/engine';
import type Pg from 'pg';
import { Copy } from './copy';

/** What a cursor needs from its connection. */
export interface CursorHost {
  readonly client: Pg.Client;
  readonly inTransaction: boolean;
  /** Whether the transaction refuses statements until it is rolled back. */
  failed(): Promise<boolean>;
  execute(request: DriverRequest): Promise<DriverResult>;
  cancel(): Promise<void>;
}

/** A cursor by DECLARE, which leaves the connection free between fetches. It needs a transaction, so it may make one. */
export class DeclaredCursor implements DriverCursor {
  private last: DriverResult | undefined;

  private constructor(
    private readonly host: CursorHost,
    private readonly name: string,
    private readonly ownsTransaction: boolean,
  ) {}

  static async open(host: CursorHost, name: string, { sql, params }: DriverRequest): Promise<DeclaredCursor> {
    const cursor = new DeclaredCursor(host, name, !host.inTransaction);
    if (cursor.ownsTransaction) await cursor.send('BEGIN');
    try {
      await host.execute({ sql: `DECLARE ${name} NO SCROLL CURSOR FOR ${sql}`, params });
    } catch (error) {
      if (cursor.ownsTransaction) await cursor.close().catch(() => undefined);
      throw error;
    }
    return cursor;
  }

  async read(count: number): Promise<unknown[][]> {
    return (this.last = await this.send(`FETCH ${count} FROM ${this.name}`)).rows;
  }

  describe(): readonly DescribedColumn[] {
    return this.last!.describe();
  }

  allows(): boolean {
    return !this.ownsTransaction;
  }

  async close(): Promise<void> {
    const failed = await this.host.failed();
    if (this.ownsTransaction) await this.send(failed ? 'ROLLBACK' : 'COMMIT');
    else if (!failed && this.host.inTransaction) await this.send(`CLOSE ${this.name}`);
  }

  private send(sql: string): Promise<DriverResult> {
    return this.host.execute({ sql, params: [] });
  }
}

const COPY_CHUNK_BYTES = 64 * 1024;

/** The data of COPY TO STDOUT, one chunk of bytes in each row. The socket is paused while a chunk waits for its reader. */
export class CopyCursor implements DriverCursor {
  private pieces: Buffer[] = [];
  private bytes = 0;
  private outcome: { readonly error?: unknown } | undefined;
  private discarding = false;
  private wake: (() => void) | undefined;
  private readonly socket: Duplex;
  private readonly done: Promise<void>;
  private readonly inTransaction: boolean;

  constructor(
    private readonly host: CursorHost,
    sql: string,
  ) {
    this.socket = host.client.connection.stream;
    this.inTransaction = host.inTransaction;
    const end = (outcome: { error?: unknown }): void => {
      this.outcome = outcome;
      this.socket.resume();
      this.wake?.();
    };
    this.done = host.client.query(new Copy(sql, { sink: (piece) => this.receive(piece) })).done.then(
      () => end({}),
      (error: unknown) => end({ error }),
    );
  }

  async read(count: number): Promise<unknown[][]> {
    const rows: unknown[][] = [];
    while (rows.length < count) {
      while (!this.outcome && this.bytes < COPY_CHUNK_BYTES) {
        this.socket.resume();
        await new Promise<void>((resolve) => (this.wake = resolve));
      }
      if (this.outcome && 'error' in this.outcome) throw this.outcome.error;
      if (this.bytes === 0) break;
      rows.push([Buffer.concat(this.pieces)]);
      [this.pieces, this.bytes] = [[], 0];
    }
    return rows;
  }

  describe(): readonly DescribedColumn[] {
    return [{ name: 'data' }];
  }

  allows(): boolean {
    return false;
  }

  async close(): Promise<void> {
    if (this.outcome) return;
    this.discarding = true;
    this.socket.resume();
    // Cancelling would fail a transaction, so inside one the rest is read and dropped.
    const canceller = new Canceller(this.host);
    if (!this.inTransaction) canceller.start();
    await this.done;
    await canceller.end();
    if (this.inTransaction && 'error' in this.outcome!) throw (this.outcome as { error: unknown }).error;
  }

  private receive(piece: Buffer): void {
    if (this.discarding) return;
    this.pieces.push(piece);
    this.bytes += piece.length;
    if (this.bytes < COPY_CHUNK_BYTES) return;
    this.socket.pause();
    this.wake?.();
  }
}
