/** Lists and rows that travel as one JSON value. */
import {
  codecOf,
  jsonList,
  listOperands,
  type ColumnType,
  type ListExpansion,
  type ValuesExpansion,
} from '@athanor/compiler';
import { codecs } from '../types/codecs';

const typeSystem = { name: 'MySQL', codecs };

const COLUMN_TYPES: Readonly<Record<string, string>> = {
  integer: 'BIGINT',
  bigint: 'BIGINT',
  boolean: 'BIGINT',
  float: 'DOUBLE',
  date: 'DATE',
  time: 'TIME(6)',
  timestamp: 'DATETIME(6)',
  preciseTimestamp: 'DATETIME(6)',
  localTimestamp: 'DATETIME(6)',
  interval: 'BIGINT',
};

/** The longest text that the server will make a key of, in a table of its own making. */
const KEYED_LENGTH = 512;
const NO_LIMIT = 'LIMIT 18446744073709551615';

interface JsonColumn {
  /** Inside COLUMNS. */
  readonly definition: string;
  readonly value: string;
  /** For text that is short enough to be a key: a length that none of it exceeds. */
  readonly length?: number;
}

function jsonColumn(
  type: ColumnType,
  index: number,
  path: string,
  cellAt: (row: never) => unknown,
  rows: readonly unknown[],
): JsonColumn {
  const name = `c${index}`;
  const sqlType = type.parameters.unsigned
    ? 'BIGINT UNSIGNED'
    : (COLUMN_TYPES[type.kind] ?? codecOf(typeSystem, type).cast);
  const definition = `${name} ${sqlType ?? 'JSON'} PATH '${path}'`;
  if (sqlType) return { definition, value: name };
  // Text is unquoted from JSON rather than read into a column, whose length would cut it and whose collation would clash.
  const text = `JSON_UNQUOTE(IF(JSON_TYPE(${name}) = 'NULL', NULL, ${name}))`;
  let length = 8;
  for (const row of rows) while (((cellAt(row as never) as string | null)?.length ?? 0) > length) length *= 2;
  const value = type.kind === 'bytes' ? `UNHEX(${text})` : text;
  return length > KEYED_LENGTH ? { definition, value } : { definition, value: `LEFT(${value}, ${length})`, length };
}

function jsonTable(placeholder: string, columns: readonly JsonColumn[]): string {
  return `JSON_TABLE(${placeholder}, '$[*]' COLUMNS (${columns.map(({ definition }) => definition).join(', ')})) AS athanor_list`;
}

/** A value that is not NULL, and does not change the type of a column that it is the fallback for. */
function fallbackOf({ definition }: JsonColumn): string {
  const sqlType = definition.split(/[ (]/)[1];
  return { JSON: "''", DATE: 'CURDATE()', TIME: 'CURTIME(6)', DATETIME: 'NOW(6)' }[sqlType] ?? '0';
}

export function jsonTableList(list: ListExpansion): string {
  const { types, members } = list;
  const left = `${listOperands(list)} ${list.negated ? 'NOT IN' : 'IN'}`;
  const columns = types.map((type, index) =>
    types.length > 1
      ? jsonColumn(type, index, `$[${index}]`, (row: unknown[]) => row[index], members)
      : jsonColumn(type, index, '$', (member) => member, members),
  );
  const json = jsonList(members);
  const table = jsonTable(list.bind(json), columns);
  const isText = (index: number): boolean => columns[index].length !== undefined && types[index].kind !== 'bytes';
  const models = list.columns.map((column, index) => (isText(index) ? column : null));
  const each = (write: (column: JsonColumn, index: number) => string): string => columns.map(write).join(', ');
  if (!list.inChange && !models.some(Boolean)) return `${left} (SELECT ${each(({ value }) => value)} FROM ${table})`;
  // In an UPDATE or DELETE, and for text, the server would read the whole list again for each row. It indexes a derived
  // table, though, if that has the column's collation: a UNION with none of the column's rows gives it that.
  const modelRow = each(({ length }, index) => {
    const model = models[index];
    return model ? `(SELECT LEFT(${model.column}, ${length}) FROM ${model.table} WHERE 1 = 0)` : 'NULL';
  });
  // Text that the column's character set cannot hold would turn into question marks, which a checksum shows.
  const checked = /[^\0-\x7f]/.test(json) ? columns.filter((_, index) => models[index]) : [];
  const sum = (texts: readonly string[]): string => `CRC32(CONVERT(CONCAT(${texts.join(', ')}) USING utf8mb4))`;
  const [givenSum, noSum, test] =
    checked.length === 0
      ? ['', '', '']
      : [
          `, ${sum(checked.map(({ value }) => value))} AS given`,
          ', NULL',
          ` WHERE given = ${sum(checked.map((column) => `CONVERT(v${columns.indexOf(column)} USING utf8mb4)`))}`,
        ];
  let rows = `SELECT ${each(({ value }, index) => `${value} AS v${index}`)}${givenSum} FROM ${table}`;
  if (models.some(Boolean)) rows += ` UNION ALL SELECT ${modelRow}${noSum} FROM DUAL WHERE 1 = 0`;
  // Columns that cannot be NULL spare NOT IN a search for one. The LIMIT keeps the table from being merged away.
  const keys = each((column, index) => `COALESCE(v${index}, ${fallbackOf(column)}) AS v${index}`);
  return `${left} (SELECT * FROM (SELECT ${keys} FROM (${rows}) AS athanor_given${test} ${NO_LIMIT}) AS athanor_keys)`;
}

export function jsonTableRows({ rows, types, names, bind }: ValuesExpansion): string {
  const columns = types.map((type, index) =>
    jsonColumn(type, index, `$[${index}]`, (row: unknown[]) => row[index], rows),
  );
  const selected = columns.map(({ value }, index) => `${value} AS ${names[index]}`);
  // The LIMIT keeps the planner from reading the JSON again for each row of a join.
  return `SELECT ${selected.join(', ')} FROM ${jsonTable(bind(jsonList(rows)), columns)} ${NO_LIMIT}`;
}
