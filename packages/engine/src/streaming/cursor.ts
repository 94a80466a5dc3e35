import type {
  DescribedColumn,
  DriverConnection,
  DriverCursor,
  DriverRequest,
  DriverResult,
  MaybePromise,
} from '../driver/dialect';
import type { Observation } from '../observe/monitor';
import { Queue } from '../concurrency/queue';
import { Spill } from './spill';

export interface CursorOptions {
  readonly chunkSize: number;
  readonly signal?: AbortSignal;
  /** Called once, when the cursor no longer needs its connection. */
  readonly onFree?: () => void;
}

/** How a cursor makes its calls to the driver: through the connection that it was opened on. */
export interface CursorHost {
  /** A signal or a timeout can stop this call. */
  fetch<T>(call: () => MaybePromise<T>): Promise<T>;
  close(call: () => MaybePromise<void>): Promise<void>;
  /** Told when the reader has finished with the cursor. */
  closed(): void;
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
 * the remaining rows are buffered in a `Spill`, and the reader goes on from there.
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
    private readonly request: DriverRequest,
    private readonly options: CursorOptions,
    private readonly observation: Observation | undefined,
    private readonly host: CursorHost,
  ) {}

  open(connection: DriverConnection): Promise<void> {
    const { request } = this;
    return this.host.fetch(async () => {
      this.source = (await connection.openCursor?.(request)) ?? cursorOver(await connection.execute(request));
    });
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

  /** Reads the remaining rows ahead. It never fails: the reader gets an error after the rows that came before it. */
  buffer(): Promise<void> {
    return this.queue.run(async () => {
      if (!this.source) return;
      const spill = new Spill();
      this.spill = spill;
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
    const { source } = this;
    const { chunkSize } = this.options;
    const rows = await this.host.fetch(() => source!.read(chunkSize));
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
    // The connection records a failure to close. The rows that were read are still good.
    if (source) await this.host.close(() => source.close()).catch(() => undefined);
    if (this.failure) this.observation?.failed(this.failure.error);
    else this.observation?.succeeded(this.rowCount);
    this.options.onFree?.();
  }

  private async shut(): Promise<void> {
    const { spill } = this;
    this.spill = undefined;
    await this.free();
    await spill?.close();
    this.host.closed();
  }
}
