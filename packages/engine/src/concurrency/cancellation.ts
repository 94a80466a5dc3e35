/** Stops statements on the server when a signal or a timeout says so. */
import { describeValue, invalidOption } from '@athanor/compiler';
import type { DriverConnection } from '../driver/dialect';
import { QueryTimeoutError } from '../driver/errors';

/** A request that reaches the server before its statement does is ignored, so it is repeated. */
const REPEAT_AFTER = 200;
/** How long a statement may go on after it was cancelled, before its connection is cut. */
const GRACE = 3000;
/** How long a server may take to answer a ping, a reset or a close. */
const HOUSEKEEPING_TIMEOUT = 3000;
/** The most that a timer can wait. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** What any call that reaches the database can be stopped by. */
export interface CancelOptions {
  /** Stops the call, also on the server. It then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Milliseconds after which the call is stopped, waiting for a connection included, with a `QueryTimeoutError`. */
  readonly timeout?: number;
}

export function checkSignal(signal: unknown): void {
  if (signal === undefined || typeof (signal as AbortSignal | null)?.throwIfAborted === 'function') return;
  throw invalidOption(`signal must be an AbortSignal, such as controller.signal, but got ${describeValue(signal)}.`);
}

export function checkDuration(what: string, value: unknown, least = 1): number {
  if (value === Infinity || (typeof value === 'number' && value >= least && value <= LONGEST_DELAY)) return value;
  throw invalidOption(`${what} must be a number of milliseconds from ${least} to ${LONGEST_DELAY}, or Infinity.`);
}

const abortHandlers = new WeakMap<AbortSignal, Set<() => void>>();

function dispatchAbort(this: AbortSignal): void {
  for (const handler of [...abortHandlers.get(this)!]) handler();
}

/**
 * Calls `handler` when any of the signals is aborted, and gives a function that stops that. Each signal gets one listener
 * however many calls share it, since Node warns of a leak from the eleventh on.
 */
export function onAbort(signals: readonly (AbortSignal | undefined)[], handler: () => void): () => void {
  const given = signals.filter((signal) => signal !== undefined);
  for (const signal of given) {
    if (!abortHandlers.has(signal)) abortHandlers.set(signal, new Set());
    if (abortHandlers.get(signal)!.add(handler).size === 1) signal.addEventListener('abort', dispatchAbort);
  }
  return () => {
    for (const signal of given) {
      const handlers = abortHandlers.get(signal)!;
      if (handlers.delete(handler) && handlers.size === 0) signal.removeEventListener('abort', dispatchAbort);
    }
  };
}

/** One signal for several, and for a timeout. It must be ended, or a long-lived signal would keep it for ever. */
export class Deadline {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  private readonly timer: ReturnType<typeof setTimeout> | undefined;
  private readonly unsubscribe: () => void;

  constructor(
    private readonly sources: readonly (AbortSignal | undefined)[],
    timeout = Infinity,
  ) {
    checkDuration('timeout', timeout);
    sources.forEach(checkSignal);
    this.unsubscribe = onAbort(sources, this.follow);
    this.follow();
    if (timeout !== Infinity)
      this.timer = setTimeout(() => this.controller.abort(new QueryTimeoutError(timeout)), timeout);
  }

  end(): void {
    clearTimeout(this.timer);
    this.unsubscribe();
  }

  private readonly follow = (): void => {
    const aborted = this.sources.find((source) => source?.aborted);
    if (aborted) this.controller.abort(aborted.reason);
  };
}

/** Runs a call with its `timeout`, if it has one, turned into a part of its signal. */
export function withTimeout<Options extends CancelOptions, T>(
  options: Options | undefined,
  call: (options: Omit<Options, 'timeout'> | undefined) => Promise<T>,
): Promise<T> {
  if (!options || typeof options !== 'object' || !('timeout' in options || 'signal' in options)) return call(options);
  return (async () => {
    const { timeout, ...rest } = options;
    checkSignal(options.signal);
    if (timeout === undefined) return call(rest);
    const deadline = new Deadline([options.signal], timeout);
    try {
      return await call({ ...rest, signal: deadline.signal });
    } finally {
      deadline.end();
    }
  })();
}

/** Asks the server to stop a connection's statement, until `end` says that it is over. */
export class Canceller {
  private over = false;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private request: Promise<void> | undefined;

  constructor(private readonly connection: Pick<DriverConnection, 'cancel'>) {}

  start(delay = 0): void {
    if (delay > 0) this.timer = setTimeout(() => this.start(), delay);
    else {
      // A request that fails is tried again, like one that came too early.
      const repeat = (): void => void (this.over || this.start(REPEAT_AFTER));
      this.request = this.connection.cancel?.().then(repeat, repeat);
    }
  }

  /** Resolves once no request is on its way, so that none can stop a later statement. */
  async end(): Promise<void> {
    this.over = true;
    clearTimeout(this.timer);
    await this.request;
  }
}

/** Watches over one request to a connection. */
export class CancelWatch {
  private readonly deadline: Deadline;
  private readonly canceller: Canceller;
  private cutter: ReturnType<typeof setTimeout> | undefined;
  private onCut: (() => void) | undefined;
  /** Whether the connection was cut because the server did not respond. */
  cut = false;

  constructor(connection: DriverConnection, signals: readonly (AbortSignal | undefined)[], timeout: number) {
    this.deadline = new Deadline(signals, timeout);
    this.canceller = new Canceller(connection);
    this.deadline.signal.addEventListener('abort', () => {
      this.canceller.start();
      this.cutter = setTimeout(() => {
        this.cut = true;
        connection.destroy();
        this.onCut?.();
      }, GRACE);
    });
  }

  get signal(): AbortSignal {
    return this.deadline.signal;
  }

  async end(): Promise<void> {
    this.deadline.end();
    if (!this.signal.aborted) return;
    const delivered = this.canceller.end();
    if (!this.cut) await Promise.race([delivered, new Promise<void>((resolve) => (this.onCut = resolve))]);
    clearTimeout(this.cutter);
  }
}

/** Waits for a ping, a reset or a close. If that fails or takes too long, destroys the connection and returns undefined. */
export function awaitOrDestroy<T>(connection: DriverConnection, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const giveUp = (): void => resolve(void connection.destroy());
    const timer = setTimeout(giveUp, HOUSEKEEPING_TIMEOUT);
    void work.then(resolve, giveUp).finally(() => clearTimeout(timer));
  });
}

export function closeOrDestroy(connection: DriverConnection): Promise<void> {
  return awaitOrDestroy(connection, (async () => connection.close())());
}
