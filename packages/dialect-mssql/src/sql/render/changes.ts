/** UPDATE, DELETE, and tables that are made from a query. */
import {
  withoutUsing,
  writeAssignment,
  writeBatchFilter,
  writeBatchSet,
  writeOnly,
  writeSingleUpdate,
  writeWhere,
  type Assignment,
  type BatchUpdateNode,
  type Renderers,
  type Writer,
} from '@athanor/compiler';
import { asCondition, asValue } from './conditions';
import { writeChange } from './output';
import { writeFrom } from './sources';

function ofValues(set: readonly Assignment[]): Assignment[] {
  return set.map((assignment) => ({ ...assignment, value: asValue(assignment.value) }));
}

function writeJoinedUpdate(node: BatchUpdateNode, out: Writer): void {
  const { table, key, guards, columns } = node;
  const cells = [...key, ...guards, ...columns];
  const cellName = (index: number): string => `athanor_${index}`;
  const writeCell = (index: number): Writer => out.text('[athanor_row].').identifier(cellName(index));
  writeBatchSet(node, out, (_, index) => writeCell(index));
  out.text(' FROM ').table(table).text(' CROSS JOIN (VALUES ');
  out.rows(() =>
    out
      .text('(')
      .each(cells, ({ type }, index) => out.cell(index, type, 'inferred'))
      .text(')'),
  );
  out.text(') AS [athanor_row] ').columnNames(cells.map((_, index) => ({ name: cellName(index) })));
  out
    .text(' WHERE ')
    .each([...key, ...guards], ({ name }, index) => (out.column(table, name).text(' = '), writeCell(index)), ' AND ');
  writeBatchFilter(node, out);
}

export const changeRenderers: Partial<Renderers> = {
  update: (node, out) =>
    writeChange(node, out, (writeOutput) => {
      writeOnly(node.only, out.text('UPDATE ')).table(node.table).text(' SET ');
      out.each(ofValues(node.set), (assignment) => writeAssignment(assignment, out));
      writeOutput();
      if (node.from) writeFrom([node.table, ...node.from], undefined, out);
      writeWhere(node.where && asCondition(node.where), out);
    }),

  delete: (node, out) =>
    writeChange(node, out, (writeOutput) => {
      const { where } = withoutUsing(node);
      writeOnly(node.only, out.text('DELETE FROM ')).table(node.table);
      writeOutput();
      writeWhere(where && asCondition(where), out);
    }),

  batchUpdate(given, out) {
    const node = { ...given, set: ofValues(given.set), where: given.where && asCondition(given.where) };
    writeChange(node, out, () => (node.single ? writeSingleUpdate : writeJoinedUpdate)(node, out));
  },

  // A query with a join does not pass an identity on to the new table, which would then refuse values for it.
  createTableAs: (node, out) =>
    writeChange(node, out, () => {
      out.text('SELECT [athanor_rows].* INTO ').table(node.table).text(' FROM (').node(node.query);
      out.text(') AS [athanor_rows] LEFT JOIN (SELECT 1 AS [one]) AS [athanor_none] ON 1 = 0');
    }),
};
