/** Tells listeners, the logger and the tracer what an engine does. */
import { describeValue, invalidOption } from '@athanor/compiler';
import type { DriverRequest } from '../driver/dialect';
import { formatQuery, formatSql } from '../driver/format-query';
import { ENGINE_EVENTS, Listeners, type MonitorEvents, type QueryEvent } from './events';
import type { StartSpan } from './tracing';

/** Where an engine's messages go. `console` is one; a level that is left out is silent. */
export interface Logger {
  /** Each statement, with its duration. */
  debug?(message: string, details: Readonly<Record<string, unknown>>): void;
  /** The server's notices. */
  info?(message: string, details: Readonly<Record<string, unknown>>): void;
  /** Slow statements and lost connections. */
  warn?(message: string, details: Readonly<Record<string, unknown>>): void;
  /** Failures of listeners that nobody awaits. */
  error?(message: string, details: Readonly<Record<string, unknown>>): void;
}

export interface MonitorSettings {
  readonly logger: Logger | undefined;
  readonly slowQueryThreshold: number;
  readonly showValues: boolean;
}

/** Told how a statement ended. */
export interface Observation {
  succeeded(rowCount: number): void;
  failed(error: unknown): void;
}

/** Events about something that has already happened, which a listener cannot undo by throwing. */
type Report = 'afterExecute' | 'error' | 'checkout' | 'checkin' | 'close' | 'notice';

/** `String` throws for some values, such as an object with no prototype. */
function textOf(error: unknown): string {
  try {
    return String(error);
  } catch {
    return 'a value that cannot be printed';
  }
}

export class Monitor {
  readonly listeners = new Listeners<MonitorEvents>(ENGINE_EVENTS);
  startSpan: StartSpan | undefined;
  private readonly timed: boolean;

  constructor(readonly settings: MonitorSettings) {
    this.timed = settings.slowQueryThreshold !== Infinity || settings.logger?.debug !== undefined;
  }

  /** Returns the request as the `beforeExecute` listeners leave it. */
  rewrite<Request extends DriverRequest>(request: Request): Request {
    if (!this.listeners.used) return request;
    const listeners = this.listeners.of('beforeExecute');
    if (listeners.length === 0) return request;
    const event = { sql: request.sql, params: request.params };
    for (const listener of listeners) {
      const answer = listener(event);
      if (typeof (answer as Promise<void> | undefined)?.then !== 'function') continue;
      this.watch('beforeExecute', answer);
      throw invalidOption('A beforeExecute listener cannot be asynchronous: the statement would not wait for it.');
    }
    const { sql, params } = event;
    if (typeof sql !== 'string' || !Array.isArray(params)) {
      const got = `${describeValue(sql)} and ${describeValue(params)}`;
      throw invalidOption(`A beforeExecute listener must leave sql a string and params an array, but left ${got}.`);
    }
    return { ...request, sql, params };
  }

  /** Announces a statement that is about to be sent. Returns undefined if nobody listens, logs or traces. */
  observe({ sql, params, batch }: QueryEvent): Observation | undefined {
    if (!this.listeners.used && !this.timed && !this.startSpan) return undefined;
    const event: QueryEvent = batch ? { sql, params, batch } : { sql, params };
    for (const listener of this.listeners.of('query')) this.watch('query', listener(event));
    const endSpan = this.startSpan?.(event);
    const start = performance.now();
    return {
      succeeded: (rowCount) => {
        const duration = performance.now() - start;
        endSpan?.();
        if (this.timed) this.logStatement(event, duration, { rowCount });
        this.report('afterExecute', { ...event, rowCount, duration });
      },
      failed: (error) => {
        endSpan?.({ error });
        if (this.timed) this.logStatement(event, performance.now() - start, { failed: true });
        this.report('error', { error, sql });
      },
    };
  }

  report<Name extends Report>(name: Name, event: MonitorEvents[Name]): void {
    for (const listener of this.listeners.of(name)) {
      try {
        this.watch(name, listener(event));
      } catch (error) {
        this.listenerFailed(name, error);
      }
    }
  }

  log(level: keyof Logger, message: string, details: Record<string, unknown> = {}): void {
    const warn = (error: unknown): void => process.emitWarning(`The engine's logger failed: ${textOf(error)}`);
    try {
      const answer: unknown = this.settings.logger?.[level]?.(message, details);
      if (answer) Promise.resolve(answer).catch(warn);
    } catch (error) {
      warn(error);
    }
  }

  /** Reports a failure that has no caller to be thrown to. */
  listenerFailed(name: string, error: unknown): void {
    const message = `A listener of ${name} failed: ${textOf(error)}`;
    if (this.settings.logger?.error) this.log('error', message, { error });
    else process.emitWarning(message);
  }

  /** Takes what a listener returned. Nobody awaits its promise, so a rejection is logged and does not end the process. */
  watch(name: string, answer: unknown): void {
    if (answer) Promise.resolve(answer).catch((error: unknown) => this.listenerFailed(name, error));
  }

  private logStatement(event: QueryEvent, duration: number, outcome: Record<string, unknown>): void {
    const { logger, showValues, slowQueryThreshold } = this.settings;
    const slow = duration >= slowQueryThreshold;
    if (!slow && !logger?.debug) return;
    const text = `(${duration.toFixed(1)} ms): ${showValues ? formatQuery(event) : formatSql(event.sql)}`;
    const details = { sql: event.sql, ...(showValues && { params: event.params }), duration, ...outcome };
    if (!slow) this.log('debug', `Query ${text}`, details);
    else if (logger) this.log('warn', `Slow query ${text}`, details);
    else console.warn(`Slow query ${text}`);
  }
}
