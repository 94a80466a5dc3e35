/** Lists and bound rows: a placeholder for each value, or one JSON value that OPENJSON reads. */
import {
  codecOf,
  jsonList,
  placeholderList,
  UnsupportedError,
  type ColumnType,
  type ListExpansion,
  type ValuesExpansion,
} from '@athanor/compiler';
import { NAME, roomyType, types } from '../types/codecs';
import { BoundDecimal, decimalSql, MAX_DIGITS } from '../types/decimals';

type Row = readonly unknown[];

/** Each length of list is a plan of its own, and a long one is slow to compile. */
const MAX_PLACEHOLDERS = 100;

function typed(placeholder: string, type: ColumnType): string {
  const { cast } = codecOf(types, type);
  return cast ? `CAST(${placeholder} AS ${cast})` : placeholder;
}

/** The type that holds every value of one column exactly. */
function columnType(type: ColumnType, rows: readonly Row[], index: number): string {
  const size = { whole: 0, places: 0 };
  if (type.kind !== 'decimal') return roomyType(type, codecOf(types, type));
  for (const { [index]: cell } of rows) {
    if (!(cell instanceof BoundDecimal)) continue;
    size.whole = Math.max(size.whole, cell.whole);
    size.places = Math.max(size.places, cell.places);
  }
  if (size.whole + size.places <= MAX_DIGITS) return decimalSql(size);
  throw new UnsupportedError(NAME, `a list of decimals that need more than ${MAX_DIGITS} digits together`, 'Split it.');
}

/** A query of the rows, from one parameter. */
function jsonRows({ rows, types, names, bind }: Pick<ValuesExpansion, 'rows' | 'types' | 'names' | 'bind'>): string {
  const isBinary = types.map((_, index) => rows.some((row) => Buffer.isBuffer(row[index])));
  // Bytes travel as hex.
  const selected = names.map((name, index) =>
    isBinary[index] ? `CONVERT(varbinary(max), ${name}, 2) AS ${name}` : name,
  );
  const columns = names.map(
    (name, index) =>
      `${name} ${isBinary[index] ? 'varchar(max)' : columnType(types[index], rows, index)} '$[${index}]'`,
  );
  return `SELECT ${selected.join(', ')} FROM OPENJSON(${bind(jsonList(rows))}) WITH (${columns.join(', ')})`;
}

export function values(table: ValuesExpansion): string {
  const { rows, types, names } = table;
  const nullOf = (index: number): string => `CAST(NULL AS ${columnType(types[index], rows, index)})`;
  if (rows.length === 0)
    return `SELECT ${names.map((name, index) => `${nullOf(index)} AS ${name}`).join(', ')} WHERE 1 = 0`;
  if (table.compact) return jsonRows(table);
  // Working out the types also refuses decimals that VALUES would round to a common one.
  const nulls = names.map((_, index) => nullOf(index));
  const cell = (value: unknown, index: number): string =>
    value === null ? nulls[index] : typed(table.bind(value), types[index]);
  return `SELECT * FROM (VALUES ${rows.map((row) => `(${row.map(cell).join(', ')})`).join(', ')}) AS [athanor_row] (${names.join(', ')})`;
}

/**
 * There is no IN for tuples. These tests of a row are true exactly when IN, or NOT IN, would be; where that would be
 * unknown they are false, so a negation around them must be turned into the other one.
 */
export function tupleTest(operand: string, member: string, negated: boolean): string {
  return negated ? `(${operand} = ${member} OR ${operand} IS NULL OR ${member} IS NULL)` : `${operand} = ${member}`;
}

export function list(expansion: ListExpansion): string {
  const { members, types, negated, operand, bind } = expansion;
  // Text from OPENJSON has the database's collation, which may clash with the column's. A placeholder takes the column's.
  const hasText = types.some(({ kind }) => kind === 'string' || kind === 'text' || kind === 'enum');
  const isJson = expansion.compact || (!hasText && members.length > MAX_PLACEHOLDERS);
  const not = negated ? 'NOT ' : '';
  const names = types.map((_, index) => `[c${index}]`);
  if (types.length === 1) {
    if (!isJson) return placeholderList({ ...expansion, asValues: false }, typed);
    return `${operand(0)} ${not}IN (${jsonRows({ rows: members.map((member) => [member]), types, names, bind })})`;
  }
  const rows = members as Row[];
  const operands = types.map((_, index) => operand(index));
  if (!isJson) {
    const match = (row: Row): string =>
      row.map((value, index) => `${operands[index]} = ${typed(bind(value), types[index])}`).join(' AND ');
    return `${not}(${rows.map(match).join(' OR ')})`;
  }
  const tests = names.map((name, index) => tupleTest(operands[index], `[athanor_list].${name}`, negated));
  return `${not}EXISTS (SELECT 1 FROM (${jsonRows({ rows, types, names, bind })}) AS [athanor_list] WHERE ${tests.join(' AND ')})`;
}
