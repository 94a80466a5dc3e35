/** The values that Oracle spells in its own way. */
import {
  ColumnType,
  divisorOf,
  junction,
  standardRenderers,
  storageOf,
  textType,
  typeOfNode,
  withoutFilter,
  writeCall,
  writeOrderBy,
  type CastNode,
  type ConcatNode,
  type ExpressionNode,
  type FunctionNode,
  type OrderNode,
  type Renderers,
  type Writer,
} from '@athanor/compiler';
import { DATE_FORMAT, FROM_TEXT, TO_TEXT } from '../../types/formats';
import { MAX_DIGITS, MAX_VARCHAR_BYTES } from '../../types/limits';
import { asCondition, asValue } from './conditions';
import { isJsonPath, writeJsonPath } from './json-paths';
import { asLob, asScalar, firstLob, lobOf } from './lobs';
import { asSubquery } from './select';

/** Text for the places where Oracle's NULL does just what the empty string would. */
const MAY_BE_EMPTY = new ColumnType({ ...textType.definition, codec: () => ({ ddl: 'CLOB' }) });

const NULL: ExpressionNode = { kind: 'literal', value: null };
const ANY_ORDER: readonly OrderNode[] = [{ kind: 'order', value: NULL, descending: false }];
const ORDERED = new Set(['row_number', 'rank', 'dense_rank', 'ntile', 'lag', 'lead']);
const TAKING_LOBS = new Set(['lower', 'upper', 'trim', 'substr', 'replace', 'length']);

function mayBeEmpty(node: ExpressionNode): ExpressionNode {
  if (node.kind === 'literal') return { ...node, type: MAY_BE_EMPTY };
  if (node.kind !== 'bind' && node.kind !== 'param') return node;
  // The writer finds a bound value by its node, so the node stays and only the part that it makes is given another type.
  const write = (_: unknown, out: Writer): void => {
    if (out.inlines) out.literal(out.givenValue(node), MAY_BE_EMPTY, node.label);
    else out.part(emptyPart(node, out));
  };
  return { kind: 'custom', construct: { cacheKey: '', name: 'replace()', write }, args: [] };
}

type Part = Parameters<Writer['part']>[0];
const emptyParts = new WeakMap<Writer, Map<ExpressionNode, Part>>();

/** One node is one parameter, as GROUP BY needs. */
function emptyPart(node: Parameters<Writer['origin']>[0], out: Writer): Part {
  const parts = emptyParts.get(out) ?? new Map<ExpressionNode, Part>();
  const part = parts.get(node) ?? {
    kind: 'value',
    origin: out.origin(node),
    type: MAY_BE_EMPTY,
    use: node.use,
    label: node.label,
  };
  emptyParts.set(out, parts.set(node, part));
  return part;
}

function argumentsOf({ name, args, portable, distinct }: FunctionNode, out: Writer): ExpressionNode[] {
  if (!portable) return args.map(asValue);
  if (name === 'coalesce') return args.map((arg) => asLob(arg, firstLob(args, out), out));
  if (name === 'replace' || name === 'string_agg') {
    const text = name === 'replace' ? args[0] : asScalar(args[0], out);
    return [text, ...args.slice(1).map((arg) => mayBeEmpty(asScalar(arg, out)))];
  }
  if (name === 'count' && !distinct && lobOf(args[0], out)) {
    const when = { kind: 'isNull', operand: args[0], negated: true } as const;
    return [{ kind: 'case', branches: [{ when, result: { kind: 'literal', value: 1 } }] }];
  }
  return TAKING_LOBS.has(name) ? [...args] : args.map((arg) => asScalar(arg, out));
}

function writeListAgg({ over, orderBy, ...node }: FunctionNode, out: Writer): void {
  if (over && (over.orderBy.length > 0 || over.frame)) out.unsupported('stringAgg() over an ordered window');
  writeCall({ ...node, name: 'LISTAGG' }, out);
  writeOrderBy(orderBy?.length ? orderBy : ANY_ORDER, out.text(' WITHIN GROUP ('));
  out.text(')');
  if (!over) return;
  out.text(over.partitionBy.length > 0 ? ' OVER (PARTITION BY ' : ' OVER (');
  out.each(over.partitionBy, (value) => out.node(value)).text(')');
}

function call(given: FunctionNode, out: Writer): void {
  const plain = withoutFilter(given);
  const { name, portable, distinct } = plain;
  let { over } = plain;
  if (over) {
    if (over.frame?.unit === 'GROUPS') out.unsupported('a window frame of groups', 'Use rows or range.');
    if (distinct && (over.orderBy.length > 0 || over.frame)) out.unsupported('DISTINCT over an ordered window');
    const needsOrder = over.orderBy.length === 0 && (over.frame || (portable && ORDERED.has(name)));
    const partitionBy = over.partitionBy.map((value) => asScalar(value, out));
    over = { ...over, partitionBy, orderBy: needsOrder ? ANY_ORDER : over.orderBy };
  }
  const node = { ...plain, over, args: argumentsOf(plain, out) };
  if (portable && name === 'string_agg') return writeListAgg(node, out);
  if (!portable && node.orderBy?.length)
    out.unsupported(`orderBy() on ${name}()`, 'Write WITHIN GROUP with the sql tag.');
  // The order of its rows makes no difference to any other aggregate.
  standardRenderers.function({ ...node, orderBy: undefined }, out);
}

function textFormat({ kind, parameters: { scale } }: ColumnType): string | undefined {
  if (kind === 'date') return DATE_FORMAT;
  if (TO_TEXT[kind]) return "'YYYY-MM-DD HH24:MI:SS.FF'";
  if (kind !== 'decimal' || !scale || scale >= MAX_DIGITS) return undefined;
  return `'FM${'9'.repeat(MAX_DIGITS - scale)}0.${'0'.repeat(scale)}'`;
}

/** No cast has a length that is shorter than text can be, since it would cut the text in silence. */
function castForm({ operand, type, wide }: CastNode, out: Writer): readonly [string, string] | undefined {
  const { kind, parameters } = storageOf(out.dialect, type);
  const own = typeOfNode(operand);
  const from = own && storageOf(out.dialect, own);
  const isDated = TO_TEXT[from?.kind ?? ''] !== undefined;
  if (kind === 'integer' || kind === 'bigint' || kind === 'interval') return ['TRUNC(CAST(', ' AS NUMBER))'];
  if (kind === 'boolean') return ['ABS(SIGN(', '))'];
  if (kind === 'float') return ['TO_BINARY_DOUBLE(', ')'];
  if (kind === 'decimal') {
    if ((parameters.precision ?? Infinity) <= MAX_DIGITS) return undefined;
    return parameters.scale === undefined
      ? ['CAST(', ' AS NUMBER)']
      : ['ROUND(CAST(', ` AS NUMBER), ${parameters.scale})`];
  }
  if (kind === 'date') return isDated ? ['TRUNC(', ')'] : FROM_TEXT.date;
  if (TO_TEXT[kind]) return isDated || !from ? undefined : FROM_TEXT[kind];
  if (kind === 'bytes') return from?.kind === 'bytes' ? ['(', ')'] : ['UTL_RAW.CAST_TO_RAW(', ')'];
  // A time is text, with a fraction only where that is not zero.
  if (kind === 'time' && isDated)
    return ['RTRIM(RTRIM(TO_CHAR(CAST(', " AS TIMESTAMP(9)), 'HH24:MI:SS.FF6'), '0'), '.')"];
  if (!['string', 'text', 'enum', 'uuid', 'time', 'json'].includes(kind)) return undefined;
  if (lobOf(operand, out)) return ['(', ')'];
  const format = from && textFormat(from);
  const [before, after] = ['TO_CHAR(', format ? `, ${format})` : ')'];
  return wide ? [`CAST(${before}`, `${after} AS VARCHAR2(${MAX_VARCHAR_BYTES}))`] : [before, after];
}

function cast(node: CastNode, out: Writer): void {
  const form = castForm(node, out);
  const keepsLob = lobOf(node, out) !== undefined;
  const operand = keepsLob ? node.operand : asScalar(node.operand, out);
  if (form) out.text(form[0]).node(operand).text(form[1]);
  else standardRenderers.cast({ ...node, operand }, out);
}

/** Oracle's `||` skips a NULL, where on other databases it makes the whole NULL. */
function concat(node: ConcatNode, out: Writer): void {
  const terms = node.terms.map(asValue);
  const unsure = terms.filter((term) => term.kind !== 'literal' || term.value === null);
  if (unsure.length === 0) return standardRenderers.concat(node, out);
  const known = unsure.map((operand) => ({ kind: 'isNull', operand, negated: true }) as const);
  standardRenderers.concat({ ...node, terms }, out.text('CASE WHEN ').node(junction('AND', known)).text(' THEN '));
  out.text(' END');
}

export const expressionRenderers: Partial<Renderers> = {
  cast,
  concat,
  function: call,
  now: (_, out) => out.text('CAST(SYS_EXTRACT_UTC(SYSTIMESTAMP) AS TIMESTAMP(3))'),
  subquery: (node, out) => standardRenderers.subquery({ ...node, query: asSubquery(node.query) }, out),
  order: (node, out) => standardRenderers.order({ ...node, value: asScalar(node.value, out) }, out),
  collate: (node, out) => standardRenderers.collate({ ...node, operand: asScalar(node.operand, out) }, out),
  custom: (node, out) => (isJsonPath(node) ? writeJsonPath(node, out) : standardRenderers.custom(node, out)),

  case(node, out) {
    const lob = lobOf(node, out);
    const branches = node.branches.map(({ when, result }) => ({
      when: asCondition(when),
      result: asLob(result, lob, out),
    }));
    standardRenderers.case({ ...node, branches, otherwise: node.otherwise && asLob(node.otherwise, lob, out) }, out);
  },

  arithmetic(node, out) {
    if (node.operator === '%') out.text('MOD(').node(node.left).text(', ').node(divisorOf(node)).text(')');
    else if (node.operator === '/' && node.type?.kind === 'bigint')
      out.text('TRUNC(').operand(node.left).text(' / ').node(divisorOf(node)).text(')');
    else standardRenderers.arithmetic(node, out);
  },
};
