/** A `Session`'s transaction on one database. */
import {
  invalidState,
  type CheckoutOptions,
  type PooledConnection,
  type ConnectionExecutor,
  type Runtime,
  type TransactionOptions,
} from '@athanor/engine';

export interface Hold {
  /** The names of the open savepoints, outermost first. */
  readonly savepoints: string[];
  use<T>(work: (channel: PooledConnection) => Promise<T>): Promise<T>;
  /** For one that is no member of a group. */
  commit?(): Promise<void>;
  /** It never fails: a connection that cannot roll back is closed, which has the same effect. */
  abandon(): Promise<void>;
  release(): void;
}

export function pooledHold(channel: PooledConnection): Hold {
  return {
    savepoints: [],
    use: (work) => work(channel),
    abandon: () => channel.abandon(),
    release: () => channel.release(),
  };
}

/** The connections on which some `Session` has a transaction. Savepoints nest, so two of them cannot overlap. */
const taken = new WeakSet<ConnectionExecutor>();

/** Someone else's connection, used with the `Session`'s own schema and signal. */
export class OuterConnection {
  constructor(
    private readonly executor: ConnectionExecutor,
    private readonly runtime: Runtime,
    private readonly borrower: CheckoutOptions,
  ) {}

  readonly use = <T>(work: (channel: PooledConnection) => Promise<T>): Promise<T> =>
    this.executor.use((channel) =>
      channel.actingAs({ host: this.runtime, checkout: this.borrower }, () => work(channel)),
    );

  /** Begins a transaction or, inside one, a savepoint that stands for it. */
  async hold(options: TransactionOptions): Promise<Hold> {
    const { executor, use } = this;
    if (taken.has(executor))
      throw invalidState(
        'Another Session has unfinished work on this Connection. Commit, roll back or close that one first.',
      );
    taken.add(executor);
    const release = (): void => void taken.delete(executor);
    let name: string | undefined;
    try {
      name = await use((channel) =>
        channel.inTransaction ? channel.savepoint() : channel.begin(options).then(() => undefined),
      );
    } catch (error) {
      release();
      throw error;
    }
    const { serial } = executor.connection;
    // The connection's owner may have ended the transaction meanwhile, and even begun another.
    const isOurs = (channel: PooledConnection): boolean => channel.inTransaction && channel.serial === serial;
    const useOurs: Hold['use'] = (work) =>
      use((channel) => {
        if (isOurs(channel)) return work(channel);
        throw invalidState("The Connection's transaction has ended under the Session. Call rollback() to go on.");
      });
    const undo = async (channel: PooledConnection): Promise<void> => {
      if (name === undefined) return channel.rollback();
      await channel.rollbackToSavepoint(name);
      await channel.releaseSavepoint(name);
    };
    const abandon = (): Promise<void> => useOurs(undo).catch(() => undefined);
    const keep = (channel: PooledConnection): Promise<void> =>
      name === undefined ? channel.commit() : channel.releaseSavepoint(name);
    const commit = (): Promise<void> =>
      useOurs(keep).catch((error: unknown) => abandon().then(() => Promise.reject(error)));
    return { savepoints: [], use: useOurs, commit, abandon, release };
  }
}
