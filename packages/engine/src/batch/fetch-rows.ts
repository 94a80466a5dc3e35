import {
  inNode,
  selectedExpressions,
  type Cells,
  type Params,
  type Selection,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import { matchByValue } from './matching';

/** Adds the key's columns to a list of selections where they are missing, and says where in a result row they lie. */
export function withKey(
  selections: readonly Selection[],
  key: readonly TableColumn[],
): { selections: readonly Selection[]; positions: number[] } {
  const selected = selectedExpressions(selections);
  const added = key.filter(({ node }) => !selected.includes(node));
  const all = [...selected, ...added.map(({ node }) => node)];
  return {
    selections: [...selections, ...columnSelections(added)],
    positions: key.map(({ node }) => all.indexOf(node)),
  };
}

export function columnSelections(columns: readonly TableColumn[]): Selection[] {
  return columns.map(({ name, node }) => ({ name, value: node }));
}

export interface FetchRequest {
  readonly table: Table;
  readonly key: readonly TableColumn[];
  /** Rows that hold the key's values at its columns' indexes. */
  readonly rows: readonly Cells[];
  readonly selections: readonly Selection[];
  readonly params?: Params;
}

/** Selects values for rows that were just written, in one statement. A row that is not found gives undefined. */
export async function fetchRows(
  connection: PooledConnection,
  request: FetchRequest,
): Promise<(unknown[] | undefined)[]> {
  const { table, key, rows } = request;
  const { selections, positions } = withKey(request.selections, key);
  const list = rows.map((row) => (key.length === 1 ? row[key[0].index] : key.map(({ index }) => row[index])));
  const operands = key.map(({ node }) => node);
  const where = inNode(operands, list, false);
  const result = await connection.run(
    { kind: 'select', selections, from: [table], where, everyRow: true },
    request.params,
  );
  // One row needs no matching, and so is found even where the database spells its key differently.
  if (rows.length === 1 && result.rows.length <= 1) return [result.rows[0]];
  return matchByValue(table, rows, result.rows, key, positions);
}
