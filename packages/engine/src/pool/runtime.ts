import { CompileCache, describeValue, invalidOption, isPlainObject } from '@athanor/compiler';
import { PooledConnection } from './pooled-connection';
import type { EngineCore } from './connector';
import type { Cursor, CursorOptions } from '../streaming/cursor';
import type { Dialect, Driver } from '../driver/dialect';
import type { CheckoutOptions, CursorQuery, ExecutionHost } from './request';
import type { Monitor } from '../observe/monitor';
import type { Pool, Slot } from './pool';

/**
 * Where tables are. A name is the schema of the tables that declare none. An object maps declared schemas to real ones,
 * with `''` for the tables that declare none.
 */
export type SchemaChoice = string | Readonly<Record<string, string>>;

/** Each view has compiled statements of its own, so only the most recent are kept. */
const MAX_VIEWS = 100;
const SOME_CALL: CheckoutOptions = { label: 'a call on the engine' };

const views = new WeakMap<EngineCore, Map<string, Runtime>>();

function schemaMapOf(choice: SchemaChoice): Record<string, string> {
  const map = typeof choice === 'string' ? { '': choice } : choice;
  if (isPlainObject(map) && Object.values(map).every((name) => typeof name === 'string' && name !== '')) return map;
  throw invalidOption(
    `schema must be a name, or an object of names, none of them empty, but got ${describeValue(choice)}.`,
  );
}

/** The working parts of an engine, which `Session` uses and programs do not. */
export class Runtime implements ExecutionHost {
  readonly driver: Driver;
  readonly monitor: Monitor;
  readonly pageSize: number;
  readonly batching: boolean;
  readonly statementTimeout: number;
  /** The core's dialect that `compiled` was made for. It changes once, when the server's version is learnt. */
  private base: Dialect | undefined;
  private compiled!: CompileCache;

  constructor(
    readonly core: EngineCore,
    private readonly schemaMap?: Readonly<Record<string, string>>,
  ) {
    this.driver = core.driver;
    this.monitor = core.monitor;
    this.pageSize = core.settings.pageSize;
    this.batching = core.settings.batching;
    this.statementTimeout = core.settings.statementTimeout;
  }

  /** Whether the dialect is final. Until it is, `prepareDialect` must be awaited before anything is compiled. */
  get ready(): boolean {
    return this.core.ready;
  }

  get pool(): Pool {
    return this.core.pool;
  }

  get cache(): CompileCache {
    const { dialect, settings } = this.core;
    if (this.base === dialect) return this.compiled;
    const { schemaMap } = this;
    this.base = dialect;
    return (this.compiled = new CompileCache(schemaMap ? { ...dialect, schemaMap } : dialect, settings.cacheSize));
  }

  get dialect(): Dialect {
    return this.cache.dialect as Dialect;
  }

  /** The same connections, with tables in other schemas. */
  withSchema(choice: SchemaChoice): Runtime {
    const schemaMap = { ...this.schemaMap, ...schemaMapOf(choice) };
    const key = JSON.stringify(schemaMap);
    let recent = views.get(this.core);
    if (!recent) views.set(this.core, (recent = new Map()));
    const view = recent.get(key) ?? new Runtime(this.core, schemaMap);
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

  /** Answers at once when a connection is idle. */
  borrow(checkout: CheckoutOptions = SOME_CALL, signal?: AbortSignal): PooledConnection | Promise<PooledConnection> {
    const { pool } = this.core;
    const stack = pool.options.captureStacks ? stackOfCaller() : undefined;
    const slot = pool.acquire(signal, checkout.signal);
    if (!('then' in slot)) return this.lend(slot, checkout, stack);
    this.core.relieve();
    return slot.then((ready) => this.lend(ready, checkout, stack));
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
    const { streams } = this.core;
    const connection = await this.borrow({ ...checkout, label: `a stream of ${checkout.label}` }, options.signal);
    let cursor: Cursor | undefined;
    const onFree = (): void => {
      if (cursor) streams.delete(cursor);
      connection.release();
    };
    try {
      cursor = await connection.openCursor(query, { ...options, onFree });
    } catch (error) {
      onFree();
      throw error;
    }
    streams.add(cursor);
    this.core.relieve();
    return cursor;
  }

  private lend(slot: Slot, checkout: CheckoutOptions, stack: string | undefined): PooledConnection {
    const connection = new PooledConnection(this, slot, this.core, checkout);
    connection.stack = stack;
    if (this.monitor.listeners.used) this.monitor.report('checkout', { connectionId: slot.id });
    return connection;
  }
}

function stackOfCaller(): string {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 30;
  const { stack = '' } = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return stack.replace(/^.*\n.*/, '');
}
