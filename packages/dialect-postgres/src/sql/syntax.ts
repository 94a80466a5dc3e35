import {
  listOperands,
  placeholderList,
  quoteWith,
  type ColumnType,
  type ListExpansion,
  type ParameterContext,
  type Syntax,
  type ValuesExpansion,
} from '@athanor/compiler';
import { arrayForm, castOf } from '../types/casts';
import { literal } from '../types/quoting';

const NEEDS_ESCAPE = /["\\]/;

function arrayMember(value: unknown): string {
  if (typeof value === 'string') return `"${NEEDS_ESCAPE.test(value) ? value.replace(/["\\]/g, '\\$&') : value}"`;
  if (value === null) return 'NULL';
  return Buffer.isBuffer(value) ? `"\\\\x${value.toString('hex')}"` : String(value);
}

function array(values: readonly unknown[]): string {
  if (values.every((value) => typeof value === 'number')) return `{${values.join(',')}}`;
  // One search of all the text is quicker than one of each member.
  if (values.every((value) => typeof value === 'string') && !NEEDS_ESCAPE.test(values.join('')))
    return `{"${values.join('","')}"}`;
  return `{${values.map(arrayMember).join(',')}}`;
}

/** An array of the column's own type lets the server hash it, so integers are widened only when one needs it. */
function wideCast({ kind, parameters }: ColumnType, values: readonly unknown[]): string | undefined {
  if (kind !== 'integer') return undefined;
  const limit = (parameters.bits ?? 32) <= 16 ? 2 ** 15 : 2 ** 31;
  return values.some((value) => (value as number) >= limit || (value as number) < -limit) ? 'int8' : undefined;
}

/** A query of rows that travel as one array for each column. */
function unnested(table: Omit<ValuesExpansion, 'compact'>): string {
  const arrays: string[] = [];
  const columns = table.types.map((type, index) => {
    const cells = table.rows.map((row) => row[index]);
    const { before, after, memberCast } = arrayForm(type, table.meets[index], wideCast(type, cells));
    arrays.push(before + table.bind(array(cells)) + after);
    return `c${index}${memberCast} AS ${table.names[index]}`;
  });
  const names = table.types.map((_, index) => `c${index}`).join(', ');
  return `SELECT ${columns.join(', ')} FROM unnest(${arrays.join(', ')}) AS athanor_rows (${names})`;
}

function list(list: ListExpansion): string {
  const { members, types, negated, bind } = list;
  if (list.asValues)
    return placeholderList(
      list,
      (placeholder, type) => `${placeholder}::${type.kind === 'integer' ? 'int8' : castOf(type)}`,
    );
  if (types.length === 1 && !arrayForm(types[0]).memberCast) {
    const cast = wideCast(types[0], members);
    return `${list.operand(0)} ${negated ? '<> ALL' : '= ANY'}(${bind(array(members))}${cast ? `::${cast}[]` : ''})`;
  }
  const operands = listOperands(list);
  const rows = types.length === 1 ? members.map((member) => [member]) : (members as unknown[][]);
  const query = unnested({ rows, types, names: types.map((_, index) => `c${index}`), meets: list.columns, bind });
  return `${operands} ${negated ? 'NOT IN' : 'IN'} (${query})`;
}

/**
 * A parameter beside a column is left for the server to type, which suits whatever the column really is. An integer is
 * always cast wide: a key too large for its column then matches nothing, instead of failing the transaction.
 */
function typed(type: ColumnType, context: ParameterContext): readonly [string, string] | undefined {
  if (context === 'count') return undefined;
  if (context === 'inferred') return type.kind === 'integer' ? ['', '::int8'] : undefined;
  return ['', `::${castOf(type)}`];
}

export const syntax: Syntax = {
  names: ['postgres'],
  quote: (identifier) => quoteWith('"', identifier),
  placeholder: (position) => `$${position}`,
  numberedPlaceholders: true,
  typed,
  literal,
  list,
  values: unnested,
  analyze: 'ANALYZE ',
  emptyList: (negated) => (negated ? " <> ALL('{}')" : " = ANY('{}')"),
  array,
  nextKey: 'DEFAULT',
};
