/** Batched UPDATE and DELETE of rows that are named by key. */
import {
  allEqual,
  inNode,
  junction,
  operandNode,
  type Assignment,
  type BatchUpdateNode,
  type ExpressionNode,
  type Table,
  type TableColumn,
  type Unfiltered,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import { bindQuery, requestOf, type BoundQuery, type SqlRequest } from '../pool/request';
import { paginate } from './pages';

type Row = readonly unknown[];

export interface KeyedRows {
  readonly table: Table;
  readonly key: readonly TableColumn[];
  /** Columns that must also match, such as a version. */
  readonly guards: readonly TableColumn[];
  /** Each begins with its values of `key` and then of `guards`. No two have the same key. */
  readonly rows: readonly Row[];
  /** What a row must also satisfy. */
  readonly where?: ExpressionNode;
  readonly unfiltered?: Unfiltered;
  readonly pageSize?: number;
  /** Told the number of rows in each statement that was sent. */
  readonly onPage?: (rows: number) => void;
}

export interface UpdateRequest extends KeyedRows {
  /** The columns whose new values follow in each row, already checked. */
  readonly columns: readonly TableColumn[];
  /** Assignments that are the same for every row. */
  readonly set: readonly Assignment[];
}

/** Room left for the values that shared assignments bind. */
const SHARED_PARAMETERS = 100;

/** Sends a statement for each page, and returns the sum of their row counts. */
async function sendPages(
  connection: PooledConnection,
  pages: readonly Row[][],
  { onPage }: KeyedRows,
  queryOf: (page: Row[]) => BoundQuery,
): Promise<number> {
  // Each page is bound in its turn, so that the encoded values of only one are held at a time.
  function* requests(): Iterable<SqlRequest> {
    for (const [index, page] of pages.entries()) {
      const alone = pages.length === 1 && page.length === 1;
      yield requestOf(queryOf(page), alone ? undefined : { number: index + 1, of: pages.length, rows: page.length });
    }
  }
  const results = await connection.sendAll(requests(), ({ batch }) => onPage?.(batch?.rows ?? 1));
  return results.reduce((total, { rowCount }) => total + rowCount, 0);
}

/** Gives the number of rows that matched. */
export function updateRows(connection: PooledConnection, request: UpdateRequest): Promise<number> {
  const { table, key, guards, columns, set, where, unfiltered, rows } = request;
  const { dialect, cache } = connection.host;
  const node: BatchUpdateNode = {
    kind: 'batchUpdate',
    table,
    key,
    guards,
    columns,
    set,
    where,
    unfiltered,
    single: false,
  };
  // A changed key must not be seen by the next row of the same statement.
  const changesKey = key.some((column) => columns.includes(column) || set.some((other) => other.column === column));
  const many = rows.length > 1 && !changesKey ? cache.prepare(node) : undefined;
  const pageSize = request.pageSize ?? connection.host.pageSize;
  const pages = paginate(rows, {
    table,
    dialect,
    types: [...key, ...guards, ...columns].map(({ type }) => type),
    maxRows: many ? Math.min(pageSize, dialect.capabilities.maxUpdateBatchRows ?? Infinity) : 1,
    parameters: () => many?.compiled.binder.parametersPerRow ?? 0,
    otherParameters: SHARED_PARAMETERS,
  });
  return sendPages(connection, pages, request, (page) =>
    bindQuery(many && page.length > 1 ? many : cache.prepare({ ...node, single: true }), undefined, page),
  );
}

/** A condition that holds for exactly the rows whose `columns` have one of these lists of values. */
export function matchRows(columns: readonly TableColumn[], rows: readonly Row[]): ExpressionNode {
  const nodes = columns.map(({ node }) => node);
  if (rows.length === 1) {
    const values = columns.map(({ type, label }, index) => operandNode(rows[0][index], type, label));
    return allEqual(nodes, values);
  }
  const leading = rows.map((row) => row[0]);
  const first = inNode([nodes[0]], columns.length === 1 ? leading : new Set(leading), false);
  if (columns.length === 1) return first;
  // The first column is repeated on its own, because not every planner uses an index for a list of tuples.
  const tuples = rows.map((row) => row.slice(0, columns.length));
  return junction('AND', [first, inNode(nodes, tuples, false)]);
}

/** Gives the number of rows deleted. */
export function deleteRows(connection: PooledConnection, request: KeyedRows): Promise<number> {
  const { table, rows, unfiltered } = request;
  const columns = [...request.key, ...request.guards];
  const pages = paginate(rows, {
    table,
    dialect: connection.host.dialect,
    types: columns.map(({ type }) => type),
    maxRows: request.pageSize ?? connection.host.pageSize,
    parameters: () => columns.length + 1,
    otherParameters: 0,
  });
  return sendPages(connection, pages, request, (page) => {
    const where = junction('AND', [matchRows(columns, page), request.where]);
    return bindQuery(connection.host.cache.prepare({ kind: 'delete', table, where, unfiltered }));
  });
}
