/** What a statement wrote, for whoever keeps copies of rows. */
import {
  conjuncts,
  listMembers,
  Table,
  type Cells,
  type ColumnInfo,
  type ExpressionNode,
  type Params,
  type WriteNode,
} from '@athanor/compiler';
import type { ArrayResult } from '../results/row-decoding';

export interface Change {
  readonly table: Table;
  /** `replace` may have inserted, updated and deleted any row. */
  readonly kind: 'insert' | 'upsert' | 'replace' | 'update' | 'delete';
  /** The columns that were set in existing rows. */
  readonly columns: readonly ColumnInfo[];
  /** Where it is known, gives the primary keys of all the existing rows that may have changed. */
  readonly keys?: () => readonly (readonly unknown[])[] | undefined;
  /** Where there is one, gives a condition that all those rows met. */
  readonly where?: () => ExpressionNode | undefined;
  readonly params?: Params;
  /** The rows that were offered to an insert. */
  readonly rows?: readonly Cells[];
}

export interface ExecutionResult extends ArrayResult {
  /** Undefined where that is not known, as for SQL text, and for plain queries. */
  readonly changes?: readonly Change[];
  /** Set when `planNode` ran SQL text: the name of each column, in order and with duplicates. */
  readonly columnNames?: readonly string[];
}

/** The primary keys that a filter confines itself to, if it names them. */
function keysIn(
  { primaryKey }: Table,
  where: ExpressionNode | undefined,
  params: Params | undefined,
): unknown[][] | undefined {
  const valueOf = (node: ExpressionNode): unknown =>
    node.kind === 'bind' ? node.value : node.kind === 'param' ? params?.[node.name] : undefined;
  const terms = conjuncts(where);
  const key = primaryKey.map(({ node }) => {
    const term = terms.find((one) => one.kind === 'comparison' && one.operator === '=' && one.left === node);
    return term?.kind === 'comparison' ? valueOf(term.right) : undefined;
  });
  let keys: unknown[][] | undefined = key.includes(undefined) ? undefined : [key];
  for (const term of keys ? [] : terms) {
    if (term.kind !== 'inList' || term.negated || term.operands.length !== key.length) continue;
    if (!primaryKey.every(({ node }, index) => term.operands[index] === node)) continue;
    keys = listMembers(valueOf(term.list), term.list.label).map((member) =>
      key.length === 1 ? [member] : (member as unknown[]),
    );
  }
  // A value of another type may match a key all the same, and an iterator that was given as a list is used up by now.
  const fits = (one: readonly unknown[]): boolean =>
    one.every((value, index) => value === null || !primaryKey[index].type.definition.check(value));
  return keys?.length && keys.every(fits) ? keys : undefined;
}

export function changesOf(node: WriteNode, params: Params | undefined): Change[] {
  const table = node.table as Table;
  if (node.kind === 'insert') {
    const columns = node.onConflict?.set.map(({ column }) => column) ?? [];
    return [{ table, kind: node.or === 'REPLACE' ? 'replace' : columns.length > 0 ? 'upsert' : 'insert', columns }];
  }
  const set = node.kind === 'update' ? node.set : [];
  const columnsOf = (source: unknown): ColumnInfo[] =>
    set.filter((one) => one.source === source).map(({ column }) => column);
  const joined = (node.from ?? []).filter(
    (source) => source instanceof Table && columnsOf(source).length > 0,
  ) as Table[];
  const where = (): ExpressionNode | undefined => (node.from ? undefined : node.where);
  return [
    {
      table,
      kind: node.kind,
      columns: columnsOf(undefined),
      keys: () => keysIn(table, node.where, params),
      where,
      params,
    },
    ...joined.map((other): Change => ({ table: other, kind: 'update', columns: columnsOf(other) })),
  ];
}
