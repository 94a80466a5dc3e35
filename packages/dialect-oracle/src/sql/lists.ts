/** Lists and tables of bound values, of any length. */
import {
  listOperands,
  placeholderList,
  UnsupportedError,
  type ColumnType,
  type ListExpansion,
  type ValuesExpansion,
} from '@athanor/compiler';
import { FROM_TEXT, NUMBER_FROM_TEXT } from '../types/formats';
import { isLong, MAX_LIST, MAX_RAW_BYTES, MAX_VARCHAR_BYTES } from '../types/limits';

/** Beyond these, parsing the placeholders costs the server more than reading JSON does. */
const MOST_PLACEHOLDERS = 5000;
const MOST_SPELLED_ROWS = 50;

type Rows = readonly (readonly unknown[])[];

function converted(text: string, { kind }: ColumnType): string {
  return (FROM_TEXT[kind] ?? NUMBER_FROM_TEXT[kind])?.join(text) ?? text;
}

/** Every cell is a string, so that no number is rounded on its way. */
function cellText(cell: unknown): string | null {
  if (cell === null) return null;
  if (Buffer.isBuffer(cell)) return cell.toString('hex');
  return cell === Infinity ? 'INF' : cell === -Infinity ? '-INF' : String(cell);
}

/** A query of rows that travel as one JSON value. Without ERROR ON ERROR, a cell that did not fit would become NULL. */
function jsonRows(
  rows: Rows,
  types: readonly ColumnType[],
  bind: (value: unknown) => string,
  names?: readonly string[],
): string {
  const columns = types.map(({ kind }, index) => {
    const long = rows.some((row) => isLong(row[index]));
    if (long && kind === 'bytes')
      throw new UnsupportedError('Oracle', `a long list with a value of more than ${MAX_RAW_BYTES} bytes`);
    return `c${index} ${long ? 'CLOB' : `VARCHAR2(${MAX_VARCHAR_BYTES})`} PATH '$.c${index}'`;
  });
  const cells = types.map((type, index) => {
    const value = type.kind === 'bytes' ? `HEXTORAW(c${index})` : converted(`c${index}`, type);
    return names ? `${value} AS ${names[index]}` : value;
  });
  const objects = rows.map(
    (row) => `{${row.map((cell, index) => `"c${index}":${JSON.stringify(cellText(cell))}`).join()}}`,
  );
  const document = bind(`[${objects.join()}]`);
  return `SELECT ${cells.join(', ')} FROM JSON_TABLE(${document}, '$[*]' ERROR ON ERROR COLUMNS (${columns.join(', ')}))`;
}

export function list(given: ListExpansion): string {
  const { members, types, negated } = given;
  // In SQL text the operand has been written already, and cannot be repeated for each part of the list.
  const most = given.columns.length === 0 ? MAX_LIST : MOST_PLACEHOLDERS / types.length;
  if (given.compact || members.length > most) {
    const rows = types.length > 1 ? (members as Rows) : members.map((member) => [member]);
    return `${listOperands(given)} ${negated ? 'NOT IN' : 'IN'} (${jsonRows(rows, types, given.bind)})`;
  }
  const cast = (placeholder: string, { kind }: ColumnType): string => FROM_TEXT[kind]?.join(placeholder) ?? placeholder;
  const parts: string[] = [];
  for (let start = 0; start < members.length; start += MAX_LIST) {
    parts.push(placeholderList({ ...given, asValues: false, members: members.slice(start, start + MAX_LIST) }, cast));
  }
  return parts.length === 1 ? parts[0] : `(${parts.join(negated ? ' AND ' : ' OR ')})`;
}

export function boundRows({ rows, types, names, compact, bind }: ValuesExpansion): string {
  const long = types.map((_, index) => rows.some((row) => isLong(row[index])));
  if (rows.length > 0 && (compact || (rows.length > MOST_SPELLED_ROWS && !long.includes(true))))
    return jsonRows(rows, types, bind, names);
  // The arms of a UNION must agree in their types exactly.
  const cell = (value: unknown, index: number): string => {
    const type = types[index];
    const isBytes = type.kind === 'bytes';
    const text = value !== null ? bind(value) : isBytes ? 'HEXTORAW(NULL)' : 'CAST(NULL AS VARCHAR2(1))';
    return long[index] && !isLong(value) ? `TO_${isBytes ? 'B' : 'C'}LOB(${text})` : converted(text, type);
  };
  const arm = (row: readonly unknown[]): string =>
    `SELECT ${row.map((value, index) => `${cell(value, index)} AS ${names[index]}`).join(', ')} FROM DUAL`;
  return rows.length > 0 ? rows.map(arm).join(' UNION ALL ') : `${arm(types.map(() => null))} WHERE 1 = 0`;
}
