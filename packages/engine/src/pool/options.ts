import { checkChoice, checkOptions, checkWholeNumber, invalidOption } from '@athanor/compiler';
import { checkDuration } from '../concurrency/cancellation';
import type { Logger, MonitorSettings } from '../observe/monitor';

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

/** The options of `createEngine()`. */
export interface EngineOptions {
  /** Logs each statement with its values: to the console if true, or to the function given. */
  readonly echo?: boolean | ((line: string) => void);
  /** Set to false to insert every row by a statement of its own. */
  readonly insertManyValues?: boolean;
  /** The most rows in one batch. The default is 1,000. */
  readonly insertManyValuesPageSize?: number;
  /** How many shapes of statement stay compiled. The default is 1,000; 0 switches the cache off. */
  readonly cacheSize?: number;
  readonly pool?: PoolOptions;
  /** Milliseconds after which any one statement is stopped, with a `QueryTimeoutError`. By default none is. */
  readonly statementTimeout?: number;
  readonly logger?: Logger;
  /** Warns of each statement that takes this many milliseconds: through the logger, or else on the console. */
  readonly slowQueryThreshold?: number;
  /** Lets error messages and the logger show bound values. The default is false. */
  readonly showValues?: boolean;
  /** Makes an OpenTelemetry span of each statement. It needs the package `@opentelemetry/api`. */
  readonly tracing?: boolean;
}

/** The options, checked and with their defaults. */
export interface EngineSettings extends MonitorSettings {
  readonly pool: Required<PoolOptions>;
  readonly pageSize: number;
  readonly batching: boolean;
  readonly cacheSize: number;
  readonly statementTimeout: number;
  readonly tracing: boolean;
}

const FLAGS = ['insertManyValues', 'showValues', 'tracing'] as const;
const OTHERS = [
  'echo',
  'insertManyValuesPageSize',
  'cacheSize',
  'pool',
  'statementTimeout',
  'logger',
  'slowQueryThreshold',
];
const POOL_OPTIONS = ['max', 'min', 'timeout', 'idleTimeout', 'maxAge', 'prePing', 'reset', 'captureStacks'];
const LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export function checkFlag(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== 'boolean') throw invalidOption(`${name} must be true or false.`);
}

function poolSettings(pool: PoolOptions): Required<PoolOptions> {
  checkOptions('The pool', pool, POOL_OPTIONS);
  const { prePing = false, captureStacks = false } = pool;
  checkFlag('pool.captureStacks', captureStacks);
  const max = checkWholeNumber('pool.max', pool.max ?? 10, 1);
  const min = checkWholeNumber('pool.min', pool.min ?? 0, 0);
  if (min > max) throw invalidOption('pool.min cannot be more than pool.max.');
  return {
    max,
    min,
    timeout: checkDuration('pool.timeout', pool.timeout ?? 30_000),
    idleTimeout: checkDuration('pool.idleTimeout', pool.idleTimeout ?? 300_000),
    maxAge: checkDuration('pool.maxAge', pool.maxAge ?? Infinity),
    prePing: typeof prePing === 'boolean' ? prePing : checkDuration('pool.prePing', prePing, 0),
    reset: checkChoice('pool.reset', pool.reset ?? 'transaction', ['transaction', 'session']),
    captureStacks,
  };
}

export function engineSettings(options: EngineOptions): EngineSettings {
  checkOptions('createEngine()', options, [...OTHERS, ...FLAGS]);
  for (const flag of FLAGS) checkFlag(flag, options[flag]);
  const { echo, logger } = options;
  if (!['undefined', 'boolean', 'function'].includes(typeof echo))
    throw invalidOption('echo must be true, false, or a function that takes a line.');
  if (logger !== undefined && !LEVELS.some((level) => typeof logger?.[level] === 'function'))
    throw invalidOption(`logger must be an object with any of the methods ${LEVELS.join(', ')}, such as console.`);
  return {
    batching: options.insertManyValues !== false,
    pageSize: checkWholeNumber('insertManyValuesPageSize', options.insertManyValuesPageSize ?? 1000, 1),
    cacheSize: checkWholeNumber('cacheSize', options.cacheSize ?? 1000, 0),
    pool: poolSettings(options.pool ?? {}),
    statementTimeout: checkDuration('statementTimeout', options.statementTimeout ?? Infinity),
    logger,
    slowQueryThreshold: checkDuration('slowQueryThreshold', options.slowQueryThreshold ?? Infinity, 0),
    showValues: options.showValues === true,
    tracing: options.tracing === true,
  };
}
