/**
 * What a dialect adds for reflection and migrations. A catalog is turned into ordinary `Table`s, which are compared with
 * the declared ones, so whatever `DdlSyntax` can write (new tables, constraints, indexes, comments) is not asked for again.
 */
import type {
  Constraint,
  CounterOptions,
  Executable,
  Index,
  Located,
  SchemaObject,
  Table,
  TableColumn,
} from '@athanor/compiler';
import type { Catalog, CatalogColumn, CatalogTable } from './catalog';

/** Runs a statement, always on the same connection, and gives its rows by column name. */
export type CatalogQuery = <Row = Record<string, unknown>>(statement: string | Executable) => Promise<Row[]>;

/**
 * A call of a public function, kept as data so that it can be both made and written into a source file. Its arguments are
 * plain data, or other recipes.
 */
export class Recipe {
  constructor(
    /** Such as `t.string`. It begins with `t`, `sql`, or one of the dialect's `exports`. */
    readonly path: string,

    /** What it is called with. */
    readonly args: readonly unknown[],

    /** How it is written into generated source. */
    readonly traits: {
      /** The TypeScript type of a column type's values, where its `kind` does not tell. It is passed to `t.opaque`. */
      readonly holds?: string;
      /** Makes it a function that makes the call. */
      readonly lazy?: boolean;
      /** The name of the object that it declares. It is then written once, and shared. */
      readonly shared?: string;
    } = {},
  ) {}
}

/** `recipe('t.decimal', 10, 2)` stands for `t.decimal(10, 2)`. */
export function recipe(path: string, ...args: unknown[]): Recipe {
  return new Recipe(path, args);
}

/** Two spellings that may be one expression. */
export interface ExpressionPair {
  readonly live: string;
  readonly declared: string;
  /** The table, as declared, whose columns they may name. It need not exist in that form. */
  readonly table?: Table;
  /** The SQL type that both are stored as, when they are defaults. */
  readonly type?: string;
}

/** Statements that change what exists. The `from` side may be reflected and the `to` side declared, or the reverse. */
export interface AlterSyntax {
  renameTable(table: Located, name: string): string;
  renameColumn(table: Located, from: string, to: string): string;
  /** Gives no statement where such names do not matter, and undefined where the part must be dropped and added again. */
  renamePart(part: Constraint | Index, name: string): string[] | undefined;
  /** Comments that are statements of their own are added by the caller. Undefined asks for a rebuild. */
  addColumn(column: TableColumn): string[] | undefined;
  dropColumn(column: TableColumn): string[] | undefined;
  /**
   * Changes a column in place. A value that does not fit must fail the statement, and never be cut. `extra` is the
   * catalog's. Undefined asks for a rebuild.
   */
  column(from: TableColumn, to: TableColumn, changed: ReadonlySet<ColumnAspect>, extra?: string): string[] | undefined;
  /** Brings a table's options, and its comment if that is inline, into line. It gives none where they agree. */
  options(from: Table, to: Table): string[] | undefined;
  /** Changes a sequence, enum or domain. Undefined has it renamed, created anew, and its columns moved over. */
  object?(from: SchemaObject, to: SchemaObject): string[] | undefined;
  /** Rewords the statement that creates a schema or extension, so that it does nothing where that exists. */
  ifMissing?(statement: string): string;
  renameObject?(object: SchemaObject, name: string): string;
  /** Moves an identity's counter past the column's values, where the database does not do so itself. */
  advanceIdentity?(column: TableColumn): string;
  /** Makes one statement of several on a table, where a key and its identity column can only change together. */
  combine?(table: Table, statements: readonly string[]): string[];
}

/** What can differ between two forms of a column. */
export type ColumnAspect = 'type' | 'nullable' | 'default' | 'identity' | 'computed' | 'collation' | 'comment';

/** For a database that makes most changes by copying a table into a new one. */
export interface RebuildSyntax {
  /** Leaves `to` in the place of `from`, with its indexes, and with the values of the `copied` columns. */
  statements(from: Table, to: Table, copied: readonly string[]): string[];
  /** The table's columns now, and the statements, by name, that make the indexes and triggers that go when it is dropped. */
  inspect(query: CatalogQuery, table: Located): Promise<{ columns: string[]; attached: Map<string, string> }>;
  /** A statement that fails if a view or trigger no longer suits the table. */
  verify(table: Located, column: string): string;
  /** Sent before the transaction, so that dropping a table sets off no cascade. */
  readonly suspend: readonly string[];
  /** Gives the statements that undo `suspend`. It is called first. */
  restore(query: CatalogQuery): Promise<string[]>;
  /** A query with a row for each row whose foreign key leads nowhere. Its `table` column names where that is. */
  readonly violations: string;
}

/** Reflection and migrations for one database. */
export interface SchemaTools {
  /** Reads the default schema and these others, in a number of queries that does not grow with the number of tables. */
  read(query: CatalogQuery, schemas: readonly string[]): Promise<Catalog>;
  /**
   * The nearest column type. Where that declares another SQL type than the column has, the caller wraps it in
   * `t.declaredAs`. Undefined keeps the column as `t.opaque`.
   */
  recognize(column: CatalogColumn, catalog: Catalog, table?: CatalogTable): Recipe | undefined;
  /** What recipes may call beside `t` and `sql`, the entry point that exports it, and which of it makes table options. */
  readonly exports: {
    readonly module: string;
    readonly values: Readonly<Record<string, unknown>>;
    readonly tableOptions?: string;
  };
  /** One spelling for all the ways to write a type. `column` is given where the type is a column's. */
  canonicalType(type: string, defaultSchema: string, column?: TableColumn): string;
  /** Asked when two expressions differ by more than case, spaces, quotes and outer brackets. It must change nothing. */
  sameExpression?(query: CatalogQuery, pair: ExpressionPair): Promise<boolean>;
  /** Fills in a counter's usual options, so that two can be compared. Those that it leaves out are not compared. */
  counter(options: CounterOptions, type?: string): CounterOptions;
  /** Where tables have a collation: the one that a declared table gives its text columns, given the one that it has now. */
  tableCollation?(table: Table, current: string): string;
  /** Whether RESTRICT and NO ACTION are one thing. */
  readonly restrictIsNoAction?: boolean;
  /** Whether names that differ only in case are the same name. */
  readonly namesIgnoreCase?: boolean;
  /** Whether a column's type, collation or nullability cannot change while a key, index or check holds it. */
  readonly indexesBlockAlter?: boolean;
  /** The line that follows each statement in a printed script, where each must be a batch of its own. */
  readonly batchSeparator?: string;
  readonly alter: AlterSyntax;
  readonly rebuild?: RebuildSyntax;
  /** Whether a rollback undoes changes to the schema. Where it does not, set the dialect's `implicitCommits`. */
  readonly transactionalDdl: boolean;
  /**
   * Takes the database's migration lock without waiting. It must outlast transactions, and go when the process dies.
   * Gives the function that releases it, or undefined if another holds it.
   */
  tryLock(query: CatalogQuery, name: string): Promise<(() => Promise<unknown>) | undefined>;
  /** Clears away what a failed attempt at a statement left, outside a transaction, before it is tried again. */
  beforeRetry?(query: CatalogQuery, statement: string): Promise<void>;
}

/** Groups a catalog query's rows, keeping their order. */
export function groupRows<Row>(rows: readonly Row[], keyOf: (row: Row) => string): Map<string, Row[]> {
  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  return groups;
}

/** A piece of SQL text. */
export interface SqlToken {
  readonly kind: 'word' | 'name' | 'string' | 'number' | 'symbol';
  /** For a quoted name or a string, what is between the quotes. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const TOKEN =
  /--[^\n]*|\/\*[^]*?(?:\*\/|$)|('(?:[^']|'')*')|("(?:[^"]|"")*"|`(?:[^`]|``)*`)|((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\w$]))|([\w$\u0080-\uffff]+)|(\S)/iy;

/** Splits SQL, and leaves out its comments. With `brackets`, `[a b]` is a quoted name. */
export function sqlTokens(text: string, brackets = false): SqlToken[] {
  const tokens: SqlToken[] = [];
  for (let start = 0; start < text.length;) {
    TOKEN.lastIndex = start;
    const closing = brackets && text[start] === '[' ? text.indexOf(']', start) : -1;
    const [whole = ' ', string, name, number, word, symbol] = TOKEN.exec(text) ?? [];
    const end = closing < 0 ? start + whole.length : closing + 1;
    const quoted = string ?? name;
    if (closing >= 0) tokens.push({ kind: 'name', value: text.slice(start + 1, closing), start, end });
    else if (quoted) {
      const value = quoted.slice(1, -1).replaceAll(quoted[0] + quoted[0], quoted[0]);
      tokens.push({ kind: string ? 'string' : 'name', value, start, end });
    } else if (number ?? word ?? symbol) {
      tokens.push({ kind: number ? 'number' : word ? 'word' : 'symbol', value: whole, start, end });
    }
    start = end;
  }
  return tokens;
}
