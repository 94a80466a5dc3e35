import type { DriverRequest } from '../driver/dialect';
import { invalidState } from '../driver/errors';
import type { Cursor } from './cursor';

/** The cursors that depend on one connection, each with the number of savepoints that were made before it opened. */
export class OpenCursors {
  private readonly cursors = new Map<Cursor, number>();

  add(cursor: Cursor, savepoints: number): void {
    this.cursors.set(cursor, savepoints);
  }

  delete(cursor: Cursor): void {
    this.cursors.delete(cursor);
  }

  /** Buffers the cursors beside which the driver cannot send this request. */
  async bufferBlocking(request: DriverRequest): Promise<void> {
    for (const cursor of [...this.cursors.keys()]) if (!cursor.allows(request)) await cursor.buffer();
  }

  /** Buffers and forgets every cursor, so that none depends on the connection or its transaction. */
  async bufferAll(): Promise<void> {
    for (const cursor of [...this.cursors.keys()]) await cursor.buffer();
    this.cursors.clear();
  }

  /** Closes the cursors that were opened after this many savepoints. Their readers get an error. */
  async closeSince(savepoints: number, reason: string): Promise<void> {
    for (const [cursor, opened] of [...this.cursors]) {
      if (opened >= savepoints) await cursor.close(invalidState(`The stream cannot go on, because ${reason}.`));
    }
  }
}
