/** Row locks. FOR UPDATE can stand only in the outermost query, and never beside FETCH. */
import {
  junction,
  Table,
  writeLockWait,
  type ExpressionNode,
  type LockNode,
  type Renderers,
  type SelectNode,
  type Writer,
} from '@athanor/compiler';
import { mergesRows } from './lobs';

/** Finds the comment that tells the driver how many rows to fetch, and the position of its parameter. */
export const FETCH_LIMIT = / \/\* fetch :p(\d+) \*\//;

/** For each statement, the subquery whose lock the outermost query has taken over. */
const lifted = new WeakMap<Writer, SelectNode>();

function loneTable({ from: [table, ...others], joins }: SelectNode): Table | undefined {
  return others.length === 0 && !joins?.length && table instanceof Table ? table : undefined;
}

/** A subquery picks the rows. The filter is repeated, to hold once they are locked. */
function lockedByKey(node: SelectNode, out: Writer): SelectNode {
  const operands = loneTable(node)?.primaryKey.map((column) => column.node) ?? [];
  if (operands.length === 0) {
    out.unsupported(
      'a row lock with limit() or offset(), except on one table that has a primary key',
      'Select the keys first, and lock by them.',
    );
  }
  const query = { ...node, lock: undefined, selections: operands.map((value) => ({ value })) };
  const picked: ExpressionNode = { kind: 'inQuery', operands, query, negated: false };
  return { ...node, limit: undefined, offset: undefined, where: junction('AND', [node.where, picked]) };
}

/** The locking subquery that a query only joins other rows to, as joined loading makes. */
function lockingBase(node: SelectNode): SelectNode | undefined {
  const [source] = node.from;
  if (source?.kind !== 'derived' || !source.query.lock || !loneTable(source.query)) return undefined;
  const keepsEveryRow = node.from.length === 1 && (node.joins ?? []).every(({ type }) => type === 'left');
  const isPlain = !node.lock && !node.where && !node.limit && !node.offset && !mergesRows(node);
  return keepsEveryRow && isPlain && source.query.selections[0].name ? source.query : undefined;
}

/** There is no shared lock, and the exclusive one does its work. With a `wait`, that would skip or refuse rows that are only shared. */
function writeLock({ mode, wait }: LockNode, out: Writer, writeTarget?: () => void): void {
  if (mode === 'share' && wait) out.unsupported('nowait or skipLocked on a shared row lock', 'Use forUpdate().');
  out.text(' FOR UPDATE');
  writeTarget?.();
  writeLockWait(wait, out);
}

export const lock: Renderers['lock'] = (node, out) => writeLock(node, out);

/** Gives the query to write in this one's place, and what writes the lock after it. */
export function withoutLock(node: SelectNode, isResult: boolean, out: Writer): [SelectNode, (() => void)?] {
  const { lock: own, limit, offset } = node;
  const base = isResult ? lockingBase(node) : undefined;
  if (base) {
    lifted.set(out, base);
    const writeTarget = (): void => void out.text(' OF ').column(node.from[0], base.selections[0].name!);
    return [node, () => writeLock(base.lock!, out, writeTarget)];
  }
  if (!own) return [node];
  if (!isResult && lifted.get(out) !== node)
    out.unsupported('a row lock in a subquery', 'Lock the rows by a query of their own.');
  if (mergesRows(node)) out.unsupported('a row lock with distinct() or groupBy()');
  const write = isResult ? (): void => void out.node(own) : undefined;
  // The order of a subquery means nothing, and would stand in the way of the lock.
  const sorted = (query: SelectNode): SelectNode => (isResult ? query : { ...query, orderBy: undefined });
  if (!limit && !offset) return [sorted(node), write];
  if (own.wait !== 'skipLocked') return [sorted(lockedByKey(node, out)), write];
  if (offset) out.unsupported('skipLocked with offset()');
  if (!isResult) out.unsupported('skipLocked with limit() and joined loading', "Include by 'selectin'.");
  if (out.inlines) out.unsupported('skipLocked with limit() in SQL that is printed with literals');
  // SKIP LOCKED locks rows as they are fetched, so the driver fetches no more than the limit.
  return [
    { ...node, limit: undefined },
    () => void out.node(own).text(' /* fetch ').value(limit!, 'count').text(' */'),
  ];
}
