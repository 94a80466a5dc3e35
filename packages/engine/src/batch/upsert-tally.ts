/** Learns which rows an upsert skipped, where the database counts them with the others. */
import {
  floatType,
  integerType,
  type ColumnType,
  type InsertNode,
  type RawNode,
  type UpsertTally,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';

function text(sql: string, type?: ColumnType): RawNode {
  return { kind: 'raw', text: [sql], nodes: [], type };
}

/** Has RETURNING end with whether the row was skipped, and then with a number that gives its place in the input. */
export function withMarks(node: InsertNode, tally: UpsertTally): InsertNode {
  const marks = [{ value: text(tally.isMarked, integerType) }, { value: text(tally.position, floatType) }];
  return {
    ...node,
    onConflict: { ...node.onConflict!, onSkip: text(tally.mark) },
    returning: [...(node.returning ?? []), ...marks],
  };
}

/** Gives the rows of such a statement in the order of its input, with undefined for those that were skipped. */
export function readMarks(rows: unknown[][]): (unknown[] | undefined)[] {
  return rows
    .sort((a, b) => (a.at(-1) as number) - (b.at(-1) as number))
    .map((row) => (row.at(-2) === 1 ? undefined : row));
}

export function withCount(node: InsertNode, tally: UpsertTally): InsertNode {
  return { ...node, onConflict: { ...node.onConflict!, onSkip: text(tally.count) } };
}

/** Runs a statement that `withCount` made, and also gives the number of rows that it skipped. */
export async function countingSkips<T>(connection: PooledConnection, send: () => Promise<T>): Promise<[T, number]> {
  const { reset, read } = connection.host.dialect.syntax.upsertTally!;
  await connection.send({ sql: reset, params: [] });
  const result = await send();
  const { rows } = await connection.send({ sql: read, params: [] });
  return [result, Number(rows[0][0])];
}
