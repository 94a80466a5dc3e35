import { codecOf, quoteWith, standardLiteral, UnsupportedError, type Syntax } from '@athanor/compiler';
import { NAME, types } from '../types/codecs';
import { list, values } from './lists';

export function quote(identifier: string): string {
  return `[${identifier.replaceAll(']', ']]')}]`;
}

export function literal(value: unknown): string {
  if (Buffer.isBuffer(value)) return `0x${value.toString('hex')}`;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value !== 'string') return standardLiteral(value);
  // In a literal, a backslash before a line break continues the line, and both vanish.
  if (/\\[\r\n]|\0/.test(value)) return `CAST(0x${Buffer.from(value, 'utf16le').toString('hex')} AS nvarchar(max))`;
  return `N${quoteWith("'", value)}`;
}

/** A collation's name cannot be quoted, so it must be a plain word. */
export function collationSql(name: string): string {
  if (/^[a-z]\w*$/i.test(name)) return name;
  throw new UnsupportedError(
    NAME,
    `a collation named "${name}"`,
    'Use one of its own, such as Latin1_General_100_BIN2.',
  );
}

export const syntax: Syntax = {
  names: ['mssql'],
  quote,
  placeholder: (position) => `@p${position}`,
  numberedPlaceholders: true,
  typed(type) {
    const { cast } = codecOf(types, type);
    return cast ? ['CAST(', ` AS ${cast})`] : undefined;
  },
  literal,
  list,
  values,
  emptyList: (negated) => `${negated ? ' NOT' : ''} IN (SELECT NULL WHERE 1 = 0)`,
  nextKey: 'DEFAULT',
  temporaryPrefix: '#',
};
