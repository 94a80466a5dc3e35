import { onAbort } from '../concurrency/cancellation';
import type { DriverConnection } from '../driver/dialect';
import { invalidState, PoolTimeoutError } from '../driver/errors';

/** Every time is in milliseconds. */
export interface PoolOptions {
  /** The most connections open at once. The default is 10. */
  readonly max?: number;
  /** How many connections `idleTimeout` leaves open. The default is 0. */
  readonly min?: number;
  /** How long to wait for a connection. The default is 30,000. */
  readonly timeout?: number;
  /** Closes a connection that has been idle for this long. The default is 300,000; `Infinity` keeps it. */
  readonly idleTimeout?: number;
  /** Replaces a connection of this age, once it is idle. The default is `Infinity`. */
  readonly maxAge?: number;
  /** Tests a connection before lending it: always if true, or if it has been idle for this long. The default is false. */
  readonly prePing?: boolean | number;
  /**
   * What is undone when a connection comes back. `'transaction'`, the default, rolls back one that was left open.
   * `'session'` also forgets settings, temporary tables and locks, at the cost of a round trip.
   */
  readonly reset?: 'transaction' | 'session';
  /** Records the stack of each borrower, for the message of a timeout. It is slow. */
  readonly captureStacks?: boolean;
}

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

/** One connection's place in the pool. */
export interface Slot {
  readonly id: number;
  readonly connection: DriverConnection;
  readonly generation: number;
  readonly openedAt: number;
  /** When it was last lent or returned. */
  since: number;
  lent: boolean;
  holder: { describe(): string } | undefined;
}

/** What a pool cannot do by itself. */
export interface PoolHost {
  open(id: number): Promise<DriverConnection>;
  /** Readies a returned connection for its next borrower. Gives false if it cannot serve again. */
  clean(slot: Slot): Promise<boolean>;
  closed(slot: Slot): void;
}

interface Waiter {
  resolve(slot: Slot): void;
  reject(error: unknown): void;
}

/** How long a server may take over a ping, a reset or a goodbye. */
const PATIENCE = 3000;
const LONGEST_SWEEP_INTERVAL = 5000;
const HOLDERS_SHOWN = 20;

/** Lends connections, first come first served. */
export class Pool {
  private readonly slots = new Set<Slot>();
  /** The most recently used is last, and is lent first, so that spare ones grow old and close. */
  private idle: Slot[] = [];
  private readonly waiters = new Set<Waiter>();
  private opening = 0;
  /** Connections that are being pinged or cleaned, each of which will serve a waiter. */
  private readying = 0;
  private generation = 0;
  private lastId = 0;
  private readonly totals = { opened: 0, closed: 0, checkouts: 0, timeouts: 0 };
  private sweeper: ReturnType<typeof setInterval> | undefined;
  private disposal: Promise<void> | undefined;
  private onEmpty: (() => void) | undefined;
  private readonly pingAfter: number;

  constructor(
    private readonly host: PoolHost,
    readonly options: Required<PoolOptions>,
  ) {
    const { prePing } = options;
    this.pingAfter = prePing === false ? Infinity : prePing === true ? 0 : prePing;
  }

  get statistics(): PoolStatistics {
    const inUse = [...this.slots].filter(({ lent }) => lent).length;
    const { max } = this.options;
    return { max, size: this.size, idle: this.idle.length, inUse, waiting: this.waiting, ...this.totals };
  }

  get waiting(): number {
    return this.waiters.size;
  }

  /** Answers at once when a connection is idle. */
  acquire(signal?: AbortSignal, otherSignal?: AbortSignal): Slot | Promise<Slot> {
    if (this.disposal) throw disposedError();
    // While anyone waits, nothing is idle.
    const slot = this.idle[this.idle.length - 1];
    if (slot) {
      const now = performance.now();
      if (this.isUsable(slot, now) && now - slot.since < this.pingAfter) return this.lend(this.idle.pop()!, now);
    }
    return this.wait([signal, otherSignal].filter((given) => given !== undefined));
  }

  release(slot: Slot, broken: boolean): void {
    if (!slot.lent) return;
    const now = performance.now();
    slot.lent = false;
    slot.holder = undefined;
    if (broken || slot.connection.spent || !this.isUsable(slot, now)) this.discard(slot);
    else if (slot.connection.inTransaction || this.options.reset === 'session') this.ready(slot, this.host.clean(slot));
    else this.offer(slot, now);
  }

  /** Gives a lent connection away, and frees its place. */
  detach(slot: Slot): void {
    slot.lent = false;
    this.slots.delete(slot);
    this.serve();
  }

  /** Replaces every connection that is open now: idle ones at once, and the others when they come back. */
  invalidate(): void {
    this.generation++;
    for (const slot of this.idle.splice(0)) this.discard(slot);
  }

  /** One connection broke. Those of its time have probably gone the same way. */
  disconnected(slot: Slot): void {
    if (slot.generation === this.generation) this.invalidate();
  }

  /** Serves those who already wait, and closes each connection as it comes back. After `timeout`, the rest are cut. */
  dispose(timeout: number): Promise<void> {
    return (this.disposal ??= new Promise<void>((resolve) => {
      const timer = timeout === Infinity ? undefined : setTimeout(() => this.cut(), timeout);
      this.onEmpty = () => resolve(clearTimeout(timer));
      this.stopSweeping();
      for (const slot of this.idle.splice(0)) this.discard(slot);
      this.serve();
    }));
  }

  private get size(): number {
    return this.slots.size + this.opening;
  }

  private isUsable(slot: Slot, now: number): boolean {
    return slot.generation === this.generation && slot.connection.alive && now - slot.openedAt < this.options.maxAge;
  }

  private lend(slot: Slot, now: number): Slot {
    slot.lent = true;
    slot.since = now;
    slot.connection.setIdle?.(false);
    this.totals.checkouts++;
    return slot;
  }

  /** Hands a connection that is known to be good to the longest waiter, or lets it rest. */
  private offer(slot: Slot, now = performance.now()): void {
    if (this.waiters.size > 0) return this.firstWaiter().resolve(this.lend(slot, now));
    if (this.onEmpty) return this.discard(slot);
    slot.since = now;
    slot.connection.setIdle?.(true);
    this.idle.push(slot);
    this.sweeper ??= this.startSweeping();
  }

  private firstWaiter(): Waiter {
    return this.waiters.values().next().value!;
  }

  private wait(signals: readonly AbortSignal[]): Promise<Slot> {
    return new Promise((resolve, reject) => {
      for (const signal of signals) signal.throwIfAborted();
      const leave = (): void => {
        clearTimeout(timer);
        unsubscribe();
        this.waiters.delete(waiter);
      };
      const waiter: Waiter = {
        resolve: (slot) => (leave(), resolve(slot)),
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
      const slot = this.idle.pop()!;
      const now = performance.now();
      if (!this.isUsable(slot, now)) this.discard(slot);
      else if (now - slot.since < this.pingAfter) this.offer(slot, now);
      else if (this.waiters.size > this.readying) this.ready(slot, this.ping(slot));
      else return void this.idle.push(slot);
    }
    while (this.waiters.size > this.opening + this.readying && this.size < this.options.max) void this.open();
    if (this.size === 0) this.onEmpty?.();
  }

  private async open(): Promise<void> {
    const { generation } = this;
    const id = ++this.lastId;
    this.opening++;
    try {
      const connection = await this.host.open(id);
      this.opening--;
      const now = performance.now();
      const slot: Slot = { id, connection, generation, openedAt: now, since: now, lent: false, holder: undefined };
      this.slots.add(slot);
      this.totals.opened++;
      this.offer(slot, now);
    } catch (error) {
      this.opening--;
      if (this.waiters.size > this.opening + this.readying) this.firstWaiter().reject(error);
    }
    this.serve();
  }

  private async ping(slot: Slot): Promise<boolean> {
    try {
      await slot.connection.ping();
      return true;
    } catch {
      this.disconnected(slot);
      return false;
    }
  }

  private ready(slot: Slot, check: Promise<boolean>): void {
    this.readying++;
    void patiently(slot.connection, check).then((good) => {
      this.readying--;
      if (good && slot.generation === this.generation) this.offer(slot);
      else this.discard(slot);
      this.serve();
    });
  }

  /** The place stays taken until the connection has closed, so that the server never sees more than `max`. */
  private discard(slot: Slot): void {
    const { connection } = slot;
    void patiently(connection, (async () => connection.close())()).then(() => this.forget(slot));
  }

  private forget(slot: Slot): void {
    if (!this.slots.delete(slot)) return;
    this.totals.closed++;
    this.host.closed(slot);
    this.serve();
  }

  private cut(): void {
    for (const waiter of this.waiters) waiter.reject(disposedError());
    for (const slot of this.slots) {
      slot.lent = false;
      slot.connection.destroy();
      this.forget(slot);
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
    const done = this.idle.filter((slot) => {
      const leaves = !this.isUsable(slot, now) || (spare > 0 && now - slot.since >= idleTimeout);
      if (leaves) spare--;
      return leaves;
    });
    this.idle = this.idle.filter((slot) => !done.includes(slot));
    for (const slot of done) this.discard(slot);
    if (this.idle.length === 0) this.stopSweeping();
  }

  private timedOut(): Error {
    this.totals.timeouts++;
    const { max, timeout, captureStacks } = this.options;
    const now = performance.now();
    const lent = [...this.slots].filter(({ lent }) => lent).sort((a, b) => a.since - b.since);
    const lines = [
      `No connection became free in ${timeout} ms: ${lent.length} of ${max} in use, ${this.opening} being opened, ` +
        `${this.waiters.size} waiting.`,
      ...lent
        .slice(0, HOLDERS_SHOWN)
        .map(({ since, holder }) => `- held for ${Math.round(now - since)} ms by ${holder?.describe() ?? 'a call'}`),
      'A Session holds a connection from its first write until commit(), rollback() or close().' +
        (captureStacks ? '' : ' Set pool.captureStacks to see where each was borrowed.'),
    ];
    return new PoolTimeoutError(lines.join('\n'));
  }
}

function disposedError(): Error {
  return invalidState('The engine has been disposed. Create another with createEngine().');
}

/** Gives undefined if the work fails. A connection that does not answer in time is cut. */
export function patiently<T>(connection: DriverConnection, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const giveUp = (): void => resolve(void connection.destroy());
    const timer = setTimeout(giveUp, PATIENCE);
    void work.then(resolve, giveUp).finally(() => clearTimeout(timer));
  });
}
