/**
 * Text functions, which need a collation of their own to be exact. The server refuses a second COLLATE on text that has
 * one, even through a function, and two different ones in a comparison. So none may be left on a result or an operand.
 */
import { textType, walk, type ExpressionNode, type FunctionNode, type Writer } from '@athanor/compiler';

export const BINARY = 'Latin1_General_100_BIN2';
/** Under it, a character beyond the basic plane counts as one. */
const BY_CHARACTER = 'Latin1_General_100_CS_AS_SC';
/** The most characters that a value can have. */
const ALL_THE_REST = '1073741823';
/** Text that is made from bytes has no collation, and takes that of whatever it meets, as a parameter does. */
const THROUGH_BYTES = ['CAST(CAST(', ' AS varbinary(max)) AS nvarchar(max))'] as const;

/** Functions cut their result at 4,000 characters unless their operand is of unlimited length. */
export function writeLong(node: ExpressionNode, out: Writer): Writer {
  return out.text('CAST(').node(node).text(' AS nvarchar(max))');
}

/** The same text, without a COLLATE that it, or SQL text inside it, may have. */
export function uncollated(node: ExpressionNode): ExpressionNode {
  let mayHaveOne = false;
  walk(node, ({ kind }) => void (mayHaveOne ||= kind === 'collate' || kind === 'custom' || kind === 'raw'));
  if (!mayHaveOne) return node;
  const [before, after] = THROUGH_BYTES;
  return { kind: 'raw', text: [`${before}CAST(`, ` AS nvarchar(max))${after}`], nodes: [node], type: textType };
}

function writeCollated(node: ExpressionNode, collation: string, out: Writer): Writer {
  return writeLong(uncollated(node), out).text(` COLLATE ${collation}`);
}

/** A chain of replacements is collated once. */
function writeReplacements(node: ExpressionNode, out: Writer): Writer {
  if (node.kind !== 'function' || !node.portable || node.name !== 'replace') return writeCollated(node, BINARY, out);
  const [text, ...others] = node.args;
  writeReplacements(text, out.text('replace(')).text(', ');
  return out.each(others, (other) => out.node(uncollated(other))).text(')');
}

export function writeReplace(node: FunctionNode, out: Writer): void {
  writeReplacements(node, out.text(THROUGH_BYTES[0])).text(THROUGH_BYTES[1]);
}

export function writeSubstring({ args: [text, start, count] }: FunctionNode, out: Writer): void {
  writeCollated(text, BY_CHARACTER, out.text(`${THROUGH_BYTES[0]}substring(`))
    .text(', ')
    .node(start)
    .text(', ');
  (count ? out.node(count) : out.text(ALL_THE_REST)).text(`)${THROUGH_BYTES[1]}`);
}

/** LEN ignores spaces at the end. */
export function writeLength({ args: [text] }: FunctionNode, out: Writer): void {
  writeCollated(text, BY_CHARACTER, out.text('(len(')).text(" + N'.') - 1)");
}
