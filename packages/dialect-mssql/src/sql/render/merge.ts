/** Upserts, as MERGE. */
import {
  allEqual,
  columnOn,
  constraintName,
  sequencesIn,
  junction,
  literalNode,
  rewrite,
  writeAssignment,
  type ColumnInfo,
  type ConflictNode,
  type CustomNode,
  type TableColumn,
  type ExpressionNode,
  type InsertNode,
  type Table,
  type Writer,
} from '@athanor/compiler';
import { asCondition, asValue } from './conditions';
import { aliasOf, readingFrom } from './output';

export const INCOMING_ROWS = 'athanor_new';

/** The keys on which a row collides. */
function keysOf({ table: source, target, constraint }: ConflictNode, out: Writer): (readonly ColumnInfo[])[] {
  const table = source as Table;
  const declared = [...(table.primaryKeyConstraint ? [table.primaryKeyConstraint] : []), ...table.uniqueConstraints];
  if (constraint !== undefined) {
    const named = declared.find((key) => constraintName(key, out.dialect) === constraint);
    return [
      named?.columns ??
        out.unsupported(
          `an upsert on "${constraint}", which ${table.label} does not declare`,
          'Name its columns as target.',
        ),
    ];
  }
  if (target.length > 0) return [target];
  const whole = table.indexes.filter(
    ({ unique, where, dialects }) => unique && !where && (dialects?.includes('mssql') ?? true),
  );
  return [...declared, ...whole].map(({ columns }) => columns);
}

/** Without a conflict clause it inserts every row, which is the one way to insert several that give no column. */
export function writeMerge(node: InsertNode, out: Writer, writeIncoming: () => void, writeOutput: () => void): void {
  const { table, columns, onConflict } = node;
  const [stored, incoming] = [aliasOf(table, 'athanor_stored'), aliasOf(table, INCOMING_ROWS)];
  const offeredValue = ({ name, label }: Pick<ColumnInfo, 'name' | 'label'>): ExpressionNode => {
    const column = (table as Table).columns.find((other) => other.name === name)!;
    if (columns.includes(column)) return columnOn(incoming, column);
    if (column.defaultExpression) return asValue(column.defaultExpression);
    if (!column.filledByServer) return literalNode(null);
    return out.unsupported(
      `an upsert that depends on the incoming ${label}, which the database fills in`,
      'Give it in each row.',
    );
  };
  // A counter gives a new value, which collides with nothing.
  const isDrawn = (column: ColumnInfo): boolean =>
    !columns.includes(column) &&
    (column.generated ||
      (column as TableColumn).identity !== undefined ||
      sequencesIn(column.defaultExpression).length > 0);
  const placed = (value: ExpressionNode): ExpressionNode =>
    rewrite(readingFrom(value, table, stored), (part) =>
      part.kind === 'column' && part.source.kind === 'incoming' ? offeredValue(part) : undefined,
    );

  const matches = (onConflict ? keysOf(onConflict, out) : [])
    .filter((key) => !key.some(isDrawn))
    .map((key) =>
      allEqual(
        key.map((column) => columnOn(stored, column)),
        key.map(offeredValue),
      ),
    );
  // A partial index holds only the rows that meet its condition, old and new alike.
  const partial = onConflict?.targetWhere && (onConflict.targetWhere as CustomNode).args[0];
  const inIndex = partial
    ? [stored, { kind: 'incoming' } as const].map((row) => placed(readingFrom(partial, table, row)))
    : [];

  // HOLDLOCK keeps another transaction from inserting the key between the search and the insert. With it alone,
  // two upserts of one key could both hold a shared lock, and deadlock.
  out
    .text('MERGE INTO ')
    .table(table)
    .text(onConflict ? ' WITH (HOLDLOCK, UPDLOCK) AS ' : ' AS ')
    .sourceName(stored)
    .text(' USING ');
  writeIncoming();
  out.text(' ON ').node(junction('AND', [junction('OR', matches), ...inIndex]));
  if (onConflict?.set.length) {
    out.text(' WHEN MATCHED');
    if (onConflict.where) out.text(' AND ').operand(asCondition(placed(onConflict.where)));
    out
      .text(' THEN UPDATE SET ')
      .each(onConflict.set, (one) => writeAssignment({ ...one, value: asValue(placed(one.value)) }, out));
  }
  out.text(' WHEN NOT MATCHED THEN INSERT ');
  if (columns.length === 0) out.text('DEFAULT VALUES');
  else
    out
      .columnNames(columns)
      .text(' VALUES (')
      .each(columns, ({ name }) => out.column(incoming, name))
      .text(')');
  writeOutput();
}
