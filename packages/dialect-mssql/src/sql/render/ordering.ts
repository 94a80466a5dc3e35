/** Sort keys. NULL sorts lowest, and the server refuses a key that is constant or repeated. */
import { literalNode, type ExpressionNode, type OrderNode, type Writer } from '@athanor/compiler';
import { asValue, fragment } from './conditions';

/** For the places that need an order where none is wanted. */
export const ANY_ORDER: OrderNode = { kind: 'order', value: fragment(['(SELECT NULL)']), descending: false };

/** Whether two expressions are written alike, with the very same parameters. */
export function isSameSql(a: ExpressionNode, b: ExpressionNode, out: Writer): boolean {
  if (a === b || a.kind !== b.kind) return a === b;
  const [first, second] = [a, b].map((node) => out.capture(() => out.node(asValue(node))));
  return first.length === second.length && first.every((part, index) => part === second[index]);
}

export function movesNulls({ nulls, descending }: OrderNode): boolean {
  return nulls === (descending ? 'first' : 'last');
}

/** The keys as they can be written. */
export function sortKeys(keys: readonly OrderNode[] = [], out: Writer): OrderNode[] {
  const useful = keys.filter(
    ({ value }, index) =>
      !['bind', 'param', 'literal'].includes(value.kind) &&
      !keys.slice(0, index).some((earlier) => isSameSql(earlier.value, value, out)),
  );
  return useful.flatMap((key): OrderNode[] => {
    const plain = { ...key, value: asValue(key.value), nulls: undefined };
    if (!movesNulls(key)) return [plain];
    const when = { kind: 'isNull', operand: plain.value, negated: false } as const;
    return [
      { ...plain, value: { kind: 'case', branches: [{ when, result: literalNode(1) }], otherwise: literalNode(0) } },
      plain,
    ];
  });
}

export function writeSortKeys(keys: readonly OrderNode[], out: Writer): Writer {
  return out.each(keys, (key) => out.node(key));
}
