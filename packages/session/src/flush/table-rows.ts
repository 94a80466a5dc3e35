/** An entity with subclasses or embedded values is stored in other shapes than its own. This splits its row into those. */
import {
  cellChecks,
  Expression,
  invalidValue,
  storedRow,
  storedValue,
  type StoredCell,
  type StoredPart,
  type Table,
  type TypeSystem,
} from '@athanor/compiler';
import { MappedTable, storedKey, UNLOADED } from '@athanor/core';
import {
  AWAITED,
  Delete,
  Insert,
  isRowOperation,
  Update,
  type KeyCopy,
  type Operation,
  type Origin,
  type RowOperation,
} from './operation';

function tableRowsOf(operation: Operation): RowOperation[] | undefined {
  return isRowOperation(operation) ? operation.tableRows : undefined;
}

/** Returns operations that are all on real tables. */
export function tableOperations(operations: Operation[], dialectOf: (table: Table) => TypeSystem): Operation[] {
  const isVirtual = (operation: Operation): operation is RowOperation => operation.table instanceof MappedTable;
  const isIndirect = (copy: KeyCopy): boolean => storedCopy(copy) !== copy;
  if (!operations.some((operation) => operation.copies?.some(isIndirect) || isVirtual(operation))) return operations;
  for (const operation of operations) if (isVirtual(operation)) split(operation, dialectOf(operation.table));
  for (const operation of operations) {
    const copies = operation.copies?.map(storedCopy);
    const tableRows = tableRowsOf(operation);
    if (!tableRows) operation.copies = copies;
    for (const tableRow of tableRows ?? []) {
      const own = copies?.filter(({ foreignKey }) => foreignKey.table === tableRow.table);
      if (own?.length) tableRow.copies = [...(tableRow.copies ?? []), ...own];
    }
  }
  return operations.flatMap((operation): Operation | Operation[] => tableRowsOf(operation) ?? operation);
}

function storedCopy(copy: KeyCopy): KeyCopy {
  const foreignKey = storedKey(copy.foreignKey);
  if (foreignKey === copy.foreignKey) return copy;
  const parent = tableRowsOf(copy.parent)?.find(({ table }) => table === foreignKey.target);
  return { foreignKey, parent: parent ?? copy.parent };
}

function split(entityRow: RowOperation, dialect: TypeSystem): void {
  const { table, state } = entityRow;
  const parts = entityRow.kind === 'insert' ? (table as MappedTable).parts : state.mapper.parts;
  if (entityRow.kind === 'update' && parts.length > 1) {
    const movedKey = table.primaryKey.find((column) => entityRow.columns.includes(column));
    if (movedKey) throw invalidValue(movedKey.label, 'cannot be changed, since it is the key of several tables');
  }
  const tableRows: RowOperation[] = [];
  for (const part of parts) {
    const tableRow = tableRowOf(entityRow, part, dialect);
    if (!tableRow) continue;
    tableRow.origin = { entityRow, part };
    if (tableRow.kind === 'insert' && part.baseKey)
      tableRow.copies = [{ foreignKey: part.baseKey, parent: tableRows[tableRows.length - 1] }];
    tableRows.push(tableRow);
  }
  entityRow.tableRows = tableRows;
}

/** Undefined for a table in which an update changes nothing. */
function tableRowOf(entityRow: RowOperation, part: StoredPart, dialect: TypeSystem): RowOperation | undefined {
  const { state, kind } = entityRow;
  if (kind === 'delete') return new Delete(state, part.table, storedRow(part, entityRow.before));
  const cells = storedRow(part, entityRow.cells);
  const written = kind === 'insert' ? part.cells : part.cells.filter((cell) => isChanged(entityRow, cell));
  const checks = cellChecks(part.table, dialect);
  for (const { column, from, part: property } of written) {
    const value = cells[column.index];
    const isInherited = part.baseKey !== undefined && column.options.primaryKey;
    if (value === undefined && kind === 'update')
      throw invalidValue(column.label, 'was set to undefined. Set it to a value');
    if (value !== AWAITED && !isInherited) checks[column.index](value);
    // The value object gets the parts that a default or the database decided.
    if (from && property !== undefined && isOpen(entityRow.cells[from.index], property)) entityRow.generate(from);
  }
  if (kind === 'insert') return new Insert(state, part.table, cells);
  const columns = written.map(({ column }) => column);
  return columns.length > 0
    ? new Update(state, part.table, cells, storedRow(part, entityRow.before), columns)
    : undefined;
}

function isOpen(value: unknown, part: string): boolean {
  const inner = value === null ? null : (value as Record<string, unknown>)[part];
  return inner === undefined || inner instanceof Expression;
}

/** Of an embedded value, only the parts that differ are written. */
function isChanged({ columns, before, cells }: Update, cell: StoredCell): boolean {
  if (!cell.from || !columns.includes(cell.from)) return false;
  if (cell.part === undefined || before[cell.from.index] === UNLOADED) return true;
  return !cell.column.type.equals(storedValue(cell, cells), storedValue(cell, before));
}

/** Copies into the entity's row what writing one table's row has decided. */
export function copyToEntityRow(tableRow: RowOperation, { entityRow, part }: Origin): void {
  entityRow.done = true;
  if (tableRow.kind === 'delete') return;
  for (const { column, from, part: property } of part.cells) {
    const isWritten = tableRow.kind === 'insert' || tableRow.columns.includes(column) || column.options.serverOnUpdate;
    if (!from || !isWritten) continue;
    const value = entityRow.cells[from.index] as Record<string, unknown> | null;
    if (property === undefined) entityRow.cells[from.index] = tableRow.cells[column.index];
    else if (value !== null) value[property] = tableRow.cells[column.index];
  }
}
