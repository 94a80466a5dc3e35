import { Canceller, type DescribedColumn, type DriverConnection, type DriverCursor } from '@athanor/engine';
import type Mysql from 'mysql2';
import { describeField } from './results';

/** A result that ends within this time is quicker to read and drop than to cancel. */
const DRAIN_BEFORE_CANCEL = 50;

/** Reads a result off the socket, which is paused while nobody asks for rows. It occupies the connection. */
export class StreamCursor implements DriverCursor {
  private rows: unknown[][] = [];
  private fields: readonly Mysql.FieldPacket[] | undefined;
  private wanted = 1;
  private over = false;
  private failure: { readonly error: unknown } | undefined;
  private discarding = false;
  private wake: (() => void) | undefined;

  constructor(
    private readonly connection: DriverConnection,
    private readonly client: Mysql.Connection,
    query: Mysql.Query,
    private readonly onClose: () => void,
  ) {
    query.on('fields', (fields?: Mysql.FieldPacket[]) => (this.fields ??= fields));
    query.on('result', (row: unknown) => this.receive(row));
    query.on('error', this.fail).on('end', () => this.end());
    // The driver tells a query with no callback nothing of a lost connection.
    client.on('error', this.fail);
  }

  async read(count: number): Promise<unknown[][]> {
    this.wanted = count;
    if (!this.over && this.rows.length < count) await this.resume();
    if (this.failure) throw this.failure.error;
    return this.rows.splice(0, count);
  }

  describe(): readonly DescribedColumn[] {
    return (this.fields ?? []).map(describeField);
  }

  allows(): boolean {
    return false;
  }

  async close(): Promise<void> {
    this.rows = [];
    this.discarding = true;
    if (!this.over) {
      const canceller = new Canceller(this.connection);
      canceller.start(DRAIN_BEFORE_CANCEL);
      await this.resume();
      await canceller.end();
    }
    this.client.off('error', this.fail);
    this.onClose();
  }

  readonly fail = (error: unknown): void => {
    if (!this.over) this.failure = { error };
    this.end();
  };

  private resume(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
      this.client.resume();
    });
  }

  private receive(row: unknown): void {
    if (this.discarding || !Array.isArray(row) || this.rows.push(row) < this.wanted) return;
    this.client.pause();
    this.wake?.();
  }

  private end(): void {
    this.over = true;
    this.wake?.();
  }
}
