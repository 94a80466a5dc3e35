/** WITH, FROM and joins. Locks are hints on each table, and LATERAL is APPLY. */
import {
  codecOf,
  standardRenderers as standard,
  walk,
  writeOnly,
  writeWith,
  type JoinNode,
  type LockNode,
  type Source,
  type StatementNode,
  type Writer,
} from '@athanor/compiler';
import { asCondition } from './conditions';

const RECURSIVE = 'WITH RECURSIVE ';

/** Writes a whole statement after its CTEs, which cannot be declared anywhere else. */
export function writeWithCtes(node: StatementNode, out: Writer, write: () => void): void {
  walk(node, (part) => {
    const [source] = part.kind === 'cte' && part.self && part.query.kind === 'select' ? part.query.from : [];
    if (source?.kind === 'compound' && source.operator !== 'UNION ALL')
      out.unsupported(
        'a recursive CTE that drops repeated rows',
        'Leave distinct out, and end the recursion by a depth or a path.',
      );
  });
  const parts = out.capture(() => writeWith(node, out, write));
  const isRecursive = typeof parts[0] === 'string' && parts[0].startsWith(RECURSIVE);
  parts.forEach((part, index) => {
    if (typeof part !== 'string') out.part(part);
    else out.text(isRecursive && index === 0 ? part.replace(RECURSIVE, 'WITH ') : part);
  });
  // The server would stop at a depth of 100.
  if (isRecursive) out.text(' OPTION (MAXRECURSION 0)');
}

function hintsOf({ mode, wait }: LockNode): string {
  const waiting = wait ? (wait === 'nowait' ? ', NOWAIT' : ', READPAST') : '';
  return ` WITH (${mode === 'update' ? 'UPDLOCK' : 'REPEATABLEREAD'}, ROWLOCK${waiting})`;
}

export function writeSource(source: Source, lock: LockNode | undefined, out: Writer): void {
  if (source.kind === 'derived') {
    const query = lock && !source.query.lock ? { ...source.query, lock } : source.query;
    return void out.text('(').node(query).text(') AS ').sourceName(source);
  }
  if (source.kind === 'call' && source.columnList === 'definitions') {
    out.node(source.call).text(' WITH (');
    out.each(source.columns, ({ name, type }) => out.identifier(name).text(` ${codecOf(out.dialect, type).ddl}`));
    return void out.text(') AS ').sourceName(source);
  }
  standard.source({ kind: 'source', source }, out);
  if (!lock || source.kind === 'values' || source.kind === 'call') return;
  if ((source.kind === 'alias' ? source.table : source).kind === 'table') out.text(hintsOf(lock));
  else out.unsupported('a row lock on a CTE or a compound query', 'Lock the rows in a query of their table.');
}

export function writeJoin(join: JoinNode, lock: LockNode | undefined, out: Writer): void {
  const { type, source } = join;
  const on = join.on && asCondition(join.on);
  const isLateral = source.kind === 'derived' && source.lateral;
  const keepsRight = type === 'right' || type === 'full';
  writeOnly(join.only, out);
  if (isLateral && keepsRight) out.unsupported(`a ${type} join of a lateral subquery`);
  // A function's arguments may be columns of the sources before it.
  if (!isLateral && (source.kind !== 'call' || keepsRight)) {
    writeSource(source, lock, out.text(type === 'inner' ? 'JOIN ' : `${type.toUpperCase()} JOIN `));
    if (on) out.text(' ON ').node(on);
    return;
  }
  out.text(type === 'left' ? 'OUTER APPLY ' : 'CROSS APPLY ');
  if (!on) return writeSource(source, lock, out);
  writeSource(source, lock, out.text('(SELECT * FROM '));
  out.text(' WHERE ').node(on).text(') AS ').sourceName(source);
}

export function writeFrom([first, ...others]: readonly Source[], lock: LockNode | undefined, out: Writer): void {
  if (first) writeSource(first, lock, out.text(' FROM '));
  for (const source of others) writeJoin({ kind: 'join', type: 'cross', source }, lock, out.text(' '));
}
