import {
  LIKE_ESCAPE,
  standardRenderers,
  storageOf,
  writeCall,
  writePattern,
  writeRounded,
  typeOfNode,
  type ExpressionNode,
  type CastNode,
  withoutUsing,
  writeBatchFilter,
  writeBatchSet,
  writeInsert,
  writeValues,
  type InsertNode,
  writeSingleUpdate,
  type ArithmeticNode,
  type BatchUpdateNode,
  type FunctionNode,
  type Renderers,
  type Writer,
} from '@athanor/compiler';

/** Decimals are doubles here, so each result is rounded back to the places that exact arithmetic would give. */
function rounded<N extends ArithmeticNode | FunctionNode>(
  write: (node: N, out: Writer) => void,
): (node: N, out: Writer) => void {
  return (node, out) => {
    const scale = node.type?.kind === 'decimal' ? node.type.parameters.scale : undefined;
    if (!scale) return write(node, out);
    write(node, out.text('round('));
    out.text(`, ${scale})`);
  };
}

/** Whether rounding to `scale` may drop digits that are not zero, so that a half has to be recognised. */
function narrows(value: ExpressionNode, scale: number): boolean {
  const type = typeOfNode(value);
  if (type?.kind === 'integer' || type?.kind === 'bigint') return false;
  return type?.kind !== 'decimal' || (type.parameters.scale ?? Infinity) > scale;
}

function writeAtScale(value: ExpressionNode, scale: number, out: Writer, write: () => void): void {
  if (narrows(value, scale)) return writeRounded(out, scale, write);
  out.text('round(');
  write();
  out.text(`, ${scale})`);
}

const roundedCall = rounded(call);

function writeFunction(node: FunctionNode, out: Writer): void {
  if (!node.portable || node.name !== 'round' || node.type?.kind !== 'decimal') return roundedCall(node, out);
  const [value] = node.args;
  writeAtScale(value, node.type.parameters.scale!, out, () => out.node(value));
}

function call(node: FunctionNode, out: Writer): void {
  if (!node.portable || node.name !== 'string_agg' || !node.distinct) return standardRenderers.function(node, out);
  const [value, separator] = node.args;
  if (separator.kind !== 'literal' || separator.value !== ',')
    out.unsupported('a distinct stringAgg() with a separator other than a comma');
  writeCall({ ...node, name: 'group_concat', args: [value] }, out);
}

/** The same text that a Date is stored as, so that the two compare. */
const TIMESTAMP = ["replace(strftime('%Y-%m-%d %H:%M:%f', ", "), '.000', '')"] as const;

/** A cast to a type's own name would only give the value an affinity, which turns a date into its year. */
const CASTS: Readonly<Record<string, readonly [string, string]>> = {
  float: ['CAST(', ' AS REAL)'],
  decimal: ['CAST(', ' AS NUMERIC)'],
  boolean: ['((', ') <> 0)'],
  uuid: ['lower(', ')'],
  date: ['date(', ')'],
  time: ["rtrim(rtrim(strftime('%H:%M:%f', ", "), '0'), '.')"],
  timestamp: TIMESTAMP,
  preciseTimestamp: TIMESTAMP,
  localTimestamp: TIMESTAMP,
  json: ['json(', ')'],
};

function cast(node: CastNode, out: Writer): void {
  const { kind, parameters } = storageOf(out.dialect, node.type);
  if (!Object.hasOwn(CASTS, kind)) return standardRenderers.cast(node, out);
  const { scale } = parameters;
  const write = (): Writer => out.text(CASTS[kind][0]).node(node.operand).text(CASTS[kind][1]);
  if (scale === undefined) write();
  else writeAtScale(node.operand, scale, out, write);
}

/** Without a WHERE, the ON of ON CONFLICT would be read as that of a join. */
function writeRows(node: InsertNode, out: Writer): void {
  if (!node.query || !node.onConflict) return writeValues(node, out);
  writeValues(node, out.text('SELECT * FROM ('));
  out.text(') WHERE true');
}

function batchUpdate(node: BatchUpdateNode, out: Writer): void {
  if (node.single) return writeSingleUpdate(node, out);
  const matched = [...node.key, ...node.guards];
  const given = (cell: number): string => `athanor_row.column${cell + 1}`;
  writeBatchSet(node, out, (_, cell) => out.text(given(cell)));
  out.text(' FROM (VALUES ').rows(() => {
    out.text('(').each([...matched, ...node.columns], ({ type }, cell) => out.cell(cell, type, 'inferred'));
    out.text(')');
  });
  out.text(') AS athanor_row WHERE ');
  const equal = ({ name }: { name: string }, cell: number): Writer =>
    out
      .table(node.table)
      .text('.')
      .identifier(name)
      .text(` = ${given(cell)}`);
  writeBatchFilter(node, out.each(matched, equal, ' AND '));
}

export const renderers: Renderers = {
  ...standardRenderers,
  arithmetic: rounded(standardRenderers.arithmetic),
  function: writeFunction,
  cast,

  // LIKE ignores the case of ASCII letters here, and GLOB does not.
  like(node, out) {
    if (node.ignoreCase) writePattern(node, 'like', out.operand(node.operand).text(' LIKE ')).text(LIKE_ESCAPE);
    else writePattern(node, 'glob', out.operand(node.operand).text(' GLOB '));
  },

  now: (_, out) => out.text(TIMESTAMP.join("'now'")),
  batchUpdate,
  insert: (node, out) => writeInsert(node, out, writeRows),
  delete: (node, out) => standardRenderers.delete(withoutUsing(node), out),
  dropCreated: ({ table }, out) => out.text(`DROP TABLE IF EXISTS ${table.temporary ? 'temp.' : ''}`).table(table),

  explain(node, out) {
    if (node.analyze) out.unsupported('EXPLAIN ANALYZE');
    out.text('EXPLAIN QUERY PLAN ').node(node.statement);
  },

  lock(node, out) {
    // A transaction already holds the whole database, which covers a plain lock.
    if (node.wait) out.unsupported(node.wait === 'nowait' ? 'NOWAIT' : 'SKIP LOCKED');
  },
};
