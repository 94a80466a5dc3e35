/** The expressions that MySQL and MariaDB spell in their own way. */
import {
  callNode,
  divisorOf,
  dropsPlaces,
  LIKE_ESCAPE,
  literalNode,
  standardRenderers,
  storageOf,
  withoutFilter,
  writeCall,
  writePattern,
  type CastNode,
  type FunctionNode,
  type LikeNode,
  type Renderers,
  type Writer,
} from '@athanor/compiler';
import { extremeMember, nativeMembers, rankOf, sortKeyOf } from './enum-order';

const CASTS: Readonly<Record<string, string>> = {
  integer: 'SIGNED',
  bigint: 'SIGNED',
  interval: 'SIGNED',
  float: 'DOUBLE',
  string: 'CHAR',
  text: 'CHAR',
  enum: 'CHAR',
  uuid: 'CHAR',
  json: 'CHAR',
  bytes: 'BINARY',
};

function cast(node: CastNode, out: Writer): void {
  const { kind } = storageOf(out.dialect, node.type);
  const operand = dropsPlaces(node) ? callNode('truncate', [node.operand, literalNode(0)]) : node.operand;
  // Text is otherwise only as wide as its operand.
  if (node.wide && CASTS[kind] === 'CHAR') out.text('CONCAT(').node(operand).text(', CAST(SPACE(0) AS CHAR(65535)))');
  else if (node.wide && CASTS[kind] === 'SIGNED')
    out.text('(CAST(').node(operand).text(' AS SIGNED) + 0 * 9223372036854775807)');
  else if (kind === 'boolean') out.text('(').operand(operand).text(' <> 0)');
  else if (Object.hasOwn(CASTS, kind)) out.text('CAST(').node(operand).text(` AS ${CASTS[kind]})`);
  else standardRenderers.cast(node, out);
}

function call(given: FunctionNode, out: Writer): void {
  const node = extremeMember(given) ?? withoutFilter(given);
  if (node.over?.frame?.unit === 'GROUPS') out.unsupported('a window frame of groups', 'Use rows or range.');
  if (node.over && node.distinct) out.unsupported('DISTINCT over a window');
  if (node.portable && node.name === 'length') return writeCall({ ...node, name: 'char_length' }, out);
  if (!node.portable || node.name !== 'string_agg') return standardRenderers.function(node, out);
  if (node.over) out.unsupported('stringAgg() over a window');
  const [value, separator] = node.args;
  writeCall({ ...node, name: 'group_concat', args: [value] }, out, () => {
    const text = separator.kind === 'literal' ? String(separator.value) : '';
    // Only a plain literal may stand here, and hex is the one that no sql_mode reads differently.
    if (/[\\\0]/.test(text)) out.text(` SEPARATOR X'${Buffer.from(text).toString('hex')}'`);
    else out.text(' SEPARATOR ').node(separator);
  });
}

/** A binary collation makes the match exact, whatever the column's own. */
function like(node: LikeNode, out: Writer): void {
  const fold = node.ignoreCase ? 'lower' : '';
  const isIndexable = !fold && node.match === 'startsWith';
  // The looser test comes first, since only it can use an index in the column's collation.
  if (isIndexable) writePattern(node, 'like', out.operand(node.operand).text(' LIKE ')).text(`${LIKE_ESCAPE} AND `);
  out.text(`${fold}(`).node(node.operand).text(`) LIKE ${fold}(CONVERT(`);
  writePattern(node, 'like', out).text(` USING utf8mb4)) COLLATE utf8mb4_bin${LIKE_ESCAPE}`);
}

export const expressionRenderers: Partial<Renderers> = {
  cast,
  like,
  function: call,
  now: (_, out) => out.text('CURRENT_TIMESTAMP(3)'),
  concat: (node, out) => writeCall(callNode('concat', node.terms), out),
  same: (node, out) =>
    out
      .text(node.negated ? 'NOT (' : '(')
      .operand(node.left)
      .text(' <=> ')
      .beside(node.right)
      .text(')'),

  comparison(node, out) {
    const members = node.operator !== '=' && node.operator !== '<>' && nativeMembers(node.left);
    const ranked = members && { ...node, left: rankOf(node.left, members), right: rankOf(node.right, members) };
    standardRenderers.comparison(ranked || node, out);
  },

  arithmetic(node, out) {
    if (node.operator !== '/' || node.type?.kind !== 'bigint') standardRenderers.arithmetic(node, out);
    else out.operand(node.left).text(' DIV ').node(divisorOf(node));
  },

  // NULL sorts lowest, and there is no NULLS FIRST or NULLS LAST.
  order(node, out) {
    if (node.nulls === (node.descending ? 'first' : 'last')) {
      out.operand(node.value).text(node.descending ? ' IS NOT NULL, ' : ' IS NULL, ');
    }
    standardRenderers.order({ ...node, value: sortKeyOf(node.value), nulls: undefined }, out);
  },
};
