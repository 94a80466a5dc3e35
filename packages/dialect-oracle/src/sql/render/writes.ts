/** INSERT, UPDATE and DELETE. A batch is the statement for one row, which the driver runs for each. */
import {
  junction,
  selectedExpressions,
  storageOf,
  typeOfNode,
  walk,
  withoutUsing,
  writeAssignment,
  writeOnly,
  writeSingleUpdate,
  writeValues,
  type Assignment,
  type ExpressionNode,
  type InsertNode,
  type Renderers,
  type SelectNode,
  type Source,
  type WriteNode,
  type Writer,
} from '@athanor/compiler';
import { MAX_EXTENDED_BYTES, MAX_RAW_BYTES, MAX_VARCHAR_BYTES } from '../../types/limits';
import { asCondition, asValue, writeCondition } from './conditions';
import { lobOf } from './lobs';
import { storedValues, writeMerge, writeSpelledRows } from './merge';
import { writeResult } from './select';

/** Enough for any NUMBER, date or UUID as text. */
const SHORT_TEXT_BYTES = 200;

/** How a returned value is to be bound. It is part of the placeholder's name, which is how the driver learns of it. */
function outputOf(value: ExpressionNode, out: Writer): string {
  const lob = lobOf(value, out);
  if (lob) return lob.toLowerCase();
  const type = typeOfNode(value);
  const { kind = 'text', parameters } = (type && storageOf(out.dialect, type)) ?? {};
  const length = parameters?.length;
  if (kind === 'float') return 'double';
  if (kind === 'bytes') return `raw${length ?? MAX_RAW_BYTES}`;
  if (length === undefined)
    return `text${['text', 'json', 'opaque'].includes(kind) ? MAX_VARCHAR_BYTES : SHORT_TEXT_BYTES}`;
  return `text${Math.min(length * 4, length > MAX_VARCHAR_BYTES ? MAX_EXTENDED_BYTES : MAX_VARCHAR_BYTES)}`;
}

function writeReturning({ returning, table }: WriteNode, out: Writer): void {
  if (!returning) return;
  const values = selectedExpressions(returning);
  walk(values, (part) => {
    if (part.kind === 'select') out.unsupported('a subquery in RETURNING');
    if (part.kind === 'column' && part.source !== table) out.unsupported('RETURNING columns of a joined table');
  });
  out.text(' RETURNING ').bare(() => out.each(values, (value) => writeResult(value, out)));
  out.text(` INTO ${values.map((value, index) => `:r${index + 1}_${outputOf(value, out)}`).join(', ')}`);
}

function insert(given: InsertNode, out: Writer): void {
  const node = storedValues(given);
  const { table, query, rows, returning } = node;
  if (node.or) out.unsupported(`INSERT OR ${node.or}`, 'Use onConflict().');
  if (node.onConflict) return writeMerge(node, out);
  const isSeveral = rows !== undefined && rows.length > 1;
  if (returning && query)
    out.unsupported('INSERT … SELECT … RETURNING', 'Select the rows first, and insert them as values.');
  if (returning && isSeveral)
    out.unsupported(
      'RETURNING from several rows in one INSERT',
      'An engine sends them as a batch: listen for query events.',
    );
  out.text('INSERT INTO ').table(table).text(' ').columnNames(node.columns).text(' ');
  if (query) out.node(query);
  else if (isSeveral) writeSpelledRows(node, out);
  else writeValues(node, out);
  writeReturning(node, out);
}

function asStored(assignment: Assignment): Assignment {
  return { ...assignment, value: asValue(assignment.value) };
}

/** A value from other tables becomes a subquery. Where several of their rows match, any one is taken, as elsewhere. */
function correlated(
  assignments: readonly Assignment[],
  from: readonly Source[],
  where: ExpressionNode | undefined,
): SelectNode {
  const first: ExpressionNode = { kind: 'raw', text: ['ROWNUM = 1'], nodes: [] };
  return {
    kind: 'select',
    selections: assignments.map(({ value }) => ({ value })),
    from,
    where: junction('AND', [where, first]),
  };
}

function readsAny({ value }: Assignment, sources: readonly Source[]): boolean {
  let reads = false;
  walk(
    value,
    (part) => void (reads ||= part.kind === 'raw' || (part.kind === 'column' && sources.includes(part.source))),
  );
  return reads;
}

export const writeRenderers: Partial<Renderers> = {
  insert,

  update(node, out) {
    const { table, from, set } = node;
    const joined = from ? set.filter((one) => !one.source && readsAny(one, from)) : [];
    const plain = set.filter((one) => !joined.includes(one));
    writeOnly(node.only, out.text('UPDATE ')).table(table).text(' SET ');
    out.each(plain, (one) => writeAssignment(asStored(one), out));
    if (joined.length > 0) {
      out.text(plain.length > 0 ? ', ' : '').columnNames(joined.map(({ column }) => column));
      out
        .text(' = (')
        .node(correlated(joined, from!, node.where))
        .text(')');
    }
    writeCondition(' WHERE ', withoutUsing({ ...node, kind: 'delete' }).where, out);
    writeReturning(node, out);
  },

  delete(node, out) {
    writeOnly(node.only, out.text('DELETE FROM ')).table(node.table);
    writeCondition(' WHERE ', withoutUsing(node).where, out);
    writeReturning(node, out);
  },

  batchUpdate: (node, out) =>
    writeSingleUpdate({ ...node, set: node.set.map(asStored), where: asCondition(node.where) }, out),
};
