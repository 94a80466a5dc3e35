/** The options of `postgres()`. */
export interface PostgresOptions {
  /** Set to false to use no named prepared statements. */
  readonly prepare?: boolean;
  /** The most prepared statements that a connection keeps. The default is 500. */
  readonly maxPreparedStatements?: number;
  /**
   * Set to true behind a pooler in transaction mode, such as PgBouncer. Nothing is then left on a server's connection
   * between transactions, and `prepare` is off unless you set it.
   */
  readonly transactionPooler?: boolean;
  /** The schemas in which names without one are sought, in order. */
  readonly searchPath?: readonly string[];
  /** Passed on to the `pg` client, such as `ssl` or `application_name`. They override the URL. */
  readonly driverOptions?: Readonly<Record<string, unknown>>;
}

export const POSTGRES_OPTIONS = [
  'prepare',
  'maxPreparedStatements',
  'transactionPooler',
  'searchPath',
  'driverOptions',
];
