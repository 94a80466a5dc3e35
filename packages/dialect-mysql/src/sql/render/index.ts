import { standardRenderers, writeCreateTableAs, writeLockWait, type Renderers } from '@athanor/compiler';
import { expressionRenderers } from './expressions';
import { withGroupedValues } from './groups';
import { readingCopies } from './own-table';
import { writeRenderersFor } from './writes';
import type { Server } from '../server';

export function renderersFor(server: Server): Renderers {
  const renderers: Renderers = {
    ...standardRenderers,
    ...expressionRenderers,
    ...writeRenderersFor(server),

    select: (node, out) => standardRenderers.select(withGroupedValues(node, server), out),

    // IN refuses a subquery with LIMIT, but not one around it.
    inQuery(node, out) {
      const { query } = node;
      if (!query.limit && !query.offset) return standardRenderers.inQuery(node, out);
      const selections = query.selections.map((selection, index) => ({ ...selection, name: `c${index}` }));
      const from = [{ kind: 'derived', query: { ...query, selections } } as const];
      const all = { value: { kind: 'raw', text: ['*'], nodes: [] } } as const;
      standardRenderers.inQuery({ ...node, query: { kind: 'select', selections: [all], from } }, out);
    },

    lock(node, out) {
      if (node.mode === 'update' || !server.mariadb) standardRenderers.lock(node, out);
      else writeLockWait(node.wait, out.text(' LOCK IN SHARE MODE'));
    },

    explain(node, out) {
      // The server would give a plan with no measurements, and change nothing.
      if (node.analyze && node.statement.kind !== 'select' && !server.mariadb)
        out.unsupported('EXPLAIN ANALYZE of a write', 'Analyze a select() with the same filter.');
      if (node.analyze && server.mariadb) out.text('ANALYZE ').node(node.statement);
      else standardRenderers.explain(node, out);
    },

    // The key is declared here, since adding one afterwards would commit the transaction.
    createTableAs(node, out) {
      const keys = node.lookUp?.map((name) => ({ name }));
      writeCreateTableAs(node, out, () => keys?.length && out.text(' (KEY ').columnNames(keys).text(')'));
    },

    dropCreated: ({ table }, out) =>
      out.text(`DROP ${table.temporary ? 'TEMPORARY ' : ''}TABLE IF EXISTS `).table(table),
  };
  return server.mariadb ? renderers : readingCopies(renderers);
}
