/** INSERT, of one row or of a batch that draws its identity values in order. */
import {
  sequencesIn,
  storedQuery,
  writeStored,
  writeValues,
  type ExpressionNode,
  type InsertNode,
  type TableColumn,
  type Writer,
} from '@athanor/compiler';
import { literal } from '../syntax';
import { asValue } from './conditions';
import { INCOMING_ROWS, writeMerge } from './merge';
import { objectId, writeChange } from './output';
import { writeQuery } from './select';

/** Leaves out the columns that every row leaves to the table, and spells out the default in any other gap. */
function withoutGaps(node: InsertNode, out: Writer): InsertNode {
  const { rows, shared } = node;
  if (!rows) return { ...node, shared: shared?.map((cell) => cell && asValue(cell)) };
  const given = node.columns.flatMap((_, index) => (rows.some((row) => row[index]) ? [index] : []));
  const cell = (row: (typeof rows)[number], index: number): ExpressionNode => {
    const { defaultExpression, label } = node.columns[index];
    const remedy = 'Run it with execute(), which sends such rows apart.';
    return asValue(
      row[index] ?? defaultExpression ?? out.unsupported(`one statement in which only some rows give ${label}`, remedy),
    );
  };
  return {
    ...node,
    columns: given.map((index) => node.columns[index]),
    rows: rows.map((row) => given.map((index) => cell(row, index))),
  };
}

/** The rows as a derived table, each with its position. Unlike the VALUES of an INSERT, it can have more than 1,000. */
function writeNumberedRows({ columns, rows, shared }: InsertNode, out: Writer): void {
  const writeCells = (cells: readonly (ExpressionNode | undefined)[] | undefined): void => {
    out.text('(');
    columns.forEach((column, index) => {
      if (cells?.[index]) writeStored(column, cells[index], out);
      else out.cell(column.index, column.type, 'inferred');
      out.text(', ');
    });
  };
  out.text('(VALUES ');
  if (!rows) out.rows(() => writeCells(shared), ', ', ')');
  else out.each(rows, (row, position) => (writeCells(row), out.text(`${position})`)));
  out
    .text(') AS ')
    .identifier(INCOMING_ROWS)
    .text(' ')
    .columnNames([...columns, { name: 'athanor_position' }]);
}

function writeIncoming(node: InsertNode, out: Writer): void {
  if (!node.query) return writeNumberedRows(node, out);
  out.text('(').node(node.query).text(') AS ').identifier(INCOMING_ROWS).text(' ').columnNames(node.columns);
}

function writeStatement(node: InsertNode, out: Writer, writeOutput: () => void): void {
  const { columns, rows, shared = [], query, onConflict } = node;
  const isSingle = node.single || rows?.length === 1;
  // A derived table cannot draw from a sequence.
  const draws = (rows?.flat() ?? shared).some((cell) => sequencesIn(cell).length > 0);
  if (draws && (onConflict || node.ordered)) {
    out.unsupported(
      'drawing from a sequence in an upsert, or in a batch whose generated keys are read',
      "Make it the column's serverDefault, and leave the column out of every row.",
    );
  }
  if (onConflict || (columns.length === 0 && !isSingle))
    return writeMerge(node, out, () => writeIncoming(node, out), writeOutput);
  out.text('INSERT INTO ').table(node.table);
  if (columns.length > 0) out.text(' ').columnNames(columns);
  writeOutput();
  out.text(' ');
  if (columns.length === 0) out.text('DEFAULT VALUES');
  else if (query) writeQuery(storedQuery(node, out), 'insert', out);
  else if (isSingle || draws) writeValues(node, out);
  else {
    out.text('SELECT ').each(columns, ({ name }) => out.identifier(name));
    writeNumberedRows(node, out.text(' FROM '));
    out.text(' ORDER BY [athanor_position]');
  }
}

export function writeInsert(given: InsertNode, out: Writer): void {
  if (given.or) out.unsupported(`INSERT OR ${given.or}`, 'Use onConflict().');
  const node = withoutGaps(given, out);
  const identity = node.columns.find((column) => (column as TableColumn).identity);
  const write = (): void => writeChange(node, out, (writeOutput) => writeStatement(node, out, writeOutput));
  if (!identity) return write();
  // A mapping takes any lone integer key for an identity, and the setting is an error on a table that has none.
  const isIdentity = `COLUMNPROPERTY(${objectId(node.table, out)}, ${literal(identity.name)}, 'IsIdentity') = 1`;
  const allowKeys = `IF ${isIdentity} SET IDENTITY_INSERT ${out.textOf(() => out.table(node.table))}`;
  out.text(`${allowKeys} ON;\n`);
  write();
  out.text(`;\n${allowKeys} OFF`);
}
