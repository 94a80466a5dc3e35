/** The options of `mssql()`. */
export interface MssqlOptions {
  /**
   * Runs `'repeatable read'` transactions under SNAPSHOT isolation, where readers take no locks. The database must have
   * ALLOW_SNAPSHOT_ISOLATION on.
   */
  readonly snapshot?: boolean;
  /** Passed on to `tedious`, in the shape of its own configuration. They override the URL. */
  readonly driverOptions?: {
    readonly server?: string;
    /** Such as `{ type: 'azure-active-directory-default', options: {} }`. */
    readonly authentication?: { readonly type: string; readonly options?: object };
    readonly options?: Readonly<Record<string, unknown>>;
  };
}
