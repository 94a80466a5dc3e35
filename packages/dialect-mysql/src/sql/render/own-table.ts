/** MySQL refuses a subquery on the table that its statement changes (error 1093), unless it reads a copy. */
import { standardRenderers, type Renderers, type TableSource, type Writer } from '@athanor/compiler';

/** The table that each statement changes, while what is written would read it directly. */
const changed = new WeakMap<Writer, TableSource | undefined>();

function whileChanging(table: TableSource | undefined, out: Writer, write: () => void): void {
  const outer = changed.get(out);
  changed.set(out, table);
  write();
  changed.set(out, outer);
}

const source: Renderers['source'] = (node, out) => {
  const { source: read } = node;
  const target = changed.get(out);
  const write = (): void => standardRenderers.source(node, out);
  // These are copied anyway.
  if (read.kind === 'derived' && (read.query.limit || read.query.groupBy?.length))
    return whileChanging(undefined, out, write);
  const table = read.kind === 'alias' ? read.table : read;
  const isTarget = table.kind === 'table' && table.name === target?.name && table.schema === target.schema;
  // Outside any query it is one of the statement's own tables, which may be joined to itself.
  if (!isTarget || !out.ctes) return write();
  // The LIMIT keeps the copy from being merged away.
  out.text('(SELECT * FROM ').table(table).text(` LIMIT ${out.dialect.syntax.unlimited}) AS `);
  if (read.kind === 'alias') out.sourceName(read);
  else out.identifier(table.name);
};

export function readingCopies(renderers: Renderers): Renderers {
  const { insert, update, batchUpdate, delete: remove } = renderers;
  return {
    ...renderers,
    source,
    // INSERT … SELECT makes its own copy.
    insert: (node, out) => whileChanging(node.query ? undefined : node.table, out, () => insert(node, out)),
    update: (node, out) => whileChanging(node.table, out, () => update(node, out)),
    batchUpdate: (node, out) => whileChanging(node.table, out, () => batchUpdate(node, out)),
    delete: (node, out) => whileChanging(node.table, out, () => remove(node, out)),
  };
}
