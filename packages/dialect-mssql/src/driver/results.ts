/** Turns the driver's values into those that codecs read: exact numbers and temporal values as text. */
import { AthanorError, parseTimestamp, type ResultColumn } from '@athanor/compiler';
import type { DescribedColumn } from '@athanor/engine';
import { EXACT_DIGITS, exactDecimal } from '../types/decimals';

export interface Metadata {
  readonly colName: string;
  readonly type: { readonly name: string };
  readonly scale?: number;
  readonly dataLength?: number;
}

export interface ColumnReader extends DescribedColumn {
  /** It is never given null. */
  readonly convert?: (value: never) => unknown;
}

const MONEY_PLACES = 4;

/** The driver keeps what lies beyond the millisecond, in seconds, on a hidden property. */
function timestampText(date: Date & { nanosecondsDelta?: number }): string {
  const ticks = Math.round((date.nanosecondsDelta ?? 0) * 1e7);
  return date.toISOString().slice(0, 23) + String(ticks).padStart(4, '0');
}

function decimalReader(name: string, scale: number, expected: ResultColumn | undefined): ColumnReader {
  if (expected?.type?.kind === 'float') return { name };
  const convert = (value: number): string => {
    const text = exactDecimal(value, scale);
    if (text !== undefined) return text;
    throw new AthanorError(
      'UNREADABLE_VALUE',
      `The column "${name}" holds a decimal of more than ${EXACT_DIGITS} digits, which the driver would round. ` +
        'Map it with its real precision, or select it as text: CONVERT(varchar(50), …, 2).',
    );
  };
  return { name, convert };
}

/** `expected` is what the statement knows of the column. */
export function columnReader(
  { colName: name, type, scale = 0, dataLength }: Metadata,
  expected?: ResultColumn,
): ColumnReader {
  const decode = (text: unknown): unknown => parseTimestamp(text as string);
  // A column that may be NULL has a type of the same name with an N after it.
  switch (type.name === 'IntN' && dataLength === 8 ? 'BigInt' : type.name.replace(/N$/, '')) {
    case 'BigInt':
      return { name, decode: (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text as string)) };
    case 'Bit':
      return { name, convert: Number, decode: Boolean };
    case 'Decimal':
    case 'Numeric':
      return decimalReader(name, scale, expected);
    case 'Money':
    case 'SmallMoney':
      return decimalReader(name, MONEY_PLACES, expected);
    case 'UniqueIdentifier':
      return { name, convert: (value: string) => value.toLowerCase() };
    case 'Date':
      return { name, convert: (value: Date) => value.toISOString().slice(0, 10) };
    case 'Time':
      return {
        name,
        convert: (value: Date) =>
          timestampText(value)
            .slice(11)
            .replace(/\.?0*$/, ''),
      };
    case 'DateTime':
    case 'SmallDateTime':
    case 'DateTime2':
      return { name, convert: timestampText, decode };
    case 'DateTimeOffset':
      return { name, convert: (value: Date) => `${timestampText(value)}Z`, decode };
    default:
      return { name };
  }
}
