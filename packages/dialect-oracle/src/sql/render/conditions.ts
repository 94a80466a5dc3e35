/** Before release 23 a condition is no value, and a value is no condition. Each is turned into the other where it must be. */
import { literalNode, typeOfNode, type ExpressionNode, type Selection, type Writer } from '@athanor/compiler';

const [ONE, ZERO] = [literalNode(1), literalNode(0)];

/** What SQL text or a function of the user's gives is taken at its word: as a condition if its type is boolean. */
function isOpaque(node: ExpressionNode): boolean {
  return (
    node.kind === 'raw' ||
    node.kind === 'operator' ||
    node.kind === 'custom' ||
    (node.kind === 'function' && !node.portable)
  );
}

const PREDICATES = new Set(['comparison', 'junction', 'not', 'isNull', 'inList', 'inQuery', 'like', 'exists', 'same']);
const NEVER_UNKNOWN = new Set(['isNull', 'exists', 'same']);

export function asValue<N extends ExpressionNode | undefined>(node: N): N | ExpressionNode {
  if (!node) return node;
  const type = typeOfNode(node);
  if (!PREDICATES.has(node.kind) && !(isOpaque(node) && type?.kind === 'boolean')) return node;
  const holds = { when: node, result: ONE };
  if (NEVER_UNKNOWN.has(node.kind)) return { kind: 'case', branches: [holds], otherwise: ZERO, type };
  return { kind: 'case', branches: [holds, { when: { kind: 'not', operand: node }, result: ZERO }], type };
}

export function asCondition<N extends ExpressionNode | undefined>(node: N): N | ExpressionNode {
  if (!node || PREDICATES.has(node.kind) || isOpaque(node)) return node;
  return { kind: 'comparison', operator: '=', left: node, right: ONE };
}

export function asValues(selections: readonly Selection[]): Selection[] {
  return selections.map(({ name, value }) => ({ name, value: value.kind === 'row' ? value : asValue(value) }));
}

export function writeCondition(keyword: string, node: ExpressionNode | undefined, out: Writer): void {
  if (node) out.text(keyword).node(asCondition(node));
}
