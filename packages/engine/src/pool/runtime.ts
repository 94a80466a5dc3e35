import { CompileCache, describeValue, invalidOption, isPlainObject } from '@athanor/compiler';
import type { Dialect, Driver } from '../driver/dialect';
import type { Monitor } from '../observe/monitor';
import type { Cursor, CursorOptions } from '../streaming/cursor';
import type { Pool } from './pool';
import type { PooledConnection } from './pooled-connection';
import type { CheckoutOptions, CursorQuery, ExecutionHost } from './request';

/**
 * Where tables are. A name is the schema of the tables that declare none. An object maps declared schemas to real ones,
 * with `''` for the tables that declare none.
 */
export type SchemaChoice = string | Readonly<Record<string, string>>;

/** Each view has compiled statements of its own, so only the most recent are kept. */
const MAX_VIEWS = 100;
const SOME_CALL: CheckoutOptions = { label: 'a call on the engine' };

const views = new WeakMap<Pool, Map<string, Runtime>>();

function schemaMapOf(choice: SchemaChoice): Record<string, string> {
  const map = typeof choice === 'string' ? { '': choice } : choice;
  if (isPlainObject(map) && Object.values(map).every((name) => typeof name === 'string' && name !== '')) return map;
  throw invalidOption(
    `schema must be a name, or an object of names, none of them empty, but got ${describeValue(choice)}.`,
  );
}

/** The inside of an `Engine`, for the packages that build on it: a pool, a schema map and the statements compiled for it. */
export class Runtime implements ExecutionHost {
  readonly driver: Driver;
  readonly monitor: Monitor;
  readonly pageSize: number;
  readonly batching: boolean;
  readonly statementTimeout: number;
  private compileCache: CompileCache | undefined;
  /** The dialect that `compileCache` was made for. The connector's changes once, when the server's version is learnt. */
  private cachedDialect: Dialect | undefined;

  constructor(
    readonly pool: Pool,
    private readonly schemaMap?: Readonly<Record<string, string>>,
  ) {
    const { driver, monitor, settings } = pool.connector;
    this.driver = driver;
    this.monitor = monitor;
    this.pageSize = settings.pageSize;
    this.batching = settings.batching;
    this.statementTimeout = settings.statementTimeout;
  }

  /** Whether the dialect is final. Until it is, `prepareDialect` must be awaited before anything is compiled. */
  get ready(): boolean {
    return this.pool.connector.ready;
  }

  get cache(): CompileCache {
    const { dialect, settings } = this.pool.connector;
    if (!this.compileCache || this.cachedDialect !== dialect) {
      const { schemaMap } = this;
      this.compileCache = new CompileCache(schemaMap ? { ...dialect, schemaMap } : dialect, settings.cacheSize);
      this.cachedDialect = dialect;
    }
    return this.compileCache;
  }

  get dialect(): Dialect {
    return this.cache.dialect as Dialect;
  }

  /** The same connections, with tables in other schemas. */
  withSchema(choice: SchemaChoice): Runtime {
    const schemaMap = { ...this.schemaMap, ...schemaMapOf(choice) };
    const key = JSON.stringify(schemaMap);
    const recent = views.get(this.pool) ?? new Map<string, Runtime>();
    views.set(this.pool, recent);
    const view = recent.get(key) ?? new Runtime(this.pool, schemaMap);
    recent.delete(key);
    recent.set(key, view);
    if (recent.size > MAX_VIEWS) recent.delete(recent.keys().next().value!);
    return view;
  }

  /** Another engine's connections, with this one's schemas. */
  withSchemaOf(other: Runtime): Runtime {
    return other.schemaMap ? this.withSchema(other.schemaMap) : this;
  }

  /** Connects once, so that the dialect can learn the server's version. */
  async prepareDialect(signal?: AbortSignal): Promise<void> {
    if (!this.ready) (await this.borrow(SOME_CALL, signal)).release();
  }

  /** Returns at once, with no promise, when a connection is idle. */
  borrow(checkout: CheckoutOptions = SOME_CALL, signal?: AbortSignal): PooledConnection | Promise<PooledConnection> {
    return this.pool.acquire(this, checkout, signal);
  }

  /** Borrows a connection for one piece of work. */
  async using<T>(
    work: (connection: PooledConnection) => Promise<T>,
    checkout?: CheckoutOptions,
    signal?: AbortSignal,
  ): Promise<T> {
    const borrowed = this.borrow(checkout, signal);
    const connection = 'then' in borrowed ? await borrowed : borrowed;
    try {
      const result = await work(connection);
      connection.checkAutocommitted();
      return result;
    } finally {
      connection.release();
    }
  }

  /** Borrows a connection for as long as a cursor needs it. */
  async openCursor(query: CursorQuery, options: CursorOptions, checkout: CheckoutOptions = SOME_CALL): Promise<Cursor> {
    const connection = await this.borrow({ ...checkout, label: `a stream of ${checkout.label}` }, options.signal);
    let cursor: Cursor | undefined;
    const onFree = (): void => {
      if (cursor) this.pool.removeStream(cursor);
      connection.release();
    };
    try {
      cursor = await connection.openCursor(query, { ...options, onFree });
    } catch (error) {
      onFree();
      throw error;
    }
    this.pool.addStream(cursor);
    return cursor;
  }
}
