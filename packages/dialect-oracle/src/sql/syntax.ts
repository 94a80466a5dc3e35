import { quoteWith, standardLiteral, UnsupportedError, type Syntax } from '@athanor/compiler';
import { boundRows, list } from './lists';
import { FROM_TEXT, NUMBER_FROM_TEXT } from '../types/formats';
import { isLong, MAX_RAW_BYTES } from '../types/limits';
import { quote } from './names';

export function literal(value: unknown): string {
  if (Buffer.isBuffer(value)) {
    if (!isLong(value)) return `HEXTORAW('${value.toString('hex')}')`;
    throw new UnsupportedError('Oracle', `a literal of more than ${MAX_RAW_BYTES} bytes`, 'Bind the value.');
  }
  if (typeof value !== 'string' || !isLong(value)) return standardLiteral(value);
  const pieces = value.match(/[^]{1,1000}/gu)!.map((piece) => `TO_CLOB(${quoteWith("'", piece)})`);
  return `(${pieces.join(' || ')})`;
}

export const syntax: Syntax = {
  names: ['oracle'],
  quote,
  // They are bound by name, which lets one stand twice, as GROUP BY needs.
  placeholder: (position) => `:p${position}`,
  numberedPlaceholders: true,
  typed({ kind }, context, isLiteral) {
    if (isLiteral || context === 'count') return undefined;
    // A null is bound as text, which would clash with the numbers beside it in CASE or UNION.
    return FROM_TEXT[kind] ?? (context === 'alone' ? NUMBER_FROM_TEXT[kind] : undefined);
  },
  literal,
  list,
  values: boundRows,
  emptyList: (negated) => `${negated ? ' NOT' : ''} IN (SELECT NULL FROM DUAL WHERE 1 = 0)`,
  nextKey: 'DEFAULT',
};
