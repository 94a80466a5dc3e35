/** An ENUM column sorts in its declared order, but compares as text. Here everything goes by the declared order. */
import { callNode, literalNode, textType, typeOfNode, type ExpressionNode, type FunctionNode } from '@athanor/compiler';

export function nativeMembers(node: ExpressionNode): ExpressionNode[] | undefined {
  const type = typeOfNode(node);
  if (type?.kind !== 'enum' || type.parameters.name === undefined) return undefined;
  return type.parameters.values!.map((value) => ({ kind: 'literal', value, type: textType }));
}

/** The place of a value among the members, from 1, or NULL. */
export function rankOf(node: ExpressionNode, members: readonly ExpressionNode[]): ExpressionNode {
  return callNode('nullif', [callNode('field', [node, ...members]), literalNode(0)]);
}

/** A table's own column is left as it is, so that an index can serve. Any other may have become text. */
export function sortKeyOf(node: ExpressionNode): ExpressionNode {
  const members = nativeMembers(node);
  const isStored =
    node.kind === 'column' && (node.source.kind === 'alias' ? node.source.table : node.source).kind === 'table';
  return members && !isStored ? rankOf(node, members) : node;
}

export function extremeMember(node: FunctionNode): FunctionNode | undefined {
  const members = node.portable && (node.name === 'min' || node.name === 'max') && nativeMembers(node);
  if (!members) return undefined;
  return callNode('elt', [{ ...node, args: [rankOf(node.args[0], members)], type: undefined }, ...members]);
}
