import type Pg from 'pg';

/** The part of the driver's connection that closes a statement, which its typings leave out. */
interface Wire {
  readonly parsedStatements: Record<string, string>;
  close(message: { type: 'S'; name: string }): void;
}

/** The names of one connection's prepared statements. The least recently used gives way to a new one. */
export class StatementNames {
  private readonly names = new Map<string, string>();
  /** A pooler may hand this client another's server connection, where the same name must not mean another statement. */
  private readonly prefix = `athanor_${crypto.randomUUID().slice(-12)}_`;
  private made = 0;
  private latest: string | undefined;

  constructor(
    private readonly client: Pg.Client,
    private readonly capacity: number,
  ) {}

  find(sql: string): string | undefined {
    const name = this.names.get(sql);
    if (name === undefined || name === this.latest) return name;
    this.names.delete(sql);
    this.names.set(sql, name);
    return (this.latest = name);
  }

  add(sql: string): string {
    if (this.names.size >= this.capacity) this.drop(this.names.keys().next().value!);
    this.names.set(sql, (this.latest = this.prefix + ++this.made));
    return this.latest;
  }

  /** The protocol's own message needs no round trip, and is accepted even in a failed transaction. */
  drop(sql: string): void {
    const name = this.names.get(sql)!;
    const wire = this.client.connection as unknown as Wire;
    this.names.delete(sql);
    delete wire.parsedStatements[name];
    wire.close({ type: 'S', name });
  }

  clear(): void {
    for (const sql of this.names.keys()) this.drop(sql);
  }
}
