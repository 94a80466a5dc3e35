/** Turns the forms that `where` and `orderBy` accept into nodes. */
import {
  checkChoice,
  comparisonNode,
  describeValue,
  Expression,
  invalidStatement,
  invalidValue,
  isPlainObject,
  junction,
  Ordering,
  rewrite,
  undefinedInFilter,
  type ExpressionNode,
  type OrderNode,
  type Unfiltered,
} from '@athanor/compiler';
import { checkFilterNames } from '../mapping/declarations';
import type { Relation } from '../mapping/relation';
import { EmbeddedExpr } from './embedded-cols';
import { FieldScope, type AnyScope, type Scope } from './scope';

/** Gives the object that a callback receives. */
export type ColumnsOf = (scope: AnyScope) => object;

function needScope(scope: AnyScope | undefined, method: string): AnyScope {
  if (scope) return scope;
  throw invalidStatement(
    `${method} takes an object or callback only after from(), which says whose columns are meant.`,
  );
}

/** Undefined for a filter with no properties. */
export function whereNode(
  where: unknown,
  scope: AnyScope | undefined,
  columnsOf: ColumnsOf,
): ExpressionNode | undefined {
  const given: unknown = typeof where === 'function' ? where(columnsOf(needScope(scope, 'where()'))) : where;
  if (given instanceof Expression) return given.node;
  if (given === undefined) throw undefinedInFilter(scope?.label ?? 'the statement');
  if (typeof where === 'function' || !isPlainObject(given)) {
    throw invalidStatement(
      `where() takes an object or a condition, such as c.id.eq(1), but got ${describeValue(given)}.`,
    );
  }
  const terms = Object.keys(given).map((key) => propertyTest(needScope(scope, 'where()'), key, given[key]));
  return terms.length <= 1 ? terms[0] : junction('AND', terms);
}

function propertyTest(scope: AnyScope, key: string, value: unknown): ExpressionNode {
  if (scope instanceof FieldScope) return comparisonNode('=', scope.property(key), value);
  const column = scope.table.findColumn(key);
  if (!column && scope.mapper?.hasRelation(key)) return refersToNode(scope, scope.mapper.relation(key), value);
  if (scope.mapper?.embeddingOf(key)) return new EmbeddedExpr(scope, column!).eq(value).node;
  return comparisonNode('=', scope.node(column ?? scope.table.column(key)), value);
}

/** Whether a foreign key refers to this object, or to nothing. */
function refersToNode(scope: Scope, relation: Relation, entity: unknown): ExpressionNode {
  const { label, direction, ownerColumns, targetColumns, target } = relation;
  if (entity === undefined) throw undefinedInFilter(label);
  if (direction !== 'owning') throw invalidValue(label, 'holds no foreign key. Filter on it with some() or has()');
  const nodes = scope.nodes(ownerColumns);
  if (entity === null)
    return junction(
      'OR',
      nodes.map((node) => comparisonNode('=', node, null)),
    );
  if (!(entity instanceof target.target))
    throw invalidValue(label, `expects a ${target.name}, but got ${describeValue(entity)}`);
  const values = targetColumns.map(({ key }) => (entity as Record<string, unknown>)[key]);
  if (values.includes(undefined))
    throw invalidValue(label, `cannot be compared with a ${target.name} that has no key yet. Flush first`);
  if (values.includes(null)) return junction('OR', []);
  return junction(
    'AND',
    nodes.map((node, index) => comparisonNode('=', node, values[index])),
  );
}

export function orderNodes(order: unknown, scope: AnyScope | undefined, columnsOf: ColumnsOf): OrderNode[] {
  if (Array.isArray(order)) return order.flatMap((item) => orderNodes(item, scope, columnsOf));
  if (typeof order === 'function') return orderNodes(order(columnsOf(needScope(scope, 'orderBy()'))), scope, columnsOf);
  if (order instanceof Ordering) return [order.node];
  if (order instanceof Expression) return [{ kind: 'order', value: order.node, descending: false }];
  const keys = typeof order === 'string' ? { [order]: 'asc' } : order;
  if (!isPlainObject(keys)) {
    throw invalidStatement(
      `orderBy() takes columns, such as c.name.desc() or { name: 'desc' }, but got ${describeValue(order)}.`,
    );
  }
  return Object.entries(keys).map(([key, direction]) => {
    const value = needScope(scope, 'orderBy()').property(key);
    const descending = checkChoice(`The direction for ${value.label}`, direction, ['asc', 'desc']) === 'desc';
    return { kind: 'order', value, descending };
  });
}

/** Sources whose own tables are other uses of them. */
const SEALED = new Set(['alias', 'derived', 'compound', 'cte']);

/** Makes a tree that was written against a table's own columns refer to `scope` instead. */
export function rebind<T extends object>(tree: T, scope: Scope): T {
  if (scope.source === scope.table) return tree;
  return rewrite(tree, (part) => {
    if (part === scope.table) return scope.source;
    return SEALED.has(part.kind) ? part : undefined;
  });
}

export function moreUnfiltered(earlier: Unfiltered | undefined, names: readonly string[]): Unfiltered {
  if (!names.every((name) => typeof name === 'string'))
    throw invalidStatement('unfiltered() takes the names of global filters.');
  checkFilterNames(names);
  return earlier === true || names.length === 0 || [...(earlier ?? []), ...names];
}
