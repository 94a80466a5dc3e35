/** SQL that is assigned to an object sees its unflushed values, so that two decrements before one flush both count. */
import { exprOf, Expression, operandNode, rewrite, type ExpressionNode } from '@athanor/compiler';
import { UNLOADED, type EntityState } from './state';

function pendingNode(state: EntityState, key: string): ExpressionNode | undefined {
  const { mapper, snapshot, operation } = state;
  const column = mapper.table.findColumn(key);
  if (!column || column.computed || mapper.embeddingOf(key)) return undefined;
  const value = state.read(column);
  if (value === undefined || value === UNLOADED) return undefined;
  if (value instanceof Expression) return operation?.isSending(value) ? undefined : value.node;
  const stored = snapshot?.[column.index];
  if (snapshot && stored !== UNLOADED && column.type.equals(value, stored)) return undefined;
  return operandNode(value, column.type, column.label);
}

/** A subquery is left alone, since its columns may be those of other rows. */
export function overPendingValues(state: EntityState, { node }: Expression): Expression {
  return exprOf(
    rewrite(node, (part) => {
      if (part.kind === 'select') return part;
      if (part.kind !== 'column') return undefined;
      return (part.source === state.mapper.table && pendingNode(state, part.key)) || part;
    }),
  );
}
