import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';

const CHUNKS_IN_MEMORY = 4;

/** Chunks of rows that were read ahead of their reader. Past a few, they wait in a private file that has no name. */
export class Spill {
  private readonly memory: unknown[][][] = [];
  private readonly lengths: number[] = [];
  private file: FileHandle | undefined;
  private taken = 0;
  private position = 0;

  async add(rows: unknown[][]): Promise<void> {
    if (!this.file && this.memory.length < CHUNKS_IN_MEMORY) return void this.memory.push(rows);
    if (!this.file) {
      const path = join(tmpdir(), `athanor-stream-${crypto.randomUUID()}`);
      this.file = await open(path, 'ax+', 0o600);
      await unlink(path);
    }
    const bytes = serialize(rows);
    await this.file.appendFile(bytes);
    this.lengths.push(bytes.length);
  }

  /** Gives the oldest chunk, or no rows when there is none. */
  async take(): Promise<unknown[][]> {
    if (this.memory.length > 0) return this.memory.shift()!;
    if (this.taken === this.lengths.length) return [];
    const bytes = Buffer.allocUnsafe(this.lengths[this.taken++]);
    for (let filled = 0; filled < bytes.length;) {
      const { bytesRead } = await this.file!.read(bytes, filled, bytes.length - filled, this.position);
      if (bytesRead === 0) throw new Error('The temporary file of a stream was cut short.');
      filled += bytesRead;
      this.position += bytesRead;
    }
    return deserialize(bytes) as unknown[][];
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}
