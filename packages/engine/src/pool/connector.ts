import { AthanorError } from '@athanor/compiler';
import type { Cursor } from '../streaming/cursor';
import type { Dialect, Driver, DriverConnection } from '../driver/dialect';
import { databaseError } from '../driver/errors';
import type { Lender } from './request';
import { Monitor } from '../observe/monitor';
import type { EngineSettings } from './options';
import { Pool, type PoolHost, type Slot } from './pool';
import { tracer } from '../observe/tracing';

/** What every schema's view of one engine shares: the driver, the pool and the listeners. */
export class EngineCore implements PoolHost, Lender {
  readonly driver: Driver;
  readonly monitor: Monitor;
  readonly pool: Pool;
  /** Whether the dialect is final. */
  ready: boolean;
  /** Cursors that have a connection to themselves. */
  readonly streams = new Set<Cursor>();
  /** What must end with the engine, such as connections outside the pool. */
  readonly dependants = new Set<() => Promise<void>>();
  /** Runs the `connect` listeners on a connection. */
  announce!: (slot: Slot) => Promise<void>;
  private disposal: Promise<void> | undefined;

  constructor(
    public dialect: Dialect,
    readonly settings: EngineSettings,
  ) {
    const monitor = (this.monitor = new Monitor(settings));
    this.driver = dialect.createDriver({
      notice(notice) {
        monitor.log('info', `${notice.severity}: ${notice.message}`, { ...notice });
        monitor.report('notice', notice);
      },
    });
    if (settings.tracing) monitor.startSpan = tracer(() => this.dialect.name, this.driver.address);
    this.ready = !dialect.detect;
    const max = Math.min(settings.pool.max, this.driver.maxConnections ?? Infinity);
    this.pool = new Pool(this, { ...settings.pool, max });
  }

  get disposed(): boolean {
    return this.disposal !== undefined;
  }

  async open(id: number): Promise<DriverConnection> {
    let connection: DriverConnection | undefined;
    try {
      connection = await this.driver.connect();
      const detected = this.ready ? undefined : await this.dialect.detect!(connection);
      if (detected && !this.ready) [this.dialect, this.ready] = [detected, true];
    } catch (cause) {
      connection?.destroy();
      const error =
        cause instanceof AthanorError
          ? cause
          : databaseError(cause, { ...this.driver.classify(cause), kind: 'disconnect' });
      this.monitor.report('error', { error });
      throw error;
    }
    try {
      await this.setUp(id, connection);
      return connection;
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  async clean({ id, connection }: Slot): Promise<boolean> {
    if (connection.inTransaction) await connection.execute({ sql: 'ROLLBACK', params: [], control: 'rollback' });
    if (this.settings.pool.reset !== 'session') return true;
    if (!connection.reset) return false;
    await connection.reset();
    await this.setUp(id, connection);
    return true;
  }

  closed({ id }: Slot): void {
    this.monitor.report('close', { connectionId: id });
  }

  release(slot: Slot, broken: boolean): void {
    if (this.monitor.listeners.used && slot.lent)
      this.monitor.report('checkin', { connectionId: slot.id, duration: performance.now() - slot.since });
    this.pool.release(slot, broken);
  }

  detach(slot: Slot): void {
    this.pool.detach(slot);
  }

  disconnected(slot: Slot, error: Error): void {
    if (this.disposed) return;
    this.monitor.log('warn', `Connection ${slot.id} was lost: ${error.message}`, { connectionId: slot.id });
    this.pool.disconnected(slot);
  }

  /** When streams hold every connection, whoever waits may be the very loop that reads one. So one gives way. */
  relieve(): void {
    const { streams, pool } = this;
    if (streams.size < pool.options.max || pool.waiting === 0) return;
    const [oldest] = streams;
    streams.delete(oldest);
    void oldest.park();
  }

  dispose(timeout: number): Promise<void> {
    return (this.disposal ??= (async () => {
      await Promise.all([this.pool.dispose(timeout), ...Array.from(this.dependants, (end) => end())]);
      await this.driver.dispose?.();
    })());
  }

  private async setUp(id: number, connection: DriverConnection): Promise<void> {
    if (this.monitor.listeners.of('connect').length === 0) return;
    await this.announce({ id, connection, generation: 0, openedAt: 0, since: 0, lent: false, holder: undefined });
  }
}
