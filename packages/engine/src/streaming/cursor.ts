import type { DescribedColumn, DriverCursor, DriverRequest, DriverResult } from '../driver/dialect';
import type { Line } from '../pool/request';
import type { Observation } from '../observe/monitor';
import { Queue } from '../concurrency/queue';
import { Spill } from './spill';

export interface CursorOptions {
  readonly chunkSize: number;
  readonly signal?: AbortSignal;
  /** Called once, when the cursor no longer needs its connection. */
  readonly onFree?: () => void;
}

/** A result that was read whole, handed out in chunks. */
function cursorOver({ rows, describe }: DriverResult): DriverCursor {
  const described = describe();
  let next = 0;
  return {
    read: (count) => rows.slice(next, (next += count)),
    describe: () => described,
    allows: () => true,
    close: () => undefined,
  };
}

/**
 * Reads a query's rows chunk by chunk. When its connection is needed for something that the driver cannot do meanwhile,
 * it is parked: the rest of the rows move to a spill, and the reader goes on from there.
 */
export class Cursor {
  private readonly queue = new Queue();
  private source: DriverCursor | undefined;
  private described: readonly DescribedColumn[] | undefined;
  private spill: Spill | undefined;
  /** What the reader gets in place of the rows that are missing. */
  private failure: { readonly error: unknown } | undefined;
  private rowCount = 0;
  private freed = false;

  constructor(
    private readonly line: Line,
    private readonly request: DriverRequest,
    private readonly options: CursorOptions,
    private readonly observation: Observation,
    private readonly onClose: () => void,
  ) {}

  /** Whether it still needs its connection. */
  get attached(): boolean {
    return !this.freed;
  }

  async open(): Promise<void> {
    const { line, request } = this;
    const connection = line.driverConnection;
    try {
      await line.perform(request, this.options.signal, async () => {
        this.source = (await connection.openCursor?.(request)) ?? cursorOver(await connection.execute(request));
      });
    } catch (error) {
      await this.close(error);
      throw error;
    }
  }

  allows(request: DriverRequest): boolean {
    return this.source?.allows(request) ?? true;
  }

  /** Gives undefined after the last rows. It closes itself then, and when it fails. */
  read(): Promise<DriverResult | undefined> {
    return this.queue.run(async () => {
      let rows: unknown[][] = [];
      try {
        if (this.spill) rows = await this.spill.take();
        else if (this.source) rows = await this.fetch();
      } catch (error) {
        this.failure = { error };
      }
      if (rows.length > 0) return { rows, rowCount: rows.length, describe: () => this.described! };
      await this.shut();
      if (this.failure) throw this.failure.error;
      return undefined;
    });
  }

  /** It never fails: the reader gets the error, after the rows that came before it. */
  park(): Promise<void> {
    return this.queue.run(async () => {
      if (!this.source) return;
      const spill = (this.spill = new Spill());
      try {
        while (this.source) {
          const rows = await this.fetch();
          if (rows.length > 0) await spill.add(rows);
        }
      } catch (error) {
        this.failure = { error };
        await this.free();
      }
    });
  }

  /** Drops the rows that are left. With an error, the next read throws it. */
  close(error?: unknown): Promise<void> {
    return this.queue.run(() => {
      if (error !== undefined && (!this.freed || this.spill)) this.failure ??= { error };
      return this.shut();
    });
  }

  private async fetch(): Promise<unknown[][]> {
    const { line, source } = this;
    const { chunkSize, signal } = this.options;
    line.check(signal);
    const rows = await line.perform(this.request, signal, () => source!.read(chunkSize));
    this.rowCount += rows.length;
    if (rows.length > 0) this.described ??= source!.describe();
    if (rows.length < chunkSize) await this.free();
    return rows;
  }

  private async free(): Promise<void> {
    if (this.freed) return;
    const { source } = this;
    this.freed = true;
    this.source = undefined;
    // A failure here breaks the connection, which the line has noted. The rows that were read are good.
    if (source) await this.line.perform(undefined, undefined, () => source.close()).catch(() => undefined);
    if (this.failure) this.observation.failed(this.failure.error);
    else this.observation.succeeded(this.rowCount);
    this.options.onFree?.();
  }

  private async shut(): Promise<void> {
    const { spill } = this;
    this.spill = undefined;
    await this.free();
    await spill?.close();
    this.onClose();
  }
}
