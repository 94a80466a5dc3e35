/** The expressions that T-SQL spells in its own way. */
import {
  codecOf,
  LIKE_ESCAPE,
  standardRenderers as standard,
  storageOf,
  typeOfNode,
  writePattern,
  type CastNode,
  type InQueryNode,
  type LikeNode,
  type Renderers,
  type Writer,
} from '@athanor/compiler';
import { tupleTest } from '../lists';
import { collationSql } from '../syntax';
import { arithmetic } from './arithmetic';
import { asCondition, asValue, negatedTuples } from './conditions';
import { isJsonPath, writeJsonPath } from './json-paths';
import { BINARY, uncollated, writeLong } from './text';

const TEXT = ['string', 'text', 'enum', 'json'];

function cast({ operand: given, type }: CastNode, out: Writer): void {
  const operand = asValue(given);
  const from = typeOfNode(operand)?.kind;
  const { kind } = storageOf(out.dialect, type);
  const { cast, ddl } = codecOf(out.dialect, type);
  if (!TEXT.includes(kind))
    out
      .text('CAST(')
      .node(operand)
      .text(` AS ${cast ?? ddl})`);
  // A plain cast keeps six digits of a float.
  else if (from === 'float') out.text('CONVERT(nvarchar(max), ').node(operand).text(', 3)');
  else if (from === 'uuid') writeLong(operand, out.text('lower(')).text(')');
  else writeLong(operand, out);
}

/** A binary collation makes the match exact, whatever the column's own. A bracket would begin a set of characters. */
function like(given: LikeNode, out: Writer): void {
  const node = { ...given, operand: uncollated(given.operand) };
  const pattern = (collation: string): Writer =>
    writePattern(node, 'like', out.text('replace(')).text(`${collation}, N'[', N'![')`);
  const { kind } = node.text;
  // The looser test comes first, since only it can use an index in the column's collation.
  if (!node.ignoreCase && node.match === 'startsWith' && (kind === 'bind' || kind === 'param')) {
    out.operand(node.operand).text(' LIKE ');
    pattern('').text(`${LIKE_ESCAPE} AND `);
  }
  if (node.ignoreCase) out.text('lower(').node(node.operand).text(') LIKE lower(');
  else out.operand(node.operand).text(' LIKE ');
  pattern(` COLLATE ${BINARY}`).text(`${node.ignoreCase ? ')' : ''}${LIKE_ESCAPE}`);
}

function inQuery(node: InQueryNode, out: Writer): void {
  const operands = node.operands.map(asValue);
  if (operands.length === 1) return standard.inQuery({ ...node, operands }, out);
  out
    .text(`${node.negated ? 'NOT ' : ''}EXISTS (SELECT 1 FROM (`)
    .node(node.query)
    .text(') AS [athanor_list] ');
  out.columnNames(operands.map((_, index) => ({ name: `c${index}` }))).text(' WHERE ');
  out.each(
    operands,
    (operand, index) => {
      const [first, ...others] = tupleTest('@', `[athanor_list].[c${index}]`, node.negated).split('@');
      out.text(first);
      for (const piece of others) out.operand(operand).text(piece);
    },
    ' AND ',
  );
  out.text(')');
}

export const expressionRenderers: Partial<Renderers> = {
  cast,
  arithmetic,
  like,
  inQuery,
  now: (_, out) => out.text('SYSUTCDATETIME()'),
  comparison: (node, out) =>
    standard.comparison({ ...node, left: asValue(node.left), right: asValue(node.right) }, out),
  junction: (node, out) => standard.junction({ ...node, terms: node.terms.map(asCondition) }, out),
  isNull: (node, out) => standard.isNull({ ...node, operand: asValue(node.operand) }, out),
  inList: (node, out) => standard.inList({ ...node, operands: node.operands.map(asValue) }, out),
  collate: (node, out) => out.operand(uncollated(node.operand)).text(` COLLATE ${collationSql(node.collation)}`),
  custom: (node, out) => (isJsonPath(node) ? writeJsonPath(node, out) : standard.custom(node, out)),

  // Joined text is cut at 4,000 characters unless a part is of unlimited length.
  concat({ terms: [first, ...others] }, out) {
    writeLong(first, out);
    for (const term of others) out.text(' + ').operand(term);
  },

  not({ operand }, out) {
    const opposite = negatedTuples(operand);
    if (opposite) out.operand(opposite);
    else out.text('NOT (').node(asCondition(operand)).text(')');
  },

  // IS DISTINCT FROM came with SQL Server 2022.
  same({ left, right, negated }, out) {
    const [a, b] = [asValue(left), asValue(right)];
    out.text('CASE WHEN ').operand(a).text(' = ').operand(b).text(' OR (').operand(a).text(' IS NULL AND ');
    out.operand(b).text(` IS NULL) THEN 1 ELSE 0 END = ${negated ? 0 : 1}`);
  },

  case(node, out) {
    const branches = node.branches.map(({ when, result }) => ({ when: asCondition(when), result: asValue(result) }));
    standard.case({ ...node, branches, otherwise: node.otherwise && asValue(node.otherwise) }, out);
  },
};
