/** Queries. */
import {
  bareCompound,
  columnOn,
  labelOfNode,
  selectedExpressions,
  storageOf,
  typeOfNode,
  walk,
  writeCompound,
  writeOnly,
  writeSelections,
  writeWhere,
  writeWith,
  type ColumnNode,
  type DerivedSource,
  type ExpressionNode,
  type Renderers,
  type SelectNode,
  type Writer,
} from '@athanor/compiler';
import { EXACT_DIGITS } from '../../types/decimals';
import { asCondition, asValue } from './conditions';
import { ANY_ORDER, isSameSql, movesNulls, sortKeys, writeSortKeys } from './ordering';
import { writeFrom, writeJoin, writeSource, writeWithCtes } from './sources';

/** Who takes a query's rows: the driver, an INSERT, or another query, to which their order means nothing. */
type Taker = 'driver' | 'insert' | 'query';

/** Whether the driver might round it. */
function isWideDecimal(node: ExpressionNode, out: Writer): boolean {
  const type = typeOfNode(node);
  const stored = type && storageOf(out.dialect, type);
  return stored?.kind === 'decimal' && (stored.parameters.precision ?? Infinity) > EXACT_DIGITS;
}

/** DISTINCT can be sorted only by what it selects, so where that is reworded it moves into a subquery. */
function overDistinct(node: SelectNode, out: Writer): SelectNode {
  const values = selectedExpressions(node.selections);
  const selections = values.map((value, index) => ({ name: `c${index}`, value }));
  const query = { ...node, selections, orderBy: undefined, limit: undefined, offset: undefined };
  const source: DerivedSource = { kind: 'derived', query };
  const exposed = (value: ExpressionNode): ColumnNode => {
    const index = values.findIndex((selected) => isSameSql(selected, value, out));
    if (index < 0) out.unsupported(`sorting distinct rows by ${labelOfNode(value)}, which they do not select`);
    return columnOn(source, {
      name: `c${index}`,
      key: `c${index}`,
      label: labelOfNode(value),
      type: typeOfNode(value),
    });
  };
  return {
    kind: 'select',
    selections: node.selections.flatMap(({ name, value }) =>
      value.kind === 'row'
        ? value.columns.map((column) => ({ name: column.name, value: exposed(column) }))
        : [{ name: name ?? (value.kind === 'column' ? value.name : undefined), value: exposed(value) }],
    ),
    from: [source],
    orderBy: node.orderBy!.map((key) => ({ ...key, value: exposed(key.value) })),
    limit: node.limit,
    offset: node.offset,
  };
}

function writeOrderAndOffset({ orderBy, limit, offset, distinct }: SelectNode, taker: Taker, out: Writer): void {
  const keys = taker !== 'query' || limit || offset ? sortKeys(orderBy, out) : [];
  if (keys.length > 0) writeSortKeys(keys, out.text(' ORDER BY '));
  else if (offset && distinct) out.text(' ORDER BY 1');
  else if (offset) writeSortKeys([ANY_ORDER], out.text(' ORDER BY '));
  if (!offset) return;
  if (!limit) return void out.text(' OFFSET ').value(offset, 'count').text(' ROWS');
  // FETCH refuses a count of 0, so for that every row is skipped.
  const unlessNone = (instead: string): Writer =>
    out.text('CASE WHEN ').value(limit, 'count').text(` = 0 THEN ${instead} ELSE `);
  out.text(' OFFSET ');
  unlessNone(`CAST(${Number.MAX_SAFE_INTEGER} AS bigint)`).value(offset, 'count').text(' END ROWS FETCH NEXT ');
  unlessNone('1').value(limit, 'count').text(' END ROWS ONLY');
}

export function writeQuery(node: SelectNode, taker: Taker, out: Writer): void {
  const isText = (value: ExpressionNode): boolean => taker === 'driver' && isWideDecimal(value, out);
  const hasText = selectedExpressions(node.selections).some(isText);
  const compound = bareCompound(node);
  if (compound && !hasText) return writeCompound(compound, out);
  if (node.distinctOn) out.unsupported('DISTINCT ON', 'Filter on rowNumber() in a subquery.');
  if (node.distinct && node.orderBy?.length && (hasText || node.orderBy.some(movesNulls)))
    return writeQuery(overDistinct(node, out), taker, out);
  writeOnly(Boolean(node.only?.length), out).text(node.distinct ? 'SELECT DISTINCT ' : 'SELECT ');
  if (node.limit && !node.offset) out.text('TOP (').value(node.limit, 'count').text(') ');
  // Style 2 keeps all four places of a money column, and means nothing for a decimal.
  writeSelections(node.selections, out, (value) =>
    isText(value) ? out.text('CONVERT(varchar(50), ').node(value).text(', 2)') : out.node(asValue(value)),
  );
  writeFrom(node.from, node.lock, out);
  for (const join of node.joins ?? []) writeJoin(join, node.lock, out.text(' '));
  writeWhere(node.where && asCondition(node.where), out);
  if (node.groupBy?.length) out.text(' GROUP BY ').each(node.groupBy, (value) => out.node(asValue(value)));
  if (node.having) out.text(' HAVING ').node(asCondition(node.having));
  writeOrderAndOffset(node, taker, out);
}

/** A statement whose rows go to the driver. */
export function writeResult(node: SelectNode, out: Writer): void {
  writeWithCtes(node, out, () => writeQuery(node, 'driver', out));
}

function select(node: SelectNode, out: Writer): void {
  if (out.ctes) return writeQuery(node, 'query', out);
  if (out.template.length === 0) return writeResult(node, out);
  walk(node, ({ kind }) => {
    if (kind === 'cte')
      out.unsupported('a CTE inside SQL text', 'Use a subquery, or write WITH at the start of the text.');
  });
  writeWith(node, out, () => writeQuery(node, 'query', out));
}

export const selectRenderers: Partial<Renderers> = {
  select,
  source: ({ source }, out) => writeSource(source, undefined, out),
  join: (node, out) => writeJoin(node, undefined, out),
  explain: (_, out) => out.unsupported('explain()', 'Run SET SHOWPLAN_XML ON on a connection, and then the statement.'),
};
