/** Statements and their clauses. */
import type { StoredShape } from '../cache/compiled';
import type { Template } from '../template/parts';
import type { BindNode, ColumnNode, ExpressionNode, IdentifierNode, ParamNode, RawNode } from './expression-nodes';
import type { ColumnInfo, CteSource, Source, SourceNode, TableSource } from './sources';

/** Several columns of one source that make one object. */
export interface RowNode {
  readonly kind: 'row';
  /** @internal */
  readonly cacheKey?: string;
  readonly source: Source;
  readonly columns: readonly ColumnNode[];
  /** @internal The mapping that a `Session` turns these columns into. */
  readonly entity?: { readonly cacheKey: string };
}

/** One property of a result row. A lone selection without a name is the row itself. */
export interface Selection {
  readonly name?: string;
  readonly value: ExpressionNode | RowNode;
}

export interface JoinNode {
  readonly kind: 'join';
  readonly type: 'inner' | 'left' | 'right' | 'full' | 'cross';
  readonly source: Source;
  readonly on?: ExpressionNode;
  readonly only?: boolean;
}

export interface OrderNode {
  readonly kind: 'order';
  readonly value: ExpressionNode;
  readonly descending: boolean;
  readonly nulls?: 'first' | 'last';
}

export interface LockNode {
  readonly kind: 'lock';
  readonly mode: 'update' | 'share';
  readonly wait?: 'nowait' | 'skipLocked';
}

/** The names of the global filters that a statement and its subqueries do without; or true, for all. */
export type Unfiltered = true | readonly string[];

export interface SelectNode {
  readonly kind: 'select';
  readonly selections: readonly Selection[];
  readonly from: readonly Source[];
  readonly joins?: readonly JoinNode[];
  readonly where?: ExpressionNode;
  readonly groupBy?: readonly ExpressionNode[];
  readonly having?: ExpressionNode;
  readonly orderBy?: readonly OrderNode[];
  readonly limit?: BindNode | ParamNode;
  readonly offset?: BindNode | ParamNode;
  readonly distinct?: boolean;
  readonly distinctOn?: readonly ExpressionNode[];
  readonly lock?: LockNode;
  /** CTEs to declare although nothing may refer to them, as one that writes needs. */
  readonly with?: readonly CteSource[];
  /** The sources that are read without the tables that inherit from them. */
  readonly only?: readonly Source[];
  /** @internal */
  readonly unfiltered?: Unfiltered;
  /** @internal Global filters are left off its own sources, as for a row that is already at hand, but not off its subqueries. */
  readonly everyRow?: boolean;
}

export interface Assignment {
  readonly column: ColumnInfo;
  readonly value: ExpressionNode;
  /** Set where the column is that of a joined table. */
  readonly source?: Source;
}

export interface ConflictNode {
  readonly kind: 'conflict';
  readonly table: TableSource;
  /** With neither this nor `constraint`, any unique key counts. */
  readonly target: readonly ColumnInfo[];
  readonly constraint?: string;
  /** The condition of a partial index on `target`. */
  readonly targetWhere?: ExpressionNode;
  /** With none, a conflicting row is skipped. */
  readonly set: readonly Assignment[];
  /** Which conflicting rows are updated. The others are skipped. */
  readonly where?: ExpressionNode;
  /** Any column of the table, for a database that skips a row by assigning one to itself. */
  readonly idle: ColumnInfo;
  /** SQL that is evaluated for each row that is skipped, for a database that would not tell of it otherwise. */
  readonly onSkip?: ExpressionNode;
}

/** An INSERT of given rows, of the rows of a query, or of a batch. */
export interface InsertNode {
  readonly kind: 'insert';
  readonly table: TableSource;
  readonly columns: readonly ColumnInfo[];
  /**
   * The cells of each row, where a hole asks for the column's default. Without it the statement is a batch: one template
   * for any number of rows, which are given when it is bound and hold each cell at its column's `index`.
   */
  readonly rows?: readonly (readonly (ExpressionNode | undefined)[])[];
  /** The query that gives the rows, with a selection for each column. */
  readonly query?: SelectNode;
  /** INSERT OR REPLACE, or INSERT OR IGNORE. */
  readonly or?: 'REPLACE' | 'IGNORE';
  /** In a batch: for each column, the expression that all rows have there, if they do. */
  readonly shared?: readonly (ExpressionNode | undefined)[];
  /** In a batch: whether it is bound to exactly one row. */
  readonly single?: boolean;
  /** Whether rows must draw their generated keys in the order given. */
  readonly ordered?: boolean;
  /** Whether keys drawn from the table's own generator are being written into it. */
  readonly drawnKeys?: boolean;
  readonly onConflict?: ConflictNode;
  readonly returning?: readonly Selection[];
}

export interface UpdateNode {
  readonly kind: 'update';
  readonly table: TableSource;
  readonly set: readonly Assignment[];
  /** Further sources, which `where` ties to the table. */
  readonly from?: readonly Source[];
  readonly only?: boolean;
  /** @internal */
  readonly unfiltered?: Unfiltered;
  readonly where?: ExpressionNode;
  readonly returning?: readonly Selection[];
}

export interface DeleteNode {
  readonly kind: 'delete';
  readonly table: TableSource;
  /** Further sources, which `where` ties to the table. */
  readonly from?: readonly Source[];
  readonly only?: boolean;
  /** @internal */
  readonly unfiltered?: Unfiltered;
  readonly where?: ExpressionNode;
  readonly returning?: readonly Selection[];
}

/** Updates rows, each with its own values. The cells of a row are its `key`, its `guards`, then its `columns`. */
export interface BatchUpdateNode {
  readonly kind: 'batchUpdate';
  readonly table: TableSource;
  readonly key: readonly ColumnInfo[];
  /** Columns that must also match, such as a version. */
  readonly guards: readonly ColumnInfo[];
  readonly columns: readonly ColumnInfo[];
  /** Assignments that are the same for every row. */
  readonly set: readonly Assignment[];
  /** @internal */
  readonly unfiltered?: Unfiltered;
  /** What a row must also satisfy. */
  readonly where?: ExpressionNode;
  /** Whether it is bound to exactly one row, which needs no join. */
  readonly single: boolean;
}

export interface ExplainNode {
  readonly kind: 'explain';
  readonly statement: StatementNode;
  readonly analyze: boolean;
}

export interface CreateTableAsNode {
  readonly kind: 'createTableAs';
  readonly table: TableSource;
  readonly query: SelectNode;
  /** Columns that rows will be looked up by, for a database that would not index them on the fly. */
  readonly lookUp?: readonly string[];
}

/** Drops a table that `createTableAs` made, if it exists. */
export interface DropCreatedNode {
  readonly kind: 'dropCreated';
  readonly table: TableSource;
}

/** A statement that was compiled in another process. */
export interface PrecompiledNode {
  readonly kind: 'precompiled';
  /** @internal */
  readonly cacheKey: string;
  /** @internal The dialect's name and schema map, which its SQL holds for. */
  readonly target: string;
  /** @internal */
  readonly template: Template;
  /** @internal */
  readonly result: StoredShape;
}

export type WriteNode = InsertNode | UpdateNode | DeleteNode;

export type StatementNode =
  | SelectNode
  | WriteNode
  | BatchUpdateNode
  | RawNode
  | ExplainNode
  | CreateTableAsNode
  | DropCreatedNode
  | PrecompiledNode;

export type Node =
  ExpressionNode | StatementNode | IdentifierNode | SourceNode | JoinNode | OrderNode | LockNode | ConflictNode;
