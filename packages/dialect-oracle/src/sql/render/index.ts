import { quoteWith, standardRenderers, type Renderers, type TableSource, type Writer } from '@athanor/compiler';
import { expressionRenderers } from './expressions';
import { lock } from './locks';
import { predicateRenderers } from './predicates';
import { sourceRenderers } from './sources';
import { writeRenderers } from './writes';

/** Creating even a private temporary table can commit the open transaction. */
function refuseTemporary({ temporary }: TableSource, out: Writer): void {
  if (temporary)
    out.unsupported(
      'temporary tables that a connection makes for itself',
      'Use in() or values(), which take any number of rows.',
    );
}

export const renderers: Renderers = {
  ...standardRenderers,
  ...expressionRenderers,
  ...predicateRenderers,
  ...sourceRenderers,
  ...writeRenderers,
  lock,

  explain: (_, out) =>
    out.unsupported(
      'explain(), since EXPLAIN PLAN gives no rows',
      'Run EXPLAIN PLAN and DBMS_XPLAN.DISPLAY as SQL text on one connection.',
    ),

  createTableAs(node, out) {
    refuseTemporary(node.table, out);
    standardRenderers.createTableAs(node, out);
  },

  // There is no IF EXISTS before release 23. ORA-00942 says that there is no such table.
  dropCreated({ table }, out) {
    refuseTemporary(table, out);
    const drop = quoteWith("'", `DROP TABLE ${out.textOf(() => out.table(table))}`);
    out.text(`BEGIN EXECUTE IMMEDIATE ${drop}; EXCEPTION WHEN OTHERS THEN IF SQLCODE <> -942 THEN RAISE; END IF; END;`);
  },
};
