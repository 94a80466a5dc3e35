/** An insert into a virtual table: one batched insert for each real table that holds a part of its rows. */
import {
  automaticAssignments,
  cellChecks,
  invalidStatement,
  junction,
  storedRow,
  type Cells,
  type ColumnInfo,
  type ConflictSpec,
  type StoredPart,
  type TableColumn,
  type VirtualTable,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import type { ExecutionHost } from '../pool/request';
import { columnSelections, fetchRows } from './fetch-rows';
import { insertRows, type InsertRequest, type InsertResult } from './insert-rows';

type Request = InsertRequest & { readonly readBack?: Exclude<InsertRequest['readBack'], 'computed'> };

function storedConflict(table: VirtualTable, { cells }: StoredPart, spec: ConflictSpec): ConflictSpec {
  const real = (column: ColumnInfo): TableColumn[] => {
    const found = cells.filter(({ from, part }) => from === column || `${from?.key}.${part}` === column.key);
    if (found.length === 0) throw invalidStatement(`${column.label} is not stored, so an upsert cannot use it.`);
    return found.map((cell) => cell.column);
  };
  const given = [...spec.update, ...(spec.set ?? []).map(({ column }) => column)];
  const set = given.length > 0 ? [...automaticAssignments(table, given), ...(spec.set ?? [])] : [];
  // A row of another class, or one that a global filter hides, is not this insert's to update.
  const membership = given.length > 0 ? table.membership : undefined;
  return {
    ...spec,
    target: spec.target.flatMap(real),
    update: spec.update.flatMap(real),
    set: set.map((assignment) => ({ ...assignment, column: real(assignment.column)[0] })),
    where: membership ? junction('AND', [spec.where, membership]) : spec.where,
  };
}

/** Checks the rows, and gives the work. */
export function planParts(
  { dialect }: ExecutionHost,
  request: Request,
): (connection: PooledConnection) => Promise<InsertResult> {
  const table = request.table as VirtualTable;
  const { parts } = table;
  const { readBack, onConflict, or } = request;
  if (parts.length > 1 && (onConflict || or))
    throw invalidStatement(`${table.label} is stored in several tables, so it cannot be upserted.`);
  const shares = parts.map((part) => {
    const checks = cellChecks(part.table, dialect);
    const own = part.cells.filter(({ column }) => !(part.baseKey && column.options.primaryKey));
    const rows = request.rows.map((row) => storedRow(part, row));
    for (const row of rows) for (const { column } of own) checks[column.index](row[column.index]);
    return { table: part.table, rows };
  });
  const [first, ...others] = shares;
  const opening = { ...request, ...first, onConflict: onConflict && storedConflict(table, parts[0], onConflict) };
  const fetches = readBack !== undefined && table.options.returning === false;
  if (others.length === 0 && !fetches) return (connection) => insertRows(connection, opening);
  return (connection) =>
    connection.atomically(async () => {
      const { returned: keys, rowCount } = await insertRows(connection, {
        ...opening,
        readBack: columnSelections(first.table.primaryKey),
      });
      const withKey = (key: readonly TableColumn[], row: Cells, values: readonly unknown[]): Cells => {
        key.forEach(({ index }, at) => (row[index] = values[at]));
        return row;
      };
      for (const share of others) {
        share.rows.forEach((row, at) => withKey(share.table.primaryKey, row, keys[at]!));
        await insertRows(connection, { ...request, ...share, readBack: undefined, onPage: undefined });
      }
      const rows = keys.flatMap((values) => (values ? [withKey(table.primaryKey, [], values)] : []));
      if (!readBack || rows.length === 0) return { rowCount, returned: [] };
      const fetched = await fetchRows(connection, { ...request, key: table.primaryKey, rows, selections: readBack });
      let next = 0;
      return { rowCount, returned: keys.map((values) => values && fetched[next++]) };
    });
}
