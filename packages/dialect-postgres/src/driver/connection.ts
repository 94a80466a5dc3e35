/** One connection through node-postgres. */
import { AthanorError, quoteWith } from '@athanor/compiler';
import {
  looksLikeQuery,
  withoutPreamble,
  type DriverConnection,
  type DriverCursor,
  type DriverRequest,
  type DriverResult,
  type KeyBehaviour,
  type KeyQuestion,
} from '@athanor/engine';
import type Pg from 'pg';
import { requestCancel } from './cancel';
import { Copy, copyRequest } from './copy';
import { CopyCursor, DeclaredCursor, type CursorHost } from './cursors';
import { ASCENDING_KEY_SQL, nameInSchema } from '../sql/keys';
import { describeField } from './results';
import type { PostgresSettings } from './settings';
import { StatementNames } from './statement-names';

/** A prepared statement may settle on a plan that assumes short lists, and that is quadratic for long ones. */
const MAX_PREPARED_SIZE = 32;
/** Poolers carry these two over to whichever server connection a client gets. */
const CARRIED_SETUP = "SET TIME ZONE 'UTC'; SET datestyle = 'ISO'";
const OTHER_SETUP = "SET extra_float_digits = 3; SET intervalstyle = 'postgres'; SET lc_monetary = 'C'";
const OTHER_SETUP_HOLDS =
  "SELECT current_setting('extra_float_digits')::int > 0 AND current_setting('intervalstyle') = 'postgres' " +
  "AND 1234.5::money::text = '$1,234.50'";
/** DISCARD ALL, but for the prepared statements. */
const RESET =
  'CLOSE ALL; SET SESSION AUTHORIZATION DEFAULT; RESET ALL; UNLISTEN *; SELECT pg_advisory_unlock_all(); ' +
  'DISCARD TEMP; DISCARD SEQUENCES';
const SCHEMA_CHANGES = new Set(['CREATE', 'ALTER', 'DROP']);
/** Errors that a statement prepared against an older schema can give. */
const OUTDATED = /^(?:0A000|26000|42)/;

/** What the connections of one engine have learnt about the schema. It is replaced when one of them changes that. */
export interface Shared {
  schema: { readonly ascendingKeys: Set<string> };
}

export class PostgresConnection implements DriverConnection, CursorHost {
  alive = true;
  spent = false;
  readonly copyRequest = copyRequest;
  /** As the server last reported it: idle, in a transaction, or in a failed one. */
  private status = 'I';
  /** Set from an error until the server has said what became of the transaction. */
  private settling: { readonly done: Promise<void>; resolve(): void } | undefined;
  private readonly names: StatementNames;
  private preparedFor: Shared['schema'];
  private cursors = 0;
  private copy: Copy | undefined;

  constructor(
    private readonly pg: typeof Pg,
    readonly client: Pg.Client,
    private readonly shared: Shared,
    readonly settings: PostgresSettings,
  ) {
    this.preparedFor = shared.schema;
    this.names = new StatementNames(client, settings.maxStatements);
    const settle = (): void => {
      this.settling?.resolve();
      this.settling = undefined;
    };
    const die = (): void => ((this.alive = false), settle());
    client.on('error', die).on('end', die);
    client.connection.on('readyForQuery', ({ status }: { status: string }) => ((this.status = status), settle()));
    client.connection.on('errorMessage', () => {
      let resolve!: () => void;
      this.settling ??= { done: new Promise((done) => (resolve = done)), resolve };
    });
  }

  get raw(): Pg.Client {
    return this.client;
  }

  get inTransaction(): boolean {
    return this.status !== 'I';
  }

  async setUp(): Promise<void> {
    const { pooler, searchPath } = this.settings;
    const path = searchPath?.map((name) => quoteWith('"', name)).join(', ');
    const steps = [CARRIED_SETUP, pooler ? OTHER_SETUP_HOLDS : OTHER_SETUP, path && `SET search_path = ${path}`];
    const { rows } = await this.execute({ sql: steps.filter(Boolean).join('; '), params: [] });
    if (!pooler || rows[0][0]) return;
    throw new AthanorError(
      'UNSUPPORTED',
      'Values would be misread under the settings of this role, and a pooler does not keep others. Run ALTER ROLE … SET ' +
        "for each of extra_float_digits = 3, intervalstyle = 'postgres' and lc_monetary = 'C'.",
    );
  }

  async execute(request: DriverRequest): Promise<DriverResult> {
    const { sql, params, size = 0 } = request;
    if (request.input) return this.copyIn(request);
    const named = request.reusable && size <= MAX_PREPARED_SIZE && this.settings.maxStatements > 0;
    if (named && this.preparedFor !== this.shared.schema) {
      this.names.clear();
      this.preparedFor = this.shared.schema;
    }
    const known = named ? this.names.find(sql) : undefined;
    const name = named ? (known ?? this.names.add(sql)) : undefined;
    try {
      const answer = await this.client.query({ name, text: sql, values: params as unknown[], rowMode: 'array' });
      return this.resultOf(answer, request);
    } catch (error) {
      await this.settling?.done;
      if (!name || !this.alive || !OUTDATED.test((error as { code?: string }).code ?? '')) throw error;
      this.names.drop(sql);
      if (!known) throw error;
      // Someone else has changed the schema, so every connection's statements are in doubt.
      this.shared.schema = { ascendingKeys: new Set() };
      if (this.inTransaction) throw error;
      return this.execute(request);
    }
  }

  async failed(): Promise<boolean> {
    await this.settling?.done;
    return this.status === 'E';
  }

  async transactionAfter(): Promise<'open' | 'failed' | 'ended'> {
    if (await this.failed()) return 'failed';
    return this.inTransaction ? 'open' : 'ended';
  }

  async keyBehaviour({ column, schema }: KeyQuestion): Promise<KeyBehaviour> {
    const { ascendingKeys } = this.shared.schema;
    const table = nameInSchema(schema, column.table.name);
    const key = `${table}.${column.name}`;
    // Only good news is kept: the table may not exist yet.
    if (!ascendingKeys.has(key) && (await this.client.query(ASCENDING_KEY_SQL, [table, column.name])).rows.length > 0)
      ascendingKeys.add(key);
    return { ascending: ascendingKeys.has(key) };
  }

  async openCursor(request: DriverRequest): Promise<DriverCursor | undefined> {
    const { sql, output, readsOnly } = request;
    if (output) return new CopyCursor(this, sql);
    const declarable =
      /^(?:select|with|values|table)\b/i.test(withoutPreamble(sql)) && (readsOnly || looksLikeQuery(sql));
    return declarable ? DeclaredCursor.open(this, `athanor_cursor_${++this.cursors}`, request) : undefined;
  }

  cancel(): Promise<void> {
    this.spent = true;
    this.copy?.stop();
    return requestCancel(this.client);
  }

  async ping(): Promise<void> {
    await this.client.query('SELECT 1');
  }

  async reset(): Promise<void> {
    if (this.settings.pooler) return;
    await this.client.query(RESET);
    await this.setUp();
  }

  setIdle(idle: boolean): void {
    const socket = this.client.connection.stream as unknown as Partial<Record<'ref' | 'unref', () => void>>;
    socket[idle ? 'unref' : 'ref']?.();
  }

  async close(): Promise<void> {
    if (!this.alive) return this.destroy();
    this.alive = false;
    await this.client.end();
  }

  destroy(): void {
    this.alive = false;
    this.client.connection.stream.destroy();
  }

  private async copyIn({ sql, input }: DriverRequest): Promise<DriverResult> {
    const copy = (this.copy = this.client.query(new Copy(sql, { source: input })));
    try {
      return { rows: [], rowCount: await copy.done, describe: () => [] };
    } catch (error) {
      await this.settling?.done;
      if (!copy.sourceFailure) throw error;
      const message = 'The source of the COPY failed, so none of its rows were stored.';
      throw new AthanorError('COPY_SOURCE_FAILED', message, { cause: copy.sourceFailure.error });
    } finally {
      this.copy = undefined;
    }
  }

  private resultOf(answer: Pg.QueryArrayResult | Pg.QueryArrayResult[], { control }: DriverRequest): DriverResult {
    const results = Array.isArray(answer) ? answer : [answer];
    if (results.some(({ command }) => SCHEMA_CHANGES.has(command))) this.shared.schema = { ascendingKeys: new Set() };
    const { rows, rowCount, command, fields } = results[results.length - 1];
    if ((control === 'commit' || control === 'prepare') && command === 'ROLLBACK')
      throw new AthanorError(
        'COMMIT_REFUSED',
        'PostgreSQL rolled the transaction back, because a statement in it failed.',
      );
    return { rows, rowCount: rowCount ?? rows.length, describe: () => fields.map((f) => describeField(this.pg, f)) };
  }
}
