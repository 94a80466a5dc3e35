/** The options of `mysql()`. */
export interface MysqlOptions {
  /**
   * The version to write SQL for, such as `'8.0.36'` or `'10.11.6-MariaDB'`. An engine asks the server; without a
   * connection, the default is MySQL 8, or MariaDB for a `mariadb:` URL.
   */
  readonly version?: string;
  /** Set to false to work as on MySQL, without RETURNING, even on MariaDB. */
  readonly returning?: boolean;
  /** The most prepared statements that a connection keeps. The default is 100; 0, for a proxy, keeps none. */
  readonly maxPreparedStatements?: number;
  /** The `sql_mode` to start from, in place of the server's. */
  readonly sqlMode?: string;
  /** Passed on to `mysql2`, such as `ssl`. They override the URL. */
  readonly driverOptions?: Readonly<Record<string, unknown>>;
}

export const MYSQL_OPTIONS = ['version', 'returning', 'maxPreparedStatements', 'sqlMode', 'driverOptions'];
