/** A LOB cannot be compared, sorted or grouped, so the renderers must know which expressions are one. */
import {
  columnTypeSql,
  rewrite,
  selectedExpressions,
  Table,
  typeOfNode,
  type ColumnNode,
  type DdlDialect,
  type ExpressionNode,
  type SelectNode,
  type Source,
  type Writer,
} from '@athanor/compiler';
import { MAX_RAW_BYTES } from '../../types/limits';
import { asValue } from './conditions';

export type Lob = 'CLOB' | 'BLOB';

/** The functions that give a LOB when their first argument is one. */
const KEEPING = new Set(['lower', 'upper', 'trim', 'substr', 'replace']);

export function mergesRows({ distinct, groupBy }: SelectNode): boolean {
  return distinct === true || Boolean(groupBy?.length);
}

export function lobAt(query: SelectNode, position: number, out: Writer): Lob | undefined {
  return mergesRows(query) ? undefined : lobOf(selectedExpressions(query.selections)[position], out);
}

function positionOf({ selections }: SelectNode, wanted: string): number {
  const names = selections.flatMap(({ name, value }) =>
    value.kind === 'row' ? value.columns.map((column) => column.name) : (name ?? (value as Partial<ColumnNode>).name),
  );
  return names.indexOf(wanted);
}

/** The recursive CTEs by how they refer to themselves, which is known once they have been declared. */
export const firstArms = new WeakMap<Source, SelectNode>();

function lobIn(source: Source, name: string, out: Writer): Lob | undefined {
  if (source instanceof Table) {
    const column = source.columns.find((one) => one.name === name);
    const [, letter] = /^N?([CB])LOB\b/i.exec(column ? columnTypeSql(column, out.dialect as DdlDialect) : '') ?? [];
    return letter ? (`${letter.toUpperCase()}LOB` as Lob) : undefined;
  }
  if (source.kind === 'alias') return lobIn(source.table, name, out);
  if (source.kind === 'compound') {
    const position = positionOf(source.arms[0], name);
    if (source.operator !== 'UNION ALL') return undefined;
    return source.arms.map((arm) => lobAt(arm, position, out)).find(Boolean);
  }
  const query = source.kind === 'derived' || source.kind === 'cte' ? source.query : firstArms.get(source);
  return query?.kind === 'select' ? lobAt(query, positionOf(query, name), out) : undefined;
}

export function firstLob(nodes: readonly (ExpressionNode | undefined)[], out: Writer): Lob | undefined {
  return nodes.map((node) => lobOf(node, out)).find(Boolean);
}

export function lobOf(node: ExpressionNode | undefined, out: Writer): Lob | undefined {
  switch (node?.kind) {
    case 'column':
      return lobIn(node.source, node.name, out);
    case 'subquery':
      return lobAt(node.query, 0, out);
    case 'concat':
      return firstLob(node.terms, out);
    case 'case':
      return firstLob([...node.branches.map(({ result }) => result), node.otherwise], out);
    case 'cast':
      return ['text', 'string', 'json', 'bytes'].includes(node.type.kind) ? lobOf(node.operand, out) : undefined;
    case 'custom':
      return node.type?.kind === 'json' ? 'CLOB' : undefined;
    case 'function':
      if (!node.portable) return /^TO_([CB]LOB)$/.exec(node.name)?.[1] as Lob | undefined;
      return node.name === 'coalesce'
        ? firstLob(node.args, out)
        : KEEPING.has(node.name)
          ? lobOf(node.args[0], out)
          : undefined;
    default:
      return undefined;
  }
}

/** As a value that is no LOB. One that is too long for that fails the statement, and is never cut. */
export function asScalar(given: ExpressionNode, out: Writer): ExpressionNode {
  const node = asValue(given);
  const lob = lobOf(node, out);
  if (!lob) return node;
  const type = typeOfNode(node);
  if (lob === 'CLOB') return { kind: 'function', name: 'TO_CHAR', args: [node], type };
  return { kind: 'raw', text: ['CAST(', ` AS RAW(${MAX_RAW_BYTES}))`], nodes: [node], type };
}

/** Converts each LOB column where it is read, so that an expression over a grouped one still matches the group. */
export function withScalarColumns<T extends object>(tree: T, out: Writer): T {
  return rewrite(tree, (part) => {
    if (part.kind === 'column' || part.kind === 'subquery' || (part.kind === 'custom' && lobOf(part, out)))
      return asScalar(part, out);
    return part.kind === 'select' ? part : undefined;
  });
}

/** As the same kind of LOB as its neighbours, where values that stand in for each other must agree. */
export function asLob(given: ExpressionNode, lob: Lob | undefined, out: Writer): ExpressionNode {
  const node = asValue(given);
  return !lob || lobOf(node, out)
    ? node
    : { kind: 'function', name: `TO_${lob}`, args: [node], type: typeOfNode(node) };
}
