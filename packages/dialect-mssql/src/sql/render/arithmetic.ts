/** The server sizes the result of decimal arithmetic by its operands' types, and past 38 digits it gives up places. */
import {
  decimalType,
  divisorOf,
  labelOfNode,
  ownType,
  standardRenderers as standard,
  typeOfNode,
  type ArithmeticNode,
  type CastNode,
  type ExpressionNode,
  type Writer,
} from '@athanor/compiler';
import { MAX_DIGITS, NARROW_DIGITS, USUAL_PLACES } from '../../types/decimals';

interface Size {
  readonly whole: number;
  readonly places: number;
}

/** The places that a product or a quotient always keeps. */
const LEAST_PLACES = 6;
/** The places that a quotient is given beyond its own, less those of the divisor, before it is rounded. */
const SPARE_PLACES = 13;
const MOST_PLACES = 28;

/** The size that an exact result needs. */
function neededSize({ operator, left, right }: ArithmeticNode): Size {
  const [a, b] = [sizeOf(left), sizeOf(right)];
  if (operator === '*') return { whole: a.whole + b.whole + 1, places: a.places + b.places };
  return { whole: Math.max(a.whole, b.whole), places: Math.max(a.places, b.places) };
}

/** The size that the server is likely to give an operand. That of a bound value is not known yet. */
function sizeOf(node: ExpressionNode): Size {
  const type = typeOfNode(node);
  if (type?.kind !== 'decimal') return { whole: type?.kind === 'bigint' ? 19 : 10, places: 0 };
  if (node.kind === 'arithmetic' && node.operator !== '/') return neededSize(node);
  const { precision = MAX_DIGITS, scale = USUAL_PLACES } = type.parameters;
  if ((node.kind === 'bind' || node.kind === 'param') && precision > NARROW_DIGITS)
    return { whole: 1, places: ownType(node)?.parameters.scale ?? 0 };
  return { whole: Math.min(precision, MAX_DIGITS) - scale, places: scale };
}

function checkExact(node: ArithmeticNode, out: Writer): void {
  const { whole, places } = neededSize(node);
  if (whole + places <= MAX_DIGITS || places <= (node.operator === '*' ? LEAST_PLACES : 0)) return;
  out.unsupported(
    `arithmetic on ${labelOfNode(node)} whose exact result may need more than ${MAX_DIGITS} digits, since it would round that`,
    'Use cast() to give the operands fewer digits.',
  );
}

export function arithmetic(node: ArithmeticNode, out: Writer): void {
  const { operator, type, left } = node;
  if (type?.kind === 'decimal' && operator !== '/') checkExact(node, out);
  const scale = operator === '/' && type?.kind === 'decimal' ? type.parameters.scale : undefined;
  if (scale === undefined) return standard.arithmetic(node, out);
  const places = Math.max(Math.min(scale + SPARE_PLACES, MOST_PLACES), scale + 1);
  const dividend: CastNode = { kind: 'cast', operand: left, type: decimalType(MAX_DIGITS, places) };
  out.text('round(').node(dividend).text(' / ').node(divisorOf(node)).text(`, ${scale})`);
}
