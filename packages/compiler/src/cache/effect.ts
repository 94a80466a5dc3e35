import { walk, type StatementNode } from '../tree';

/**
 * What running a statement does to the database. A `lock` is a query that locks rows and changes none. The effect of
 * SQL text is `unknown`, because the compiler does not parse it.
 */
export type Effect = 'read' | 'lock' | 'write' | 'unknown';

/**
 * SQL text inside a select, as an expression or a source, counts as reading, just as a function call does. No database
 * takes a write there: it must be a CTE, and the body of a CTE is always a tree.
 */
export function effectOf(node: StatementNode): Effect {
  switch (node.kind) {
    case 'raw':
      return 'unknown';
    case 'explain':
      return node.analyze ? effectOf(node.statement) : 'read';
    case 'precompiled':
      // An artifact stores one flag for both locks and writes, so a lock counts as a write.
      if (!node.result.writes) return 'read';
      return node.result.columns ? 'write' : 'unknown';
    case 'select': {
      let effect: Effect = 'read';
      walk(node, ({ kind }) => {
        if (kind === 'insert' || kind === 'update' || kind === 'delete') effect = 'write';
        else if (kind === 'lock' && effect === 'read') effect = 'lock';
      });
      return effect;
    }
    default:
      return 'write';
  }
}
