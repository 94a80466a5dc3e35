/**
 * What a write gives back. A table with a trigger refuses a bare OUTPUT, and no mapping tells which tables have one, so
 * rows always go through a table variable.
 */
import {
  codecOf,
  forDialect,
  rewrite,
  storageOf,
  walk,
  type AliasSource,
  type BatchUpdateNode,
  type CreateTableAsNode,
  type SelectNode,
  type Source,
  type Table,
  type TableColumn,
  type TableSource,
  type WriteNode,
  type Writer,
} from '@athanor/compiler';
import { roomyType } from '../../types/codecs';
import { collationSql, literal } from '../syntax';
import { fragment } from './conditions';
import { writeResult } from './select';
import { writeWithCtes } from './sources';

/** The name of the column in which a write gives its count. An insert's key may follow. */
export const ROW_COUNT = 'athanor_row_count';
const OUTPUT = '@athanor_output';

/** The same tree, reading `source` where it read the table. A subquery with that table in its own FROM is left alone. */
export function readingFrom<T extends object>(tree: T, table: TableSource, source: Source): T {
  return rewrite(tree, (part) => {
    if (part.kind === 'column') return part.source === table ? { ...part, source, cacheKey: undefined } : part;
    if (part.kind !== 'select') return undefined;
    return part.from.includes(table) || part.joins?.some((join) => join.source === table) ? part : undefined;
  });
}

export function aliasOf(table: TableSource, name: string): AliasSource {
  return { kind: 'alias', table, name };
}

/** The table's name as a string, for the catalog's functions. */
export function objectId(table: TableSource, out: Writer): string {
  return `OBJECT_ID(${literal(out.textOf(() => out.table(table)))})`;
}

function variableType({ type, options: { collation = {} } }: TableColumn, out: Writer): string {
  const stored = storageOf(out.dialect, type);
  // Any column of instants converts to this one without losing its zone.
  if (stored.kind === 'timestamp' || stored.kind === 'preciseTimestamp') return 'datetimeoffset(7)';
  const name = typeof collation === 'string' ? collation : forDialect(collation, out.dialect);
  return roomyType(stored, codecOf(out.dialect, type)) + (name ? ` COLLATE ${collationSql(name)}` : '');
}

/** The query of the table variable, and the columns that it needs there. */
function returned(node: WriteNode, out: Writer): { query: SelectNode; columns: TableColumn[] } {
  const table = node.table as Table;
  const joined = (node.kind !== 'insert' && node.from) || [];
  const source: Source = { kind: 'call', call: fragment([OUTPUT]), columns: [], name: 'athanor_output' };
  const selections = readingFrom(node.returning!, table, source);
  const names = new Set<string>();
  walk(selections, (part) => {
    if (part.kind !== 'column') return;
    if (joined.includes(part.source)) out.unsupported('RETURNING columns of a joined table');
    if (part.source === source) names.add(part.name);
  });
  const columns = table.columns.filter(({ name }) => names.has(name));
  return {
    query: { kind: 'select', selections, from: [source] },
    columns: columns.length > 0 ? columns : [table.columns[0]],
  };
}

/** Under an INSTEAD OF trigger, OUTPUT gives 0 for an identity, which is no row's key. */
function writeKeyGuard(node: WriteNode, columns: readonly TableColumn[], out: Writer): void {
  const key = columns.find(({ identity }) => identity);
  if (node.kind !== 'insert' || !key || node.columns.includes(key)) return;
  out.text(`IF EXISTS (SELECT 1 FROM ${OUTPUT} WHERE coalesce(`).identifier(key.name).text(', 0) = 0) ');
  out.text(`AND OBJECTPROPERTY(${objectId(node.table, out)}, 'HasInsteadOfTrigger') = 1 `);
  out.text("THROW 50000, 'An INSTEAD OF trigger hides the generated keys.', 1;\n");
}

/**
 * Writes a statement that changes rows, and then the query that tells of them: their values, or their number, which
 * unlike the protocol's count is the same whatever triggers and NOCOUNT do. `write` is given what writes OUTPUT.
 */
export function writeChange(
  node: WriteNode | BatchUpdateNode | CreateTableAsNode,
  out: Writer,
  write: (writeOutput: () => void) => void,
): void {
  if (!('returning' in node) || !node.returning) {
    writeWithCtes(node, out, () => write(() => undefined));
    const needsKey = node.kind === 'insert' && !node.onConflict && (node.table as Table).options.returning === false;
    // Unlike @@IDENTITY, it is never that of a trigger's insert.
    const key = needsKey ? ', CONVERT(varchar(40), SCOPE_IDENTITY()) AS [athanor_key]' : '';
    return void out.text(`;\nSELECT ROWCOUNT_BIG() AS [${ROW_COUNT}]${key}`);
  }
  const { query, columns } = returned(node, out);
  out.text(`DECLARE ${OUTPUT} TABLE (`);
  out.each(columns, (column) => out.identifier(column.name).text(` ${variableType(column, out)}`)).text(');\n');
  const row = node.kind === 'delete' ? 'deleted' : 'inserted';
  const writeOutput = (): void =>
    void out
      .text(' OUTPUT ')
      .each(columns, ({ name }) => out.text(`${row}.`).identifier(name))
      .text(` INTO ${OUTPUT} `)
      .columnNames(columns);
  writeWithCtes({ ...node, returning: undefined }, out, () => write(writeOutput));
  writeKeyGuard(node, columns, out.text(';\n'));
  writeResult(query, out);
}
