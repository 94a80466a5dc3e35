/**
 * Expressions that a query is grouped by. The server does not know one again where it is repeated with parameters of its
 * own or inside another, and HAVING cannot see its columns at all. Each has one value in a group, so any row's will do.
 */
import {
  rewrite,
  selectedExpressions,
  typeOfNode,
  type ExpressionNode,
  type SelectNode,
  type TreePart,
} from '@athanor/compiler';
import type { Server } from '../server';

const AGGREGATES = new Set(['count', 'sum', 'avg', 'min', 'max', 'string_agg']);

/** Whether it may read each row of a group. */
function mayAggregate(part: TreePart): boolean {
  if (part.kind === 'function') return !part.portable || (AGGREGATES.has(part.name) && !part.over);
  return part.kind === 'raw' || part.kind === 'custom';
}

/** Only ANY_VALUE may stand inside an aggregate, and only an aggregate helps HAVING. */
function wrapped<T>(tree: T, keys: readonly TreePart[], name: 'any_value' | 'min'): T {
  return rewrite({ tree }, (part) => {
    const value = part as ExpressionNode;
    if (keys.includes(part)) return { kind: 'function', name, args: [value], type: typeOfNode(value) };
    return part.kind === 'select' || (name === 'min' && mayAggregate(part)) ? part : undefined;
  }).tree;
}

export function withGroupedValues(node: SelectNode, { mariadb }: Server): SelectNode {
  const { groupBy = [], distinct, selections, having, orderBy } = node;
  const isComputed = ({ kind }: ExpressionNode): boolean => kind !== 'column';
  const grouped = groupBy.filter(isComputed);
  const merged = distinct && !mariadb ? [...grouped, ...selectedExpressions(selections).filter(isComputed)] : grouped;
  if (merged.length === 0) return node;
  const filtered = { ...node, having: wrapped(having, grouped, 'min') };
  // MariaDB has no ANY_VALUE, and does not ask for it unless it is told to.
  if (mariadb) return filtered;
  // GROUP BY names a selection by its position, so that one stays as it is.
  const isNamed = (value: TreePart, index: number): boolean =>
    grouped.includes(value as ExpressionNode) && selections.findIndex((other) => other.value === value) === index;
  return {
    ...filtered,
    selections: selections.map((one, index) => (isNamed(one.value, index) ? one : wrapped(one, grouped, 'any_value'))),
    orderBy: wrapped(orderBy, merged, 'any_value'),
  };
}
