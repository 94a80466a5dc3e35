/** Loads any number of rows into a table, a chunk at a time. */
import {
  cellChecks,
  codecOf,
  describeValue,
  invalidValue,
  Writer,
  type Cells,
  type FillStatement,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import type { BulkCall } from './bulk-call';
import { insertRows } from './insert-rows';

/** The rows that are held at once. */
const CHUNK_ROWS = 50_000;
const PAGE_ROWS = 5000;

function cellsReader({ table, bare }: FillStatement, connection: PooledConnection): (row: unknown) => Cells {
  const { columns } = table;
  const checks = cellChecks(table, connection.host.dialect);
  return (row) => {
    if (!bare && (typeof row !== 'object' || row === null || (Array.isArray(row) && row.length !== columns.length))) {
      throw invalidValue('A key', `must be an object, or an array of ${columns.length}, but got ${describeValue(row)}`);
    }
    // A generator may give the same array each time, so it is copied.
    const cells = bare
      ? [row]
      : Array.isArray(row)
        ? [...row]
        : columns.map(({ key }) => (row as Record<string, unknown>)[key]);
    for (let index = 0; index < cells.length; index++) {
      if (cells[index] === null || cells[index] === undefined)
        throw invalidValue(`The key ${columns[index].key}`, `cannot be ${cells[index]}`);
      checks[index](cells[index]);
    }
    return cells;
  };
}

/** Gives the number of rows. */
export async function fillTable(
  connection: PooledConnection,
  statement: FillStatement,
  { onPage }: BulkCall,
): Promise<number> {
  const { table, rows } = statement;
  const { dialect } = connection.host;
  const out = new Writer(dialect);
  const name = out.textOf(() => out.table(table));
  const encoders = table.columns.map(({ type }) => codecOf(dialect, type).encode);
  const read = cellsReader(statement, connection);
  let [chunk, total]: [Cells[], number] = [[], 0];

  async function send(): Promise<void> {
    if (chunk.length === 0) return;
    if (connection.canCopy) {
      encoders.forEach((encode, index) => encode && chunk.forEach((row) => (row[index] = encode(row[index] as never))));
      const columns = table.columns.map((column) => column.name);
      total += await connection.copyRows({ table: name, columns, rows: chunk });
    } else total += (await insertRows(connection, { table, rows: chunk, pageSize: PAGE_ROWS })).rowCount;
    onPage?.(chunk.length);
    chunk = [];
  }

  // Awaiting each member of a plain iterable would cost more than the rest together.
  if (Symbol.iterator in rows) {
    for (const row of rows) if (chunk.push(read(row)) === CHUNK_ROWS) await send();
  } else for await (const row of rows) if (chunk.push(read(row)) === CHUNK_ROWS) await send();
  await send();
  if (dialect.syntax.analyze) await connection.send({ sql: dialect.syntax.analyze + name, params: [] });
  return total;
}
