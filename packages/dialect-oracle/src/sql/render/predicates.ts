import {
  junction,
  listMembers,
  standardRenderers,
  type ComparisonNode,
  type ExpressionNode,
  type InListNode,
  type Renderers,
  type Writer,
} from '@athanor/compiler';
import { MAX_LIST } from '../../types/limits';
import { asCondition, asValue } from './conditions';
import { asLob, asScalar, firstLob } from './lobs';
import { asSubquery, withScalarSelections } from './select';

function comparison(node: ComparisonNode, out: Writer): void {
  const { operator, left, right } = node;
  const lob = firstLob([left, right], out);
  if (!lob || (operator !== '=' && operator !== '<>'))
    return standardRenderers.comparison({ ...node, left: asScalar(left, out), right: asScalar(right, out) }, out);
  // The first argument chooses among the function's forms, and the second is converted to suit it.
  const write = (): void =>
    void out
      .text('DBMS_LOB.COMPARE(')
      .node(asLob(left, lob, out))
      .text(', ')
      .beside(right)
      .text(`) ${operator} 0`);
  if (right.kind !== 'param') return write();
  const writeNull = (): void => void out.node({ kind: 'isNull', operand: left, negated: operator === '<>' });
  if (out.inlines) return out.givenValue(right) === null ? writeNull() : write();
  out.part({ kind: 'nullable', name: right.name, whenValue: out.capture(write), whenNull: out.capture(writeNull) });
}

function inList(given: InListNode, out: Writer): void {
  const node = { ...given, operands: given.operands.map((operand) => asScalar(operand, out)) };
  if (!out.inlines || node.operands.length > 1) return standardRenderers.inList(node, out);
  const { list, operands, negated } = node;
  const members = listMembers(out.givenValue(list), list.label, operands.length === 0);
  const part = (start: number): InListNode => ({
    ...node,
    list: { ...list, kind: 'bind', value: members.slice(start, start + MAX_LIST) },
  });
  if (members.length <= MAX_LIST) return standardRenderers.inList(part(0), out);
  if (operands.length === 0) out.unsupported(`a list of more than ${MAX_LIST} literals in SQL text`, 'Use in().');
  const parts = Array.from({ length: Math.ceil(members.length / MAX_LIST) }, (_, index) => part(index * MAX_LIST));
  out.operand(junction(negated ? 'AND' : 'OR', parts));
}

const isNull = (operand: ExpressionNode): ExpressionNode => ({ kind: 'isNull', operand, negated: false });

export const predicateRenderers: Partial<Renderers> = {
  comparison,
  inList,
  junction: (node, out) => standardRenderers.junction({ ...node, terms: node.terms.map(asCondition) }, out),
  not: (node, out) => standardRenderers.not({ ...node, operand: asCondition(node.operand) }, out),
  isNull: (node, out) => standardRenderers.isNull({ ...node, operand: asValue(node.operand) }, out),
  exists: (node, out) => standardRenderers.exists({ ...node, query: asSubquery(node.query) }, out),
  like: (node, out) => standardRenderers.like({ ...node, text: asScalar(node.text, out) }, out),

  inQuery(node, out) {
    const operands = node.operands.map((operand) => asScalar(operand, out));
    standardRenderers.inQuery({ ...node, operands, query: withScalarSelections(asSubquery(node.query), out) }, out);
  },

  same({ left, right, negated }, out) {
    const equal: ExpressionNode = { kind: 'comparison', operator: '=', left, right };
    const either = junction('OR', [equal, junction('AND', [isNull(left), isNull(right)])]);
    out
      .text('CASE WHEN ')
      .node(either)
      .text(` THEN 1 ELSE 0 END = ${negated ? 0 : 1}`);
  },
};
