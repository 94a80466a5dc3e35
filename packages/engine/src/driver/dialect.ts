/** What a database plugs into an engine: its SQL, and a driver. */
import type { DdlDialect, Executable, ForeignKey, ResultColumn, TableColumn } from '@athanor/compiler';
import type { SchemaTools } from './schema-tools';

/** An answer that a synchronous driver may give at once. */
export type MaybePromise<T> = T | Promise<T>;

/** How far a transaction is kept from seeing others' work. */
export type IsolationLevel = 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';

/** How a transaction begins. */
export interface TransactionOptions {
  /** The default is the database's own. */
  readonly isolation?: IsolationLevel;
  /** Has the database refuse writes. */
  readonly readOnly?: boolean;
}

/** A statement's part in running a transaction. `step` only leads up to one of the others. */
export type Control = 'begin' | 'commit' | 'rollback' | 'prepare' | 'savepoint' | 'release' | 'rollbackTo' | 'step';

/** One statement for a connection to send. */
export interface DriverRequest {
  readonly sql: string;
  /** Already encoded by the dialect's codecs. */
  readonly params: readonly unknown[];
  /** The result's columns, where the statement tells them. */
  readonly columns?: readonly ResultColumn[];
  /** The length of the longest list or batch that was bound. */
  readonly size?: number;
  /** With `executeMany`: how many times it is to be run. `params` holds the values of one run after those of another. */
  readonly runs?: number;
  /** Whether the same text is likely to be sent again, and so is worth preparing. */
  readonly reusable?: boolean;
  /** Set on the statements that run transactions, for drivers that do so by other means than SQL. */
  readonly control?: Control;
  /** With `control: 'begin'`: what was asked for. */
  readonly transaction?: TransactionOptions;
  /** Whether it is known to change nothing. */
  readonly readsOnly?: boolean;
  /** For a cursor: the statement gives raw data in place of rows, one chunk of bytes in each row. */
  readonly output?: boolean;
  /** The data that a bulk load reads from the client. */
  readonly input?: CopySource;
}

/** Chunks of text or bytes, such as a readable stream gives. */
export type CopySource = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

/** Rows for the database's bulk loader. */
export interface CopyRows {
  /** As it is written in SQL: quoted, and qualified if need be. */
  readonly table: string;
  /** Not quoted. */
  readonly columns: readonly string[];
  /** Already encoded by the dialect's codecs. */
  readonly rows: Iterable<readonly unknown[]>;
}

/** A column of a result, as the database describes it. */
export interface DescribedColumn {
  readonly name: string;
  /** Turns a stored value, never null, into its natural form in JavaScript. It is used where the statement has no type. */
  readonly decode?: (stored: unknown) => unknown;
}

/** A connection's answer to one request. */
export interface DriverResult {
  /** Values must arrive with nothing lost: exact numbers and temporal values as text, if need be. */
  readonly rows: unknown[][];
  /** Rows returned by a query, or matched by a write. */
  readonly rowCount: number;
  /** The key generated for the first row of an insert. */
  readonly insertId?: number | bigint | string;
  /** The server's own summary of a write, where it gives one. */
  readonly info?: string;
  describe(): readonly DescribedColumn[];
}

/** Asks how the keys of one INSERT will be generated. */
export interface KeyQuestion {
  readonly column: TableColumn;
  /** The schema that the column's table is in, after any schema map. */
  readonly schema: string | undefined;
  readonly rowCount: number;
  /** Asks for `step` too. */
  readonly exact: boolean;
}

/** What a key generator promises for the rows of one INSERT. */
export interface KeyBehaviour {
  /** Each row's key is larger than that of the row before it. */
  readonly ascending: boolean;
  /** The keys are `insertId` plus multiples of this. Undefined where they need not be evenly spaced. */
  readonly step?: number;
  /** Whether the spacing is likely but not promised, and must be confirmed by a query. */
  readonly confirm?: boolean;
}

/** The rows of a query, left on the server until they are read. */
export interface DriverCursor {
  /** Gives the next rows, as many as were asked for until the last, and then none. */
  read(count: number): MaybePromise<unknown[][]>;
  /** It can be asked once rows have been read, and also after `close`. */
  describe(): readonly DescribedColumn[];
  /** Whether this request can be sent while the cursor is open. If not, the engine first reads the cursor to its end. */
  allows(request: DriverRequest): boolean;
  /** Leaves the connection, and any transaction on it, ready for more. */
  close(): MaybePromise<void>;
}

/** One connection to a database. It is given one request at a time. */
export interface DriverConnection {
  /** A commit must fail unless the database really committed. */
  execute(request: DriverRequest): MaybePromise<DriverResult>;
  /** What became of the open transaction after this error: still usable, refusing work until a rollback, or gone. */
  transactionAfter(error: unknown): MaybePromise<'open' | 'failed' | 'ended'>;
  /** Whether the server last said that a transaction is open. */
  readonly inTransaction: boolean;
  /** Asks the catalog how a generated key behaves. */
  keyBehaviour(question: KeyQuestion): MaybePromise<KeyBehaviour>;
  /** Gives undefined for a statement that no cursor can run. Its rows are then read all at once. */
  openCursor?(request: DriverRequest): MaybePromise<DriverCursor | undefined>;
  /** Asks the server, by another way than this connection, to stop the running statement. */
  cancel?(): Promise<void>;
  /** Finds in the catalog what the database's message for a failure left out. */
  completeFacts?(facts: ErrorFacts, request: DriverRequest): Promise<ErrorFacts>;
  /** Fails unless the server answers. */
  ping(): MaybePromise<void>;
  /** Forgets settings, temporary tables and locks. Without it, a connection that must forget them is replaced. */
  reset?(): Promise<void>;
  /** The driver's own connection object. */
  readonly raw: unknown;
  /** True once it must serve no other borrower, as after a cancel request that may still be on its way. */
  readonly spent?: boolean;
  /** Makes the request that loads rows in bulk, where the database has a quicker way than INSERT. */
  copyRequest?(rows: CopyRows): DriverRequest;
  /** False once the connection is known to be broken. */
  readonly alive: boolean;
  /** Told when the connection enters and leaves the pool, so that an idle one does not keep the process running. */
  setIdle?(idle: boolean): void;
  close(): MaybePromise<void>;
  /** Cuts the connection at once. A running request fails. */
  destroy(): void;
}

/** What went wrong, in terms that every database shares. It decides the class of the error. */
export type ErrorKind =
  | 'unique'
  | 'foreignKey'
  | 'notNull'
  | 'check'
  | 'exclusion'
  | 'data'
  | 'readOnly'
  | 'cancelled'
  | 'deadlock'
  | 'serialization'
  | 'lockUnavailable'
  | 'disconnect'
  | 'other';

/** A driver's error in portable terms. */
export interface ErrorFacts {
  readonly kind: ErrorKind;
  /** The database's own code for it. */
  readonly driverCode?: string | number;
  readonly table?: string;
  readonly constraint?: string;
  readonly columns?: readonly string[];
  /** What to do about it, where the database's own message does not say. */
  readonly remedy?: string;
}

/** A message from the server that is not an error, such as one of `RAISE NOTICE`. */
export interface Notice {
  readonly message: string;
  readonly severity: string;
  readonly code?: string;
}

/** What a driver may tell its engine. */
export interface DriverHost {
  notice(notice: Notice): void;
}

/** Opens an engine's connections, and explains their errors. */
export interface Driver {
  connect(): MaybePromise<DriverConnection>;
  classify(error: unknown): ErrorFacts;
  /** A limit on open connections that no pool setting may raise. */
  readonly maxConnections?: number;
  /** Where the database is, for traces. It holds no password. */
  readonly address?: { readonly host?: string; readonly port?: number; readonly database?: string };
  /** Frees what outlives single connections. */
  dispose?(): MaybePromise<void>;
}

/** The SQL of savepoints. Some databases have no way to release one. */
export interface SavepointSyntax {
  create(name: string): string;
  release?(name: string): string;
  rollBackTo(name: string): string;
}

/** The SQL of two-phase commit. An id holds only letters, digits and `_.:-`. */
export interface TwoPhaseSyntax {
  begin(id: string, options: TransactionOptions): readonly string[];
  prepare(id: string): readonly string[];
  /** Rolls back a transaction that has not been prepared. */
  abort(id: string): readonly string[];
  commitPrepared(id: string): string;
  rollBackPrepared(id: string): string;
  /** A query of the prepared transactions, with the id in its last column. */
  readonly list: string;
}

/** How to write one database's SQL, and how to reach it. Get one from an entry point such as `athanor/postgres`. */
export interface Dialect extends DdlDialect {
  /** Each engine has a driver of its own. */
  createDriver(host?: DriverHost): Driver;
  /** Gives the dialect for the server that a first connection reached, where versions differ in what they can do. */
  detect?(connection: DriverConnection): MaybePromise<Dialect>;
  /** The statements that begin a transaction. The last one opens it. */
  begin(options: TransactionOptions): readonly string[];
  /** The default is the standard's. */
  readonly savepoints?: SavepointSyntax;
  readonly twoPhase?: TwoPhaseSyntax;
  /** Matches the start of a statement that makes the database commit the open transaction by itself. */
  readonly implicitCommits?: RegExp;
  /** A query that draws keys from a column's generator, one in each row. For `keysWithoutReturning: 'drawn'`. */
  drawKeys?(column: TableColumn, count: number, sequence?: string): Executable;
  /** Where `drawKeys` needs the name of a column's sequence and only the catalog knows it: the query that gives it. */
  keySequence?(column: TableColumn): Executable | undefined;
  /**
   * Where there is no ON UPDATE CASCADE: the statement that postpones the checks of these keys while a flush changes what
   * they refer to and re-points their rows, or that resumes them.
   */
  postponeKeys?(keys: readonly ForeignKey[], postponed: boolean, dialect: Dialect): string;
  /** Reflection and migrations. It is given the final dialect, and is called only by `athanor/migrate`. */
  schemaTools?(dialect: Dialect): SchemaTools;
}
