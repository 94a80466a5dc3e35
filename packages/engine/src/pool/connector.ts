import { AthanorError } from '@athanor/compiler';
import type { Dialect, Driver, DriverConnection } from '../driver/dialect';
import { databaseError } from '../driver/errors';
import { Monitor } from '../observe/monitor';
import { tracer } from '../observe/tracing';
import type { EngineSettings } from './options';

/** Opens and resets the driver's connections for a pool. The first connection fits the dialect to the server. */
export class Connector {
  readonly driver: Driver;
  readonly monitor: Monitor;
  /** Whether the dialect is final. */
  ready: boolean;
  /** Runs the `connect` listeners on a connection that is new or has been reset. */
  setUp: ((id: number, connection: DriverConnection) => Promise<void>) | undefined;

  constructor(
    public dialect: Dialect,
    readonly settings: EngineSettings,
  ) {
    const monitor = new Monitor(settings);
    this.monitor = monitor;
    this.driver = dialect.createDriver({
      notice(notice) {
        monitor.log('info', `${notice.severity}: ${notice.message}`, { ...notice });
        monitor.report('notice', notice);
      },
    });
    if (settings.tracing) monitor.startSpan = tracer(() => this.dialect.name, this.driver.address);
    this.ready = !dialect.detect;
  }

  async open(id: number): Promise<DriverConnection> {
    let connection: DriverConnection | undefined;
    try {
      connection = await this.driver.connect();
      const detected = this.ready ? undefined : await this.dialect.detect!(connection);
      if (detected && !this.ready) {
        this.dialect = detected;
        this.ready = true;
      }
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
      await this.setUp?.(id, connection);
      return connection;
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  /** Prepares a returned connection for its next borrower. Returns false if it cannot be used again. */
  async reset(id: number, connection: DriverConnection): Promise<boolean> {
    if (connection.inTransaction) await connection.execute({ sql: 'ROLLBACK', params: [], control: 'rollback' });
    if (this.settings.pool.reset !== 'session') return true;
    if (!connection.reset) return false;
    await connection.reset();
    await this.setUp?.(id, connection);
    return true;
  }
}
