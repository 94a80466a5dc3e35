/** Queries for the targets of a relation, for one owner or for many. */
import {
  allEqual,
  comparisonNode,
  inNode,
  junction,
  type ColumnNode,
  type ExpressionNode,
  type SelectNode,
  type TableColumn,
} from '@athanor/compiler';
import type { Relation } from '../mapping/relation';
import { columnsOf } from './cols';
import { joinNodes, relationCondition, relationSteps } from './relation-sql';
import { scopeOf, scopeOfMapper, type Scope } from './scope';

/** The FROM clause that reaches a relation's targets, and how its rows name their owner. */
export interface TargetSource extends Pick<SelectNode, 'from' | 'joins' | 'where'> {
  readonly target: Scope;
  /** The owner's columns whose values pick the rows. */
  readonly ownerColumns: readonly TableColumn[];
  /** Where those values stand in the query. */
  readonly ownerKey: readonly ColumnNode[];
}

export function targetSource(relation: Relation): TargetSource {
  const target = scopeOfMapper(relation.target);
  const { through, ownerColumns, options } = relation;
  if ((options.where?.length ?? 0) > 1) {
    // The condition looks at the owner, so the owner's table must be there too.
    const owner = scopeOfMapper(relation.owner).aliased();
    const joins = joinNodes(relationSteps(relation, owner, target, columnsOf), 'inner');
    const { primaryKey } = owner.table;
    return { target, from: [owner.source], joins, ownerColumns: primaryKey, ownerKey: owner.nodes(primaryKey) };
  }
  const where = relationCondition(relation, scopeOfMapper(relation.owner), target, columnsOf);
  const targetKey = target.nodes(relation.targetColumns);
  if (!through) return { target, from: [target.source], where, ownerColumns, ownerKey: targetKey };
  const link = scopeOf(through.table);
  const joins = joinNodes([{ source: link.source, on: allEqual(link.nodes(through.toTarget), targetKey) }], 'inner');
  return { target, from: [target.source], joins, where, ownerColumns, ownerKey: link.nodes(through.toOwner) };
}

/** Whether the columns hold one of these lists of values. */
export function keysIn(columns: readonly ColumnNode[], keys: readonly (readonly unknown[])[]): ExpressionNode {
  if (keys.length === 1)
    return junction(
      'AND',
      columns.map((column, index) => comparisonNode('=', column, keys[0][index])),
    );
  return inNode(columns, columns.length === 1 ? keys.map(([value]) => value) : keys, false);
}
