import {
  jsonList,
  placeholderList,
  quoteWith,
  standardLiteral,
  type ListExpansion,
  type Syntax,
  type ValuesExpansion,
  type ColumnType,
  listOperands,
} from '@athanor/compiler';

/** A longer list travels as one JSON value, so that its statement is prepared once whatever the length. */
const MAX_PLACEHOLDERS = 32;

function list(list: ListExpansion): string {
  const { members, types } = list;
  // Older versions read a fraction from text with an error in the last bit, so fractions are bound for as long as they can be.
  const hasFractions = types.some(({ kind }) => kind === 'float' || kind === 'decimal');
  if (!list.compact && (members.length <= MAX_PLACEHOLDERS || hasFractions || list.asValues)) {
    return placeholderList({ ...list, asValues: list.asValues || types.length > 1 });
  }
  const operands = listOperands(list);
  const values = types.map((type, index) => fromJson(types.length > 1 ? `value ->> ${index}` : 'value', type));
  const query = `SELECT ${values.join(', ')} FROM json_each(${list.bind(jsonList(members))})`;
  return `${operands} ${list.negated ? 'NOT IN' : 'IN'} (${query})`;
}

function fromJson(value: string, { kind }: ColumnType): string {
  // A large float is written without a point, and would be read as an integer that is only near it.
  return kind === 'bytes' ? `unhex(${value})` : kind === 'float' ? `CAST(${value} AS REAL)` : value;
}

function values({ rows, types, names, compact, bind }: ValuesExpansion): string {
  if (compact || rows.length === 0 || rows.length > MAX_PLACEHOLDERS) {
    const columns = types.map((type, index) => `${fromJson(`value ->> ${index}`, type)} AS ${names[index]}`);
    // The LIMIT keeps the planner from reading the JSON again for each row of a join.
    return `SELECT ${columns.join(', ')} FROM json_each(${bind(jsonList(rows))}) LIMIT -1`;
  }
  const columns = types.map(({ kind }, index) => {
    const column = `column${index + 1}`;
    return `${kind === 'integer' || kind === 'boolean' ? `CAST(${column} AS INTEGER)` : column} AS ${names[index]}`;
  });
  return `SELECT ${columns.join(', ')} FROM (VALUES ${rows.map((row) => `(${row.map((cell) => bind(cell)).join(', ')})`).join(', ')})`;
}

export const syntax: Syntax = {
  names: ['sqlite'],
  quote: (identifier) => quoteWith('"', identifier),
  placeholder: () => '?',
  numberedPlaceholders: false,
  // The driver binds every number as a double.
  typed: ({ kind }, context) => (kind === 'integer' && context === 'alone' ? ['CAST(', ' AS INTEGER)'] : undefined),
  literal: standardLiteral,
  list,
  values,
  emptyList: (negated) => (negated ? ' NOT IN ()' : ' IN ()'),
  nextKey: 'NULL',
  unlimited: '-1',
};
