/** INSERT, UPDATE and DELETE, where assignments run from left to right and joins have their own syntax. */
import {
  rewrite,
  standardRenderers,
  walk,
  withoutUsing,
  writeInsert,
  writeJoined,
  writeOnly,
  writeReturning,
  writeStored,
  writeValues,
  writeWhere,
  type Assignment,
  type ConflictNode,
  type ExpressionNode,
  type InsertNode,
  type Renderers,
  type TableSource,
  type Writer,
} from '@athanor/compiler';
import type { Server } from '../server';

/** Whether the expression may read the column that is assigned. SQL text is taken to read any name that it holds. */
function reads(value: ExpressionNode, { column, source }: Assignment, table: TableSource): boolean {
  let found = false;
  walk(value, (part) => {
    if (part.kind === 'column') found ||= part.name === column.name && part.source === (source ?? table);
    else if (part.kind === 'identifier') found ||= part.parts.includes(column.name);
    else if (part.kind === 'raw')
      found ||= part.text
        .join(' ')
        .toLowerCase()
        .split(/[^\p{L}\p{N}_$]+/u)
        .includes(column.name.toLowerCase());
    return part.kind !== 'column';
  });
  return found;
}

/** Puts each assignment before those of the columns that it reads, so that all see the old row. Undefined for a cycle. */
function readersFirst(set: readonly Assignment[], table: TableSource): Assignment[] | undefined {
  const readers = new Map(
    set.map((one) => [one, set.filter((other) => other !== one && reads(other.value, one, table))]),
  );
  const ordered = new Set<Assignment>();
  while (ordered.size < set.length) {
    const next = set.find((one) => !ordered.has(one) && readers.get(one)!.every((reader) => ordered.has(reader)));
    if (!next) return undefined;
    ordered.add(next);
  }
  return [...ordered];
}

function refuseCycle(out: Writer): never {
  return out.unsupported(
    "assignments that read each other's columns here",
    'Select the values first, and set them as values.',
  );
}

function conflict({ table, constraint, targetWhere, set, where, idle, onSkip }: ConflictNode, out: Writer): void {
  if (constraint !== undefined) out.unsupported('ON CONFLICT ON CONSTRAINT', 'Name its columns as target.');
  if (targetWhere) out.unsupported('an upsert on a partial index');
  out.text('ON DUPLICATE KEY UPDATE ');
  const keep = (name: string, isFirst: boolean): void => {
    if (isFirst && onSkip) out.text('IF(').operand(onSkip).text(' IS NULL, NULL, ').column(table, name).text(')');
    else out.column(table, name);
  };
  if (set.length === 0) {
    // An assignment that changes nothing skips the row. INSERT IGNORE would also swallow other errors.
    out.identifier(idle.name).text(' = ');
    return keep(idle.name, true);
  }
  out.each(readersFirst(set, table) ?? refuseCycle(out), ({ column, value }, index) => {
    out.identifier(column.name).text(' = ');
    if (!where) return writeStored(column, value, out);
    // The condition is asked once, before any assignment can change its answer.
    if (index === 0) out.text('IF(@athanor_applies := (').operand(where).text(' IS TRUE), ');
    else out.text('IF(@athanor_applies, ');
    writeStored(column, value, out);
    out.text(', ');
    keep(column.name, index === 0);
    out.text(')');
  });
}

/** The alias of the incoming row has only the columns that the insert names. VALUES() knows the defaults of the others. */
function withOmittedValues(node: InsertNode): InsertNode {
  const onConflict = rewrite(node.onConflict!, (part) => {
    if (part.kind !== 'column' || part.source.kind !== 'incoming') return undefined;
    if (node.columns.some(({ name }) => name === part.name)) return undefined;
    return {
      kind: 'raw',
      text: ['VALUES(', ')'],
      nodes: [{ kind: 'identifier', parts: [part.name] }],
      type: part.type,
    };
  });
  return { ...node, onConflict };
}

export function writeRenderersFor(server: Server): Partial<Renderers> {
  // MySQL has deprecated VALUES(column) in favour of an alias for the row, which MariaDB does not have.
  const hasRowAlias = !server.mariadb && server.version >= 80_020;

  function writeRows(node: InsertNode, out: Writer): void {
    const isWrapped = node.query && node.onConflict;
    // The query's own tables must not be in scope of the assignments, where they would make columns ambiguous.
    writeValues(node, out.text(isWrapped ? 'SELECT * FROM (' : ''));
    if (isWrapped) out.text(') AS athanor_new');
    else if (hasRowAlias && node.onConflict?.set.length) out.text(' AS athanor_new');
  }

  return {
    conflict,

    insert(given, out) {
      const node = hasRowAlias && given.onConflict ? withOmittedValues(given) : given;
      // A row of nothing but defaults has no DEFAULT VALUES here.
      if (node.columns.length > 0) return writeInsert(node, out, writeRows);
      out.text('INSERT INTO ').table(node.table).text(' () VALUES ()');
      if (node.onConflict) out.text(' ').node(node.onConflict);
      writeReturning(node, out);
    },

    column(node, out) {
      if (node.source.kind !== 'incoming') standardRenderers.column(node, out);
      else if (hasRowAlias) out.text('athanor_new.').identifier(node.name);
      else out.text('VALUES(').identifier(node.name).text(')');
    },

    update(node, out) {
      const { table, from, set } = node;
      // With several tables, no order of the assignments is promised.
      const isTangled = from && set.some((one) => set.some((other) => other !== one && reads(other.value, one, table)));
      const ordered = isTangled ? undefined : readersFirst(set, table);
      if (!ordered && !server.mariadb) refuseCycle(out);
      if (!ordered) out.text("SET STATEMENT sql_mode = CONCAT(@@sql_mode, ',SIMULTANEOUS_ASSIGNMENT') FOR ");
      writeJoined(', ', node, writeOnly(node.only, out.text('UPDATE ')).table(table));
      out.text(' SET ').each(ordered ?? set, ({ column, value, source }) => {
        if (from) out.sourceName(source ?? table).text('.');
        writeStored(column, value, out.identifier(column.name).text(' = '));
      });
      writeWhere(node.where, out);
      writeReturning(node, out);
    },

    delete(node, out) {
      if (!node.from || node.returning || node.only) return standardRenderers.delete(withoutUsing(node), out);
      writeJoined(', ', node, out.text('DELETE ').table(node.table).text(' FROM ').table(node.table));
      writeWhere(node.where, out);
    },

    batchUpdate(node, out) {
      standardRenderers.batchUpdate({ ...node, set: readersFirst(node.set, node.table) ?? refuseCycle(out) }, out);
    },
  };
}
