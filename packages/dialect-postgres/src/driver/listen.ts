/** LISTEN, on a connection of its own that is made again when it breaks. */
import { checkOptions, invalidOption, quoteWith } from '@athanor/compiler';
import { closeOrDestroy, databaseError, invalidState, type Engine, type Runtime } from '@athanor/engine';
import type { PostgresConnection } from './connection';
import { checkChannelName, checkNoPooler, executorOf } from './features';

/** What a NOTIFY sent. */
export interface Notification {
  readonly channel: string;
  readonly payload: string;
}

/** The options of `listen()`. */
export interface ListenOptions {
  /** Called when listening has resumed after a lost connection. What was sent meanwhile is gone, so catch up here. */
  readonly onReconnect?: () => unknown;
}

/** It keeps the process running until it is closed, or its engine is disposed. */
export interface Subscription extends AsyncDisposable {
  close(): Promise<void>;
}

const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 5000;

class Listener {
  private connection: PostgresConnection | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private closed = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly channels: readonly string[],
    private readonly handle: (notification: Notification) => unknown,
    private readonly options: ListenOptions,
  ) {}

  async connect(): Promise<void> {
    const connection = (await this.runtime.pool.connector.open(0)) as PostgresConnection;
    try {
      checkNoPooler(connection, 'listen()');
      connection.client.on('notification', ({ channel, payload = '' }) =>
        this.call(() => this.handle({ channel, payload })),
      );
      const sql = this.channels.map((name) => `LISTEN ${quoteWith('"', name)}`).join('; ');
      await connection.execute({ sql, params: [] }).catch((cause: unknown) => {
        throw databaseError(cause, this.runtime.driver.classify(cause));
      });
    } catch (error) {
      connection.destroy();
      throw error;
    }
    if (this.closed) return connection.destroy();
    this.connection = connection;
    connection.client.once('end', () => this.reconnect(FIRST_PAUSE)).once('error', () => connection.destroy());
  }

  readonly close = async (): Promise<void> => {
    const { connection } = this;
    this.closed = true;
    this.connection = undefined;
    clearTimeout(this.timer);
    this.runtime.pool.dependants.delete(this.close);
    if (connection) await closeOrDestroy(connection);
  };

  private reconnect(pause: number): void {
    if (this.closed) return;
    this.runtime.monitor.log('warn', 'The connection of listen() is lost, and will be made again.', {
      channels: this.channels,
    });
    const resumed = (): void => this.call(() => this.options.onReconnect?.());
    const failed = (): void => this.reconnect(Math.min(pause * 2, LONGEST_PAUSE));
    this.timer = setTimeout(() => void this.connect().then(resumed, failed), pause);
  }

  private call(listener: () => unknown): void {
    if (this.closed) return;
    (async () => listener())().catch((error: unknown) => this.runtime.monitor.listenerFailed('listen()', error));
  }
}

/**
 * Calls `handle` for each notification on these channels, from the moment the promise resolves. It takes no connection
 * from the pool.
 *
 * @example
 * await using subscription = await listen(engine, 'orders', ({ payload }) => console.log(payload));
 */
export async function listen(
  engine: Engine,
  channels: string | readonly string[],
  handle: (notification: Notification) => unknown,
  options: ListenOptions = {},
): Promise<Subscription> {
  const { runtime } = executorOf(engine, 'listen()');
  checkOptions('listen()', options, ['onReconnect']);
  const names = [channels].flat().map(checkChannelName);
  if (names.length === 0 || typeof handle !== 'function')
    throw invalidOption('listen() takes one or more channels, and a function.');
  if (runtime.pool.disposed) throw invalidState('The engine has been disposed.');
  const listener = new Listener(runtime, names, handle, options);
  const { close } = listener;
  runtime.pool.dependants.add(close);
  try {
    await listener.connect();
  } catch (error) {
    await close();
    throw error;
  }
  return { close, [Symbol.asyncDispose]: close };
}
