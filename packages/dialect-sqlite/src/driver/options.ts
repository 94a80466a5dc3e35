/** A value as SQLite holds it. An integer is a number where that is exact, and otherwise a bigint. */
export type SqliteValue = string | number | bigint | Uint8Array | null;

/** Its parameters may be declared narrower than `SqliteValue`; nothing checks them. It must not be asynchronous. */
type Callback<First extends unknown[], Result> = (...args: [...First, ...never[]]) => Result;

type Returned = SqliteValue | boolean | undefined;

/** A function that SQL can call. A deterministic one may also be used in indexes and checks. */
export type SqliteFunction =
  Callback<[], Returned> | { readonly call: Callback<[], Returned>; readonly deterministic?: boolean };

/** An aggregate that SQL can call. */
export interface SqliteAggregate {
  /** Makes the total for a group that has no rows yet. */
  readonly start: () => unknown;
  /** Takes the total and a row's arguments, and gives the new total. */
  readonly step: Callback<[total: never], unknown>;
  /** Turns the last total into the result. */
  readonly result?: (total: never) => Returned;
}

/** The options of `sqlite()`. */
export interface SqliteOptions {
  /** Milliseconds to wait for another connection's lock. The default is 10,000. */
  readonly busyTimeout?: number;
  /** Pragmas for each connection, on top of `foreign_keys = ON`, `journal_mode = WAL` and `synchronous = FULL`. */
  readonly pragmas?: Readonly<Record<string, string | number | boolean>>;
  /** Opens the file for reading only. It must exist. */
  readonly readOnly?: boolean;
  /** The paths of further databases, by the schema name under which each is attached. */
  readonly attach?: Readonly<Record<string, string>>;
  readonly functions?: Readonly<Record<string, SqliteFunction>>;
  readonly aggregates?: Readonly<Record<string, SqliteAggregate>>;
  /** The most prepared statements that a connection keeps. The default is 200. */
  readonly maxPreparedStatements?: number;
  /** Passed on to `better-sqlite3`, such as `fileMustExist` or `nativeBinding`. */
  readonly driverOptions?: Readonly<Record<string, unknown>>;
}

export const SQLITE_OPTIONS = [
  'busyTimeout',
  'pragmas',
  'readOnly',
  'attach',
  'functions',
  'aggregates',
  'maxPreparedStatements',
  'driverOptions',
];
