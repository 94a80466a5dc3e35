/** Athanor's own functions, aggregates and windows. */
import {
  bigintType,
  booleanType,
  integerType,
  standardRenderers as standard,
  typeOfNode,
  withoutFilter,
  writeCall,
  type FunctionNode,
  type Window,
  type Writer,
} from '@athanor/compiler';
import { asValue, fragment } from './conditions';
import { ANY_ORDER, sortKeys, writeSortKeys } from './ordering';
import { writeLength, writeLong, writeReplace, writeSubstring } from './text';

/** These need an order, and take no frame. */
const POSITIONAL = ['row_number', 'rank', 'dense_rank', 'ntile', 'lag', 'lead'];

function windowOf({ name, over, distinct }: FunctionNode, out: Writer): Window | undefined {
  if (!over) return undefined;
  const isPositional = POSITIONAL.includes(name.toLowerCase());
  const frame = isPositional ? undefined : over.frame;
  if (distinct) out.unsupported('DISTINCT over a window');
  if (frame?.unit === 'GROUPS') out.unsupported('a window frame of groups', 'Use rows.');
  if (frame?.unit === 'RANGE' && [frame.start, frame.end].some((end) => end !== 0 && Number.isFinite(end)))
    out.unsupported('a window frame that ends at a distance in values', 'Use rows.');
  const orderBy = sortKeys(over.orderBy, out);
  const needsOrder = isPositional || frame || /^(?:first|last)_value$/i.test(name);
  return {
    partitionBy: over.partitionBy.map(asValue),
    orderBy: orderBy.length === 0 && needsOrder ? [ANY_ORDER] : orderBy,
    frame,
  };
}

function writeStringAgg({ args: [value, separator], distinct, over, orderBy }: FunctionNode, out: Writer): void {
  if (distinct) out.unsupported('stringAgg() of distinct values', 'Select them in a distinct() subquery first.');
  if (over) out.unsupported('stringAgg() over a window');
  writeLong(value, out.text('string_agg(')).text(', ').node(separator).text(')');
  const keys = sortKeys(orderBy, out);
  if (keys.length > 0) writeSortKeys(keys, out.text(' WITHIN GROUP (ORDER BY ')).text(')');
}

export function writeFunction(given: FunctionNode, out: Writer): void {
  const filtered = withoutFilter({ ...given, args: given.args.map(asValue) });
  const node: FunctionNode = { ...filtered, over: windowOf(filtered, out), orderBy: undefined };
  if (!node.portable) {
    if (given.orderBy?.length)
      out.unsupported(`an order inside ${node.name}()`, 'Write WITHIN GROUP with the sql tag.');
    return writeCall(node, out);
  }
  const [first, second] = node.args;
  const kind = first && typeOfNode(first)?.kind;
  switch (node.name) {
    case 'string_agg':
      return writeStringAgg(filtered, out);
    case 'replace':
      return writeReplace(node, out);
    case 'length':
      return writeLength(node, out);
    case 'substr':
      return writeSubstring(node, out);
    case 'round':
      // The result has the type of the operand, so 9.99 would overflow on its way to 10. A sum has one more digit.
      return writeCall(kind === 'decimal' ? { ...node, args: [fragment(['', ' + 0'], first), second] } : node, out);
    case 'sum':
      // The sum of an int is an int.
      return writeCall(
        node.type?.kind === 'integer' ? { ...node, args: [{ kind: 'cast', operand: first, type: bigintType }] } : node,
        out,
      );
    case 'min':
    case 'max': {
      if (node.type?.kind !== 'boolean') return writeCall(node, out);
      const args = [{ kind: 'cast', operand: first, type: integerType } as const];
      return void out.node({ kind: 'cast', operand: { ...node, args, type: integerType }, type: booleanType });
    }
    default:
      return standard.function(node, out);
  }
}
