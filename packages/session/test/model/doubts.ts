/** The columns and relations that the manual allows to lag behind the database. Everything else must be true. */
import type { Handle } from './handle';

export class Doubts {
  private current = new Set<string>();
  /** For each open transaction or savepoint, the doubts that hold again if it is rolled back. */
  private readonly scopes = [new Set<string>()];

  /** `subject` is a field of the model's row, or a relation's name followed by `.value`. */
  has(handle: Handle, subject: string): boolean {
    return this.current.size > 0 && this.current.has(`${handle.label}.${subject}`);
  }

  /** For a doubt that the Session's own write causes, and that a rollback therefore removes. */
  add(handle: Handle, subject: string): void {
    this.current.add(`${handle.label}.${subject}`);
  }

  addLasting(handle: Handle, subject: string): void {
    for (const doubts of [this.current, ...this.scopes]) doubts.add(`${handle.label}.${subject}`);
  }

  remove(handle: Handle, subject: string): void {
    this.current.delete(`${handle.label}.${subject}`);
  }

  /** Makes an object's present doubts outlast any rollback. */
  keep(handle: Handle): void {
    const own = [...this.current].filter((key) => key.startsWith(`${handle.label}.`));
    for (const doubts of this.scopes) for (const key of own) doubts.add(key);
  }

  begin(): void {
    this.scopes.push(new Set(this.current));
  }

  end(): void {
    this.scopes.pop();
  }

  /** The objects that have left the Session keep what they showed, and so keep their doubts. */
  rollBack(outside: readonly Handle[]): void {
    for (const handle of outside) this.keep(handle);
    this.current = new Set(this.scopes.at(-1));
  }
}
