import {
  bareCompound,
  selectedExpressions,
  storageOf,
  typeOfNode,
  writeOnly,
  writeOrderBy,
  type ExpressionNode,
  type SelectNode,
  type Selection,
  type Writer,
} from '@athanor/compiler';
import { TO_TEXT } from '../../types/formats';
import { storedName } from '../names';
import { asValue, writeCondition } from './conditions';
import { asScalar, mergesRows, withScalarColumns } from './lobs';
import { withoutLock } from './locks';

/** A subquery may be sorted only for the sake of paging. */
export function asSubquery(query: SelectNode): SelectNode {
  return query.orderBy && !query.limit && !query.offset ? { ...query, orderBy: undefined } : query;
}

/** The same query with `change` applied to each of its values. */
export function withSelections(
  query: SelectNode,
  change: (value: ExpressionNode, position: number) => ExpressionNode,
): SelectNode {
  const selections = query.selections
    .flatMap(({ name, value }) =>
      value.kind === 'row' ? value.columns.map((column) => ({ name: undefined, value: column })) : { name, value },
    )
    .map(({ name, value }, position) => ({
      name: name ?? (value.kind === 'column' ? value.name : undefined),
      value: change(value, position),
    }));
  return { ...query, selections };
}

export function withScalarSelections(query: SelectNode, out: Writer): SelectNode {
  return mergesRows(query) ? query : withSelections(query, (value) => asScalar(value, out));
}

function textForm(value: ExpressionNode, out: Writer): readonly [string, string] | undefined {
  const type = typeOfNode(value);
  return type && TO_TEXT[storageOf(out.dialect, type).kind];
}

/** Writes a value that the program will read. */
export function writeResult(value: ExpressionNode, out: Writer): void {
  const [before, after] = textForm(value, out) ?? ['', ''];
  out.text(before).node(asValue(value)).text(after);
}

/** Paging makes a view of the query, and no two columns of a view may have one name. */
function writeSelections(selections: readonly Selection[], isResult: boolean, isPaged: boolean, out: Writer): void {
  const used = new Set<string>();
  out.each(selections, (selection, position) => {
    const value = selection.value as ExpressionNode;
    const fits = Buffer.byteLength(selection.name ?? '') <= out.dialect.capabilities.maxIdentifierBytes;
    let name = fits && !(isResult && selection.name?.includes('"')) ? selection.name : undefined;
    if (isPaged && (name ? used.has(storedName(name)) : value.kind !== 'raw')) name = `athanor_${position + 1}`;
    if (isResult) writeResult(value, out);
    else out.node(asValue(value));
    if (!name) return;
    used.add(storedName(name));
    const isConverted = isResult && textForm(value, out) !== undefined;
    if (value.kind !== 'column' || value.name !== name || (isConverted && isPaged)) out.text(' AS ').identifier(name);
  });
}

function isSameValue(a: ExpressionNode, b: ExpressionNode): boolean {
  return a === b || (a.kind === 'column' && b.kind === 'column' && a.source === b.source && a.name === b.name);
}

/** DISTINCT can sort only by what it selects, which may have been converted, so that is named by its position. */
function sortedByPosition(node: SelectNode): SelectNode {
  const selected = selectedExpressions(node.selections);
  const orderBy = node.orderBy?.map((key) => {
    const position = selected.findIndex((value) => isSameValue(value, key.value));
    return position < 0 ? key : { ...key, value: { kind: 'literal', value: position + 1 } as const };
  });
  return { ...node, orderBy };
}

function prepared(given: SelectNode, out: Writer): SelectNode {
  if (given.distinctOn) out.unsupported('DISTINCT ON', 'Filter on rowNumber() in a subquery.');
  const node = withSelections(given.distinct ? sortedByPosition(given) : given, (value) => value);
  if (!mergesRows(node)) return node;
  const { selections, groupBy, having, orderBy } = node;
  return { ...node, ...withScalarColumns({ selections, groupBy, having, orderBy }, out) };
}

/** Whether the query is a UNION or its kin that can be written with no SELECT around it. */
export function isBare(node: SelectNode, isResult: boolean, out: Writer): boolean {
  if (!bareCompound(node)) return false;
  return !isResult || !selectedExpressions(node.selections).some((value) => textForm(value, out));
}

/** `isResult` is set for the query whose rows the program reads. */
export function writeSelect(given: SelectNode, isResult: boolean, out: Writer): void {
  const [unlocked, writeLock] = withoutLock(given, isResult, out);
  const node = prepared(unlocked, out);
  const { from, only, groupBy, limit, offset } = node;
  writeSelections(
    node.selections,
    isResult,
    Boolean(limit ?? offset),
    out.text(node.distinct ? 'SELECT DISTINCT ' : 'SELECT '),
  );
  writeOnly(Boolean(only?.length), out).text(from.length === 0 ? ' FROM DUAL' : ' FROM ');
  out.each(from, (source) => out.node({ kind: 'source', source }), ' CROSS JOIN ');
  for (const join of node.joins ?? []) out.text(' ').node(join);
  writeCondition(' WHERE ', node.where, out);
  if (groupBy?.length) out.text(' GROUP BY ').each(groupBy, (value) => out.node(asValue(value)));
  writeCondition(' HAVING ', node.having, out);
  writeOrderBy(node.orderBy, out);
  if (offset) out.text(' OFFSET ').value(offset, 'count').text(' ROWS');
  if (limit) out.text(' FETCH NEXT ').value(limit, 'count').text(' ROWS ONLY');
  writeLock?.();
}
