/** Inserts and updates of many rows, sent as one array for each column so that one text serves any number of them. */
import {
  writeBatchFilter,
  writeBatchSet,
  writeSingleUpdate,
  writeValues,
  type BatchUpdateNode,
  type CellsPart,
  type ColumnInfo,
  type ExpressionNode,
  type InsertNode,
  type QuotedColumn,
  type TableSource,
  type Writer,
} from '@athanor/compiler';
import { arrayForm, castOf, modelOf, type ArrayForm } from '../../types/casts';

const given = (index: number): string => `c${index}`;

interface BatchColumn extends ArrayForm {
  readonly part: CellsPart;
}

function quoted(table: TableSource, { name }: ColumnInfo, out: Writer): QuotedColumn {
  return { table: out.textOf(() => out.table(table)), column: out.textOf(() => out.identifier(name)) };
}

function batchColumn(table: TableSource, column: ColumnInfo, index: number, out: Writer): BatchColumn {
  return { ...arrayForm(column.type, quoted(table, column, out)), part: { kind: 'cells', index, type: column.type } };
}

function writeAlias(count: number, ordinal: boolean, out: Writer): void {
  const names = Array.from({ length: count }, (_, index) => given(index));
  out.text(` AS athanor_row (${[...names, ...(ordinal ? ['n'] : [])].join(', ')})`);
}

function writeArray({ before, part, after }: BatchColumn, out: Writer): Writer {
  return out.text(before).part(part).text(after);
}

function writeBatchTable(columns: readonly BatchColumn[], ordinal: boolean, out: Writer): void {
  out.text('unnest(').each(columns, (column) => writeArray(column, out));
  writeAlias(columns.length, ordinal, out.text(ordinal ? ') WITH ORDINALITY' : ')'));
}

function writeBatchRows({ table, columns, shared }: InsertNode, out: Writer): void {
  const sent: BatchColumn[] = [];
  out.text('SELECT ').each(columns, (column, position) => {
    if (shared?.[position]) return void out.beside(shared[position]);
    const cell = sent.push(batchColumn(table, column, column.index, out)) - 1;
    out.text(given(cell) + sent[cell].memberCast);
  });
  writeBatchTable(sent, true, out.text(' FROM '));
  out.text(' ORDER BY n');
}

/** Only INSERT … SELECT … ORDER BY promises the order in which rows draw their keys. */
function writeOrderedRows({ table, columns, rows }: InsertNode, out: Writer): void {
  const models = columns.map((column) => modelOf(column.type, quoted(table, column, out)));
  const writeCell = (column: ColumnInfo, index: number, cell: ExpressionNode | undefined): void => {
    const node = cell ?? column.defaultExpression!;
    const isValue = node.kind === 'bind' || node.kind === 'param';
    if (isValue && models[index]) out.text('COALESCE(').beside(node).text(`, ${models[index]})`);
    else if (isValue) out.node(node);
    // SQL text, such as a quoted default, may be of no type until it meets the column.
    else if (node.kind === 'raw' && models[index] && /^'[^']*'$/.test(node.text.join('?'))) out.node(node);
    else out.operand(node).text(`::${castOf(column.type)}`);
  };
  out.text('SELECT ').each(columns, (_, index) => out.text(given(index)));
  out.text(' FROM (VALUES ').each(rows!, (row, ordinal) => {
    out.text('(').each(columns, (column, index) => writeCell(column, index, row[index]));
    out.text(`, ${ordinal})`);
  });
  writeAlias(columns.length, true, out.text(')'));
  out.text(' ORDER BY n');
}

export function writeRows(node: InsertNode, out: Writer): void {
  if (node.drawnKeys) out.text('OVERRIDING SYSTEM VALUE ');
  if (node.rows && node.ordered) writeOrderedRows(node, out);
  else if (node.rows || node.single || node.query) writeValues(node, out);
  else writeBatchRows(node, out);
}

export function batchUpdate(node: BatchUpdateNode, out: Writer): void {
  if (node.single) return writeSingleUpdate(node, out);
  const { table } = node;
  const matched = [...node.key, ...node.guards];
  const sent = [...matched, ...node.columns].map((column, index) => batchColumn(table, column, index, out));
  const cellText = (cell: number): string => `athanor_row.${given(cell)}${sent[cell].memberCast}`;
  writeBatchSet(node, out, (_, cell) => out.text(cellText(cell)));
  writeBatchTable(sent, false, out.text(' FROM '));
  out.text(' WHERE ').each(matched, ({ name }, cell) => out.column(table, name).text(` = ${cellText(cell)}`), ' AND ');
  // Without this, the planner scans the whole table for each batch.
  if (!sent[0].memberCast)
    writeArray(sent[0], out.text(' AND ').column(table, matched[0].name).text(' = ANY(')).text(')');
  writeBatchFilter(node, out);
}
