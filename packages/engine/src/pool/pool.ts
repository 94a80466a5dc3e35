import { awaitOrDestroy, closeOrDestroy, onAbort } from '../concurrency/cancellation';
import type { DriverConnection } from '../driver/dialect';
import { invalidState, PoolTimeoutError } from '../driver/errors';
import type { Cursor } from '../streaming/cursor';
import type { Connector } from './connector';
import type { PoolOptions } from './options';
import { PooledConnection, type ConnectionOwner } from './pooled-connection';
import type { CheckoutOptions, ExecutionHost } from './request';

/** The pool just now, and its totals since it was made. */
export interface PoolStatistics {
  readonly max: number;
  /** Connections of every state, also those being opened, tested or closed. */
  readonly size: number;
  readonly idle: number;
  readonly inUse: number;
  /** Calls that are waiting for a connection. */
  readonly waiting: number;
  readonly opened: number;
  readonly closed: number;
  readonly checkouts: number;
  readonly timeouts: number;
}

/** The pool's record of an open connection. Each checkout gets a new `PooledConnection`, so an old one cannot reach it. */
interface Entry {
  readonly id: number;
  readonly connection: DriverConnection;
  readonly owner: ConnectionOwner;
  readonly generation: number;
  readonly openedAt: number;
  /** When it was last lent or returned. */
  since: number;
  lent: boolean;
  borrower: PooledConnection | undefined;
  /** Where it was borrowed, under `captureStacks`. */
  stack: string;
}

interface Waiter {
  resolve(entry: Entry): void;
  reject(error: unknown): void;
}

const LONGEST_SWEEP_INTERVAL = 5000;
const HOLDERS_SHOWN = 20;

/** Lends connections, first come first served. An engine and its `withSchema` views share one pool. */
export class Pool {
  /** What must be closed with the pool, such as connections outside it. */
  readonly dependants = new Set<() => Promise<void>>();
  private readonly options: Required<PoolOptions>;
  private readonly streams = new Set<Cursor>();
  private readonly entries = new Set<Entry>();
  /** The most recently used is last, and is lent first, so that spare ones grow old and close. */
  private idle: Entry[] = [];
  private readonly waiters = new Set<Waiter>();
  private opening = 0;
  /** Connections that are being pinged or reset, each of which will serve a waiter. */
  private checking = 0;
  private generation = 0;
  private lastId = 0;
  private readonly totals = { opened: 0, closed: 0, checkouts: 0, timeouts: 0 };
  private sweeper: ReturnType<typeof setInterval> | undefined;
  private disposal: Promise<void> | undefined;
  private onEmpty: (() => void) | undefined;
  private readonly pingAfter: number;

  constructor(readonly connector: Connector) {
    const { pool } = connector.settings;
    this.options = { ...pool, max: Math.min(pool.max, connector.driver.maxConnections ?? Infinity) };
    const { prePing } = pool;
    this.pingAfter = prePing === false ? Infinity : prePing === true ? 0 : prePing;
  }

  get statistics(): PoolStatistics {
    const inUse = [...this.entries].filter(({ lent }) => lent).length;
    const { max } = this.options;
    return { max, size: this.size, idle: this.idle.length, inUse, waiting: this.waiters.size, ...this.totals };
  }

  get disposed(): boolean {
    return this.disposal !== undefined;
  }

  /** Returns at once, with no promise, when a connection is idle. */
  acquire(
    host: ExecutionHost,
    checkout: CheckoutOptions,
    signal?: AbortSignal,
  ): PooledConnection | Promise<PooledConnection> {
    if (this.disposal) throw disposedError();
    const stack = this.options.captureStacks ? stackOfCaller() : '';
    // While anyone waits, nothing is idle.
    const entry = this.idle[this.idle.length - 1];
    const now = performance.now();
    if (entry && this.isUsable(entry, now) && now - entry.since < this.pingAfter) {
      this.idle.pop();
      return this.checkOut(this.lend(entry, now), host, checkout, stack);
    }
    const waiting = this.wait([signal, checkout.signal].filter((given) => given !== undefined));
    this.freeStreamConnection();
    return waiting.then((lent) => this.checkOut(lent, host, checkout, stack));
  }

  /** Registers a cursor that has a connection to itself, until `removeStream`. */
  addStream(cursor: Cursor): void {
    this.streams.add(cursor);
    this.freeStreamConnection();
  }

  removeStream(cursor: Cursor): void {
    this.streams.delete(cursor);
  }

  /** Replaces every connection that is open now: idle ones at once, and the others when they come back. */
  invalidate(): void {
    this.generation++;
    for (const entry of this.idle.splice(0)) this.discard(entry);
  }

  /** Serves those who already wait, and closes each connection as it comes back. After `timeout`, the rest are cut. */
  dispose(timeout: number): Promise<void> {
    this.disposal ??= Promise.all([this.drain(timeout), ...Array.from(this.dependants, (end) => end())]).then(() =>
      this.connector.driver.dispose?.(),
    );
    return this.disposal;
  }

  private drain(timeout: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = timeout === Infinity ? undefined : setTimeout(() => this.cut(), timeout);
      this.onEmpty = () => resolve(clearTimeout(timer));
      this.stopSweeping();
      for (const entry of this.idle.splice(0)) this.discard(entry);
      this.serve();
    });
  }

  private checkOut(entry: Entry, host: ExecutionHost, checkout: CheckoutOptions, stack: string): PooledConnection {
    const { monitor } = this.connector;
    const connection = new PooledConnection(entry.connection, entry.owner, host, checkout);
    entry.borrower = connection;
    entry.stack = stack;
    if (monitor.listeners.used) monitor.report('checkout', { connectionId: entry.id });
    return connection;
  }

  private checkIn(entry: Entry, broken: boolean): void {
    if (!entry.lent) return;
    const { id, connection } = entry;
    const { monitor } = this.connector;
    const now = performance.now();
    if (monitor.listeners.used) monitor.report('checkin', { connectionId: id, duration: now - entry.since });
    entry.lent = false;
    entry.borrower = undefined;
    if (broken || connection.spent || !this.isUsable(entry, now)) this.discard(entry);
    else if (connection.inTransaction || this.options.reset === 'session')
      this.offerAfter(entry, this.connector.reset(id, connection));
    else this.offer(entry, now);
  }

  /** Gives a lent connection away, and frees its place. */
  private detach(entry: Entry): void {
    entry.lent = false;
    this.entries.delete(entry);
    this.serve();
  }

  private disconnected(entry: Entry, error: Error): void {
    if (this.disposal) return;
    this.connector.monitor.log('warn', `Connection ${entry.id} was lost: ${error.message}`, { connectionId: entry.id });
    this.invalidateGeneration(entry);
  }

  /** When one connection breaks, those that were open at the same time have probably broken too. */
  private invalidateGeneration({ generation }: Entry): void {
    if (generation === this.generation) this.invalidate();
  }

  /** When streams hold every connection, the waiter may be the loop that reads one. So the oldest buffers its rows. */
  private freeStreamConnection(): void {
    if (this.streams.size < this.options.max || this.waiters.size === 0) return;
    const [oldest] = this.streams;
    this.streams.delete(oldest);
    void oldest.buffer();
  }

  private get size(): number {
    return this.entries.size + this.opening;
  }

  private isUsable(entry: Entry, now: number): boolean {
    return entry.generation === this.generation && entry.connection.alive && now - entry.openedAt < this.options.maxAge;
  }

  private lend(entry: Entry, now: number): Entry {
    entry.lent = true;
    entry.since = now;
    entry.connection.setIdle?.(false);
    this.totals.checkouts++;
    return entry;
  }

  /** Hands a connection that is known to be good to the longest waiter, or makes it idle. */
  private offer(entry: Entry, now = performance.now()): void {
    if (this.waiters.size > 0) return this.firstWaiter().resolve(this.lend(entry, now));
    if (this.onEmpty) return this.discard(entry);
    entry.since = now;
    entry.connection.setIdle?.(true);
    this.idle.push(entry);
    this.sweeper ??= this.startSweeping();
  }

  private firstWaiter(): Waiter {
    return this.waiters.values().next().value!;
  }

  private wait(signals: readonly AbortSignal[]): Promise<Entry> {
    return new Promise((resolve, reject) => {
      for (const signal of signals) signal.throwIfAborted();
      const leave = (): void => {
        clearTimeout(timer);
        unsubscribe();
        this.waiters.delete(waiter);
      };
      const waiter: Waiter = {
        resolve: (entry) => (leave(), resolve(entry)),
        reject: (error) => (leave(), reject(error)),
      };
      const abort = (): void => waiter.reject(signals.find(({ aborted }) => aborted)!.reason);
      const { timeout } = this.options;
      const timer = timeout === Infinity ? undefined : setTimeout(() => waiter.reject(this.timedOut()), timeout);
      const unsubscribe = onAbort(signals, abort);
      this.waiters.add(waiter);
      this.serve();
    });
  }

  /** Starts whatever will give each waiter a connection. */
  private serve(): void {
    while (this.waiters.size > 0 && this.idle.length > 0) {
      const entry = this.idle.pop()!;
      const now = performance.now();
      if (!this.isUsable(entry, now)) this.discard(entry);
      else if (now - entry.since < this.pingAfter) this.offer(entry, now);
      else if (this.waiters.size > this.checking) this.offerAfter(entry, this.ping(entry));
      else return void this.idle.push(entry);
    }
    while (this.waiters.size > this.opening + this.checking && this.size < this.options.max) void this.open();
    if (this.size === 0) this.onEmpty?.();
  }

  private async open(): Promise<void> {
    const { generation } = this;
    const id = ++this.lastId;
    this.opening++;
    try {
      const connection = await this.connector.open(id);
      this.opening--;
      const now = performance.now();
      const owner: ConnectionOwner = {
        release: (broken) => this.checkIn(entry, broken),
        detach: () => this.detach(entry),
        disconnected: (error) => this.disconnected(entry, error),
      };
      const entry: Entry = {
        id,
        connection,
        owner,
        generation,
        openedAt: now,
        since: now,
        lent: false,
        borrower: undefined,
        stack: '',
      };
      this.entries.add(entry);
      this.totals.opened++;
      this.offer(entry, now);
    } catch (error) {
      this.opening--;
      if (this.waiters.size > this.opening + this.checking) this.firstWaiter().reject(error);
    }
    this.serve();
  }

  private async ping(entry: Entry): Promise<boolean> {
    try {
      await entry.connection.ping();
      return true;
    } catch {
      this.invalidateGeneration(entry);
      return false;
    }
  }

  /** Offers the connection once a ping or a reset has succeeded, and otherwise discards it. */
  private offerAfter(entry: Entry, check: Promise<boolean>): void {
    this.checking++;
    void awaitOrDestroy(entry.connection, check).then((good) => {
      this.checking--;
      if (good && entry.generation === this.generation) this.offer(entry);
      else this.discard(entry);
      this.serve();
    });
  }

  /** The place stays taken until the connection has closed, so that the server never sees more than `max`. */
  private discard(entry: Entry): void {
    void closeOrDestroy(entry.connection).then(() => this.forget(entry));
  }

  private forget(entry: Entry): void {
    if (!this.entries.delete(entry)) return;
    this.totals.closed++;
    this.connector.monitor.report('close', { connectionId: entry.id });
    this.serve();
  }

  private cut(): void {
    for (const waiter of this.waiters) waiter.reject(disposedError());
    for (const entry of this.entries) {
      entry.lent = false;
      entry.connection.destroy();
      this.forget(entry);
    }
    this.onEmpty!();
  }

  private startSweeping(): ReturnType<typeof setInterval> {
    const { idleTimeout, maxAge } = this.options;
    return setInterval(() => this.sweep(), Math.min(idleTimeout / 2, maxAge / 2, LONGEST_SWEEP_INTERVAL)).unref();
  }

  private stopSweeping(): void {
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }

  private sweep(): void {
    const { idleTimeout, min } = this.options;
    const now = performance.now();
    let spare = this.idle.length + this.statistics.inUse - min;
    const done = this.idle.filter((entry) => {
      const leaves = !this.isUsable(entry, now) || (spare > 0 && now - entry.since >= idleTimeout);
      if (leaves) spare--;
      return leaves;
    });
    this.idle = this.idle.filter((entry) => !done.includes(entry));
    for (const entry of done) this.discard(entry);
    if (this.idle.length === 0) this.stopSweeping();
  }

  private timedOut(): Error {
    this.totals.timeouts++;
    const { max, timeout, captureStacks } = this.options;
    const now = performance.now();
    const lent = [...this.entries].filter(({ lent }) => lent).sort((a, b) => a.since - b.since);
    const lines = [
      `No connection became free in ${timeout} ms: ${lent.length} of ${max} in use, ${this.opening} being opened, ` +
        `${this.waiters.size} waiting.`,
      ...lent
        .slice(0, HOLDERS_SHOWN)
        .map(
          ({ since, borrower, stack }) =>
            `- held for ${Math.round(now - since)} ms by ${borrower ? borrower.describe() + stack : 'a call'}`,
        ),
      'A Session holds a connection from its first write until commit(), rollback() or close().' +
        (captureStacks ? '' : ' Set pool.captureStacks to see where each was borrowed.'),
    ];
    return new PoolTimeoutError(lines.join('\n'));
  }
}

function disposedError(): Error {
  return invalidState('The engine has been disposed. Create another with createEngine().');
}

function stackOfCaller(): string {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 30;
  const { stack = '' } = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return stack.replace(/^.*\n.*/, '');
}
