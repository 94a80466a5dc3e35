/** A predicate is no value here, and a `bit` is no condition. SQL text is taken to be whichever its place needs. */
import { booleanType, junction, literalNode, type ExpressionNode, type RawNode } from '@athanor/compiler';

const NEVER_UNKNOWN = ['isNull', 'exists', 'same'];
const PREDICATES = new Set(['comparison', 'junction', 'not', 'inList', 'inQuery', 'like', ...NEVER_UNKNOWN]);

export function asValue(node: ExpressionNode): ExpressionNode {
  if (!PREDICATES.has(node.kind) && !(node.kind === 'operator' && node.type?.kind === 'boolean')) return node;
  const [whenTrue, zero] = [{ when: node, result: literalNode(1) }, literalNode(0)];
  const operand: ExpressionNode = NEVER_UNKNOWN.includes(node.kind)
    ? { kind: 'case', branches: [whenTrue], otherwise: zero }
    : { kind: 'case', branches: [whenTrue, { when: { kind: 'not', operand: node }, result: zero }] };
  return { kind: 'cast', operand, type: booleanType };
}

export function asCondition(node: ExpressionNode): ExpressionNode {
  if (PREDICATES.has(node.kind) || node.kind === 'raw' || node.kind === 'operator') return node;
  return { kind: 'comparison', operator: '=', left: node, right: literalNode(1) };
}

function hasTupleIn(node: ExpressionNode): boolean {
  if (node.kind === 'junction') return node.terms.some(hasTupleIn);
  if (node.kind === 'not') return hasTupleIn(node.operand);
  return (node.kind === 'inList' || node.kind === 'inQuery') && node.operands.length > 1;
}

/** The opposite of a condition that holds an IN of tuples, which NOT would make true where it should be unknown. */
export function negatedTuples(node: ExpressionNode): ExpressionNode | undefined {
  if (!hasTupleIn(node)) return undefined;
  if (node.kind === 'not') return node.operand;
  if (node.kind === 'inList' || node.kind === 'inQuery') return { ...node, negated: !node.negated };
  const { operator, terms } = node as Extract<ExpressionNode, { kind: 'junction' }>;
  return junction(
    operator === 'AND' ? 'OR' : 'AND',
    terms.map((operand) => ({ kind: 'not', operand })),
  );
}

/** SQL around nodes, as a node. */
export function fragment(text: readonly string[], ...nodes: ExpressionNode[]): RawNode {
  return { kind: 'raw', text, nodes };
}
