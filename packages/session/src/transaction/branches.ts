/** A branch is a `Session`'s transaction on one database. */
import {
  invalidState,
  type CheckoutOptions,
  type PooledConnection,
  type ConnectionExecutor,
  type Runtime,
  type TransactionOptions,
} from '@athanor/engine';

export interface TransactionBranch {
  /** The names of the open savepoints, outermost first. */
  readonly savepoints: string[];
  use<T>(work: (connection: PooledConnection) => Promise<T>): Promise<T>;
  /** Only a branch that is in no `TransactionGroup` commits by itself. */
  commit?(): Promise<void>;
  /** It never fails: a connection that cannot roll back is closed, which has the same effect. */
  abandon(): Promise<void>;
  release(): void;
}

export function pooledBranch(connection: PooledConnection): TransactionBranch {
  return {
    savepoints: [],
    use: (work) => work(connection),
    abandon: () => connection.abandon(),
    release: () => connection.release(),
  };
}

/** The connections on which some `Session` has a transaction. Savepoints nest, so two of them cannot overlap. */
const taken = new WeakSet<ConnectionExecutor>();

/** Someone else's connection, used with the `Session`'s own schema and signal. */
export class OuterConnection {
  constructor(
    private readonly executor: ConnectionExecutor,
    private readonly runtime: Runtime,
    private readonly checkout: CheckoutOptions,
  ) {}

  readonly use = <T>(work: (connection: PooledConnection) => Promise<T>): Promise<T> =>
    this.executor.use((connection) =>
      connection.actingAs({ host: this.runtime, checkout: this.checkout }, () => work(connection)),
    );

  /** Begins a transaction or, inside one, a savepoint that stands for it. */
  async begin(options: TransactionOptions): Promise<TransactionBranch> {
    const { executor, use } = this;
    if (taken.has(executor))
      throw invalidState(
        'Another Session has unfinished work on this Connection. Commit, roll back or close that one first.',
      );
    taken.add(executor);
    const release = (): void => void taken.delete(executor);
    let name: string | undefined;
    try {
      name = await use((connection) =>
        connection.inTransaction ? connection.savepoint() : connection.begin(options).then(() => undefined),
      );
    } catch (error) {
      release();
      throw error;
    }
    const { serial } = executor.connection;
    // The connection's owner may have ended the transaction meanwhile, and even begun another.
    const isOurs = (connection: PooledConnection): boolean => connection.inTransaction && connection.serial === serial;
    const useOurs: TransactionBranch['use'] = (work) =>
      use((connection) => {
        if (isOurs(connection)) return work(connection);
        throw invalidState("The Connection's transaction has ended under the Session. Call rollback() to go on.");
      });
    const undo = async (connection: PooledConnection): Promise<void> => {
      if (name === undefined) return connection.rollback();
      await connection.rollbackToSavepoint(name);
      await connection.releaseSavepoint(name);
    };
    const abandon = (): Promise<void> => useOurs(undo).catch(() => undefined);
    const keep = (connection: PooledConnection): Promise<void> =>
      name === undefined ? connection.commit() : connection.releaseSavepoint(name);
    const commit = (): Promise<void> =>
      useOurs(keep).catch((error: unknown) => abandon().then(() => Promise.reject(error)));
    return { savepoints: [], use: useOurs, commit, abandon, release };
  }
}
