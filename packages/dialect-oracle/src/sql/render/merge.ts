/** Upserts, as MERGE. */
import {
  allEqual,
  columnOn,
  constraintName,
  constraintsOf,
  INCOMING,
  invalidStatement,
  junction,
  sequencesIn,
  walk,
  writeAssignment,
  type Assignment,
  type ColumnInfo,
  type ConflictNode,
  type DdlDialect,
  type ExpressionNode,
  type InsertNode,
  type Table,
  type TableColumn,
  type Writer,
} from '@athanor/compiler';
import { asValue, writeCondition } from './conditions';
import { withSelections } from './select';

type Key = readonly ColumnInfo[];

const NULL: ExpressionNode = { kind: 'literal', value: null };

/** The same insert with no condition for a value, and with a column to leave to its default if it names none. */
export function storedValues(node: InsertNode): InsertNode {
  if (node.columns.length === 0) {
    const columns = (node.table as Table).columns.filter(({ computed }) => !computed).slice(0, 1);
    return { ...node, columns, rows: [[undefined]] };
  }
  return { ...node, rows: node.rows?.map((row) => row.map(asValue)), shared: node.shared?.map(asValue) };
}

/** What a row that leaves the column out holds there, for the places where DEFAULT cannot be written. */
function defaultOf(column: ColumnInfo, out: Writer): ExpressionNode {
  const value = column.defaultExpression ?? ((column as TableColumn).filledByServer ? undefined : NULL);
  if (value && sequencesIn(value).length === 0) return asValue(value);
  return out.unsupported(
    `using the value that the database will give ${column.label} in this statement`,
    'Give each row a value for it.',
  );
}

/** A query of rows, each of which has a value for each column. */
export function writeSpelledRows({ columns, rows }: Pick<InsertNode, 'columns' | 'rows'>, out: Writer): void {
  const writeRow = (row: readonly (ExpressionNode | undefined)[]): void => {
    const selections = columns.map((column, index) => ({
      name: column.name,
      value: row[index] ?? defaultOf(column, out),
    }));
    if (selections.some(({ value }) => sequencesIn(value).length > 0))
      out.unsupported(
        'a sequence in one INSERT of several rows',
        'An engine sends them as a batch: listen for query events.',
      );
    out.node({ kind: 'select', selections, from: [] });
  };
  out.each(rows!, writeRow, ' UNION ALL ');
}

function keysOf({ table, target, constraint, targetWhere }: ConflictNode, out: Writer): readonly Key[] {
  if (targetWhere) out.unsupported('an upsert on a partial index');
  const { primaryKey, uniques, label } = table as Table;
  if (constraint === undefined)
    return target.length > 0 ? [target] : [primaryKey, ...uniques].filter((key) => key.length > 0);
  const dialect = out.dialect as DdlDialect;
  const named = constraintsOf(table as Table, dialect).find((one) => constraintName(one, dialect) === constraint);
  if (named?.kind === 'primaryKey' || named?.kind === 'unique') return [named.columns];
  throw invalidStatement(`${label} declares no unique constraint named "${constraint}". Name its columns as target.`);
}

/** MERGE cannot set a column that it matches on. */
function assignmentsOf({ table, set }: ConflictNode, keys: readonly Key[], out: Writer): Assignment[] {
  if (set.length === 0) return [];
  if (keys.length > 1) out.unsupported('an upsert that updates on any of several keys', 'Name one as target.');
  const [key = []] = keys;
  const kept = set.filter(({ column, value }) => {
    if (!key.includes(column)) return true;
    if (value.kind === 'column' && value.source === INCOMING && value.name === column.name) return false;
    return out.unsupported(`an upsert that changes ${column.label}, on which it matches`);
  });
  if (kept.length > 0) return kept.map((one) => ({ ...one, value: asValue(one.value) }));
  // The row must still count as one that was updated.
  const idle = (table as Table).columns.find((column) => !key.includes(column) && !column.readOnly);
  return idle
    ? [{ column: idle, value: idle.node }]
    : out.unsupported('an upsert that updates nothing but its key', 'Leave update out.');
}

function isDefault(node: ExpressionNode | undefined): boolean {
  return node?.kind === 'raw' && node.text.join() === 'DEFAULT';
}

export function writeMerge(node: InsertNode, out: Writer): void {
  const { columns, rows, query, shared } = node;
  const table = node.table as Table;
  const conflict = node.onConflict!;
  if (node.returning)
    out.unsupported('RETURNING from MERGE', 'An engine selects the rows of an upsert of values afterwards.');
  // A sequence may be drawn from in the INSERT clause, and not in the query of the incoming rows.
  const late = new Map<ColumnInfo, ExpressionNode | undefined>();
  columns.forEach((column, index) => {
    const cell = rows?.length === 1 ? rows[0][index] : shared?.[index];
    if (isDefault(cell) || sequencesIn(cell).length > 0 || (rows?.length === 1 && !cell)) late.set(column, cell);
  });
  const given = columns.filter((column) => !late.has(column));
  // A key that the database draws afresh meets no other.
  const isFresh = (column: ColumnInfo): boolean =>
    !given.includes(column) &&
    (sequencesIn(late.get(column) ?? column.defaultExpression).length > 0 ||
      (column as TableColumn).identity !== undefined);
  const keys = keysOf(conflict, out).filter((key) => !key.some(isFresh));
  const set = assignmentsOf(conflict, keys, out);
  const matches = keys.map((key) =>
    allEqual(
      key.map((column) => columnOn(table, column)),
      key.map((column) => columnOn(INCOMING, column)),
    ),
  );
  const on = junction('OR', matches);
  const defaulted = new Set<ColumnInfo>();
  walk([on, set.map(({ value }) => value), conflict.where], (part) => {
    if (part.kind === 'column' && part.source === INCOMING && !given.includes(table.column(part.key)))
      defaulted.add(table.column(part.key));
  });

  out.text('MERGE INTO ').table(table).text(' USING (');
  const offered = [...given, ...defaulted];
  if (query) {
    const named = withSelections(query, (value) => value).selections.map(({ value }, index) => ({
      name: columns[index].name,
      value,
    }));
    const extra = [...defaulted].map((column) => ({ name: column.name, value: defaultOf(column, out) }));
    out.node({ ...query, selections: [...named, ...extra] });
  } else if (rows && offered.length > 0) {
    writeSpelledRows(
      { columns: offered, rows: rows.map((row) => given.map((column) => row[columns.indexOf(column)])) },
      out,
    );
  } else {
    const writeCell = (column: ColumnInfo): void => {
      const value = defaulted.has(column) ? defaultOf(column, out) : shared?.[columns.indexOf(column)];
      (value ? out.node(value) : out.cell(column.index, column.type, 'alone')).text(' AS ').identifier(column.name);
    };
    const writeRow = (): Writer =>
      out
        .text(offered.length > 0 ? 'SELECT ' : 'SELECT 1')
        .each(offered, writeCell)
        .text(' FROM DUAL');
    if (rows) writeRow();
    else out.rows(writeRow);
  }
  out.text(') ').sourceName(INCOMING).text(' ON (').node(on).text(')');
  if (set.length > 0) {
    out.text(' WHEN MATCHED THEN UPDATE SET ').each(set, (one) => writeAssignment(one, out));
    writeCondition(' WHERE ', conflict.where, out);
  }
  out.text(' WHEN NOT MATCHED THEN INSERT ').columnNames(columns).text(' VALUES (');
  out.each(columns, (column) => {
    const value = late.has(column) ? late.get(column) : columnOn(INCOMING, column);
    return value ? out.node(value) : out.text('DEFAULT');
  });
  out.text(')');
}
