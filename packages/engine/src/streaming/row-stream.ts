import { checkOptions, checkWholeNumber } from '@athanor/compiler';
import { Deadline, type CancelOptions } from '../concurrency/cancellation';
import type { CursorOptions } from './cursor';
import { Queue } from '../concurrency/queue';

/** A `timeout` covers the whole stream, the time that its reader takes included. */
export interface StreamOptions extends CancelOptions {
  /** The rows fetched from the server at a time. The default is 1,000. */
  readonly chunkSize?: number;
}

/** Where a stream's rows come from. */
export interface ChunkSource<Chunk> {
  /** Gives undefined at the end. */
  read(): Promise<Chunk | undefined>;
  close(): Promise<void>;
}

export function mapChunks<From, To>(source: ChunkSource<From>, map: (chunk: From) => To): ChunkSource<To> {
  return { read: () => source.read().then((chunk) => chunk && map(chunk)), close: () => source.close() };
}

const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

/**
 * Rows that are fetched as they are read, for `for await`. Nothing is sent before the first is asked for. Leaving the loop,
 * in any way, frees the cursor and its connection. It can be read once.
 */
export class RowStream<Row> implements AsyncIterableIterator<Row>, AsyncDisposable {
  readonly #open: (options: CursorOptions) => Promise<ChunkSource<Row[]>>;
  readonly #options: StreamOptions;
  readonly #queue = new Queue();
  #source: ChunkSource<Row[]> | undefined;
  #deadline: Deadline | undefined;
  #rows: Row[] = [];
  #next = 0;
  #ended = false;
  #failure: { readonly error: unknown } | undefined;

  /** @internal Use `stream()`. */
  constructor(options: StreamOptions = {}, open: (options: CursorOptions) => Promise<ChunkSource<Row[]>>) {
    checkOptions('stream()', options, ['chunkSize', 'signal', 'timeout']);
    if (options.chunkSize !== undefined) checkWholeNumber('chunkSize', options.chunkSize, 1);
    this.#options = options;
    this.#open = open;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Gives the next row. */
  next(): Promise<IteratorResult<Row, undefined>> {
    if (this.#next < this.#rows.length && this.#queue.idle) return Promise.resolve(this.#take());
    return this.#queue.run(async () => ((await this.#fill()) ? this.#take() : DONE));
  }

  /** Closes the stream, as leaving a `for await` loop does. */
  async return(): Promise<IteratorResult<Row, undefined>> {
    await this.close();
    return DONE;
  }

  /** Gives the rows as arrays of at most `chunkSize`, which is quicker than one by one. */
  async *chunks(): AsyncIterableIterator<Row[]> {
    try {
      while (await this.#queue.run(() => this.#fill())) {
        const rows = this.#next === 0 ? this.#rows : this.#rows.slice(this.#next);
        this.#rows = [];
        yield rows;
      }
    } finally {
      await this.close();
    }
  }

  /** Frees the cursor. A loop does that by itself. */
  close(): Promise<void> {
    return this.#queue.run(() => this.#end());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #take(): IteratorYieldResult<Row> {
    return { done: false, value: this.#rows[this.#next++] };
  }

  /** Gives whether there is a row to take. */
  async #fill(): Promise<boolean> {
    try {
      while (this.#next >= this.#rows.length && !this.#ended && !this.#failure) {
        this.#source ??= await this.#start();
        const rows = await this.#source.read();
        if (rows) [this.#rows, this.#next] = [rows, 0];
        else await this.#end();
      }
    } catch (error) {
      this.#failure = { error };
    }
    const failure = this.#failure;
    if (!failure) return !this.#ended;
    this.#failure = undefined;
    await this.#end();
    throw failure.error;
  }

  #start(): Promise<ChunkSource<Row[]>> {
    const { chunkSize = 1000, signal, timeout } = this.#options;
    if (signal === undefined && timeout === undefined) return this.#open({ chunkSize });
    const deadline = (this.#deadline = new Deadline([signal], timeout));
    deadline.signal.throwIfAborted();
    // The connection is freed even if nobody asks for another row.
    deadline.signal.addEventListener('abort', () => {
      this.#failure = { error: deadline.signal.reason };
      this.#rows = [];
      this.#source?.close().catch(() => undefined);
      deadline.end();
    });
    return this.#open({ chunkSize, signal: deadline.signal });
  }

  async #end(): Promise<void> {
    const source = this.#source;
    this.#ended = true;
    this.#rows = [];
    this.#source = undefined;
    this.#deadline?.end();
    await source?.close();
  }
}
