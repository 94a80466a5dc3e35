/** The options of `oracle()`. */
export interface OracleOptions {
  /**
   * Oracle takes an empty string, or empty bytes, for NULL. By default such a value is refused before it is sent. With
   * `'null'` it is sent, and is stored and compared as NULL.
   */
  readonly emptyStrings?: 'refuse' | 'null';
  /** Allows a database whose character set is not Unicode, although it replaces the characters that it cannot hold. */
  readonly allowLossyCharacterSet?: boolean;
  /** Passed on to `oracledb.getConnection`, such as `connectString` or `walletLocation`. They override the URL. */
  readonly driverOptions?: Readonly<Record<string, unknown>>;
}

export const ORACLE_OPTIONS = ['emptyStrings', 'allowLossyCharacterSet', 'driverOptions'];
