/** An engine with no database, for tests of what would be sent. */
import { invalidOption, isPlainObject } from '@athanor/compiler';
import type { Dialect, DriverConnection, DriverRequest, DriverResult, KeyBehaviour } from '../driver/dialect';
import type { QueryEvent } from '../observe/events';
import type { EngineOptions } from '../pool/options';
import type { Runtime } from '../pool/runtime';
import { buildEngine, checkDialect } from './create-engine';
import { Engine } from './engine';

/** What the absent database says to a statement. */
export interface RecordedAnswer {
  /** Values as the driver would give them, in the order of the selected columns. An object's keys name the columns. */
  readonly rows?: readonly (readonly unknown[] | Readonly<Record<string, unknown>>)[];
  /** The default is the number of rows. */
  readonly rowCount?: number;
}

/** The options of `createRecordingEngine()`. */
export interface RecordingOptions extends EngineOptions {
  /** Answers a statement, or throws to fail it. Undefined leaves it to the default answer. */
  readonly respond?: (statement: QueryEvent) => RecordedAnswer | undefined | Promise<RecordedAnswer | undefined>;
}

/** An engine that sends nothing. Queries find no rows, writes succeed, and generated keys count up from 1. */
export class RecordingEngine extends Engine {
  /** What would have been sent, oldest first. Empty it whenever you like. */
  readonly statements: QueryEvent[] = [];

  /** @internal Use `createRecordingEngine()`. */
  constructor(runtime: Runtime) {
    super(runtime);
    this.on('query', (event) => void this.statements.push(event));
  }
}

class RecordingConnection implements DriverConnection {
  alive = true;
  inTransaction = false;
  readonly raw = undefined;

  constructor(
    private readonly respond: RecordingOptions['respond'],
    private readonly keys: { last: number },
  ) {}

  async execute(request: DriverRequest): Promise<DriverResult> {
    const { sql, params, control } = request;
    if (control === 'begin' || control === 'commit' || control === 'rollback') this.inTransaction = control === 'begin';
    const answer = await this.respond?.({ sql, params });
    if (!answer) return this.defaultAnswer(request);
    const { rows = [], rowCount = rows.length } = answer;
    const names = Object.keys(rows[0] ?? {});
    const arrays = rows.map((row) => (isPlainObject(row) ? names.map((name) => row[name]) : [...row]));
    return {
      rows: arrays,
      rowCount,
      describe: () => (request.columns ?? names).map((_, at) => ({ name: names[at] ?? '' })),
    };
  }

  transactionAfter(): 'open' {
    return 'open';
  }

  keyBehaviour(): KeyBehaviour {
    return { ascending: true, step: 1 };
  }

  ping(): void {}

  close(): void {
    this.alive = false;
  }

  destroy(): void {
    this.close();
  }

  private defaultAnswer({ sql, columns, size, readsOnly }: DriverRequest): DriverResult {
    const describe = (): { name: string }[] => (columns ?? []).map(() => ({ name: '' }));
    const rowCount = readsOnly || !columns ? 0 : Math.max(size ?? 1, 1);
    if (!columns || !sql.startsWith('INSERT')) return { rows: [], rowCount, describe };
    const insertId = this.keys.last + 1;
    this.keys.last += rowCount;
    const counts = columns.map(({ type }) => type?.kind === 'integer' || type?.kind === 'bigint');
    const rowAt = (_: unknown, at: number): unknown[] => counts.map((counted) => (counted ? insertId + at : null));
    return { rows: columns.length > 0 ? Array.from({ length: rowCount }, rowAt) : [], rowCount, insertId, describe };
  }
}

/**
 * Makes an engine that writes the dialect's SQL and records it, with no database and no driver.
 *
 * @example
 * const engine = createRecordingEngine(postgres());
 * await createAll(engine, [Customer]);
 * engine.statements.map(({ sql }) => sql);
 */
export function createRecordingEngine(dialect: Dialect, options: RecordingOptions = {}): RecordingEngine {
  checkDialect('createRecordingEngine()', dialect);
  const { respond, ...engineOptions } = options;
  if (respond !== undefined && typeof respond !== 'function') throw invalidOption('respond must be a function.');
  const keys = { last: 0 };
  const recording: Dialect = {
    ...dialect,
    detect: undefined,
    createDriver: () => ({
      connect: () => new RecordingConnection(respond, keys),
      classify: () => ({ kind: 'other' }),
    }),
  };
  return buildEngine(recording, engineOptions, (runtime) => new RecordingEngine(runtime));
}
