import {
  conversions,
  FAMILY,
  fitsInt32,
  intervalAsMicroseconds,
  localTimestampConversions,
  opaqueCodec,
  parseDecimal,
  preciseTimestampConversions,
  type Codec,
  type Codecs,
  type ColumnType,
} from '@athanor/compiler';
import { bindDecimal, MAX_DIGITS, USUAL_PLACES } from './decimals';

export const NAME = 'SQL Server';

/** The longest sizes short of `max`. */
export const MAX_NVARCHAR = 4000;
export const MAX_VARBINARY = 8000;
/** The least float that the server keeps apart from zero. */
const LEAST_FLOAT = 2.2250738585072014e-308;

function decimal(type: ColumnType): Codec {
  const { precision, scale = 0 } = type.parameters;
  const places = precision === undefined ? Math.max(scale, USUAL_PLACES) : scale;
  const digitsOf = (value: string): number[] => {
    const { whole, fraction } = parseDecimal(value);
    return [whole.length, fraction.length];
  };
  return {
    ddl: `decimal(${Math.min(precision ?? MAX_DIGITS, MAX_DIGITS)}, ${Math.min(places, MAX_DIGITS)})`,
    decode: conversions.decimal(type).decode,
    encode: (value: string) => bindDecimal(value, type.parameters),
    check(value: string) {
      const [whole, fraction] = digitsOf(value);
      return whole + fraction > MAX_DIGITS
        ? `has more than the ${MAX_DIGITS} digits that this database can hold`
        : undefined;
    },
    fits(value: string) {
      const [whole, fraction] = digitsOf(value);
      if (fraction <= places && whole <= MAX_DIGITS - places) return undefined;
      return `holds ${MAX_DIGITS - places} digits before the point and ${places} after on this database. Declare its precision and scale`;
    },
  };
}

function string({ parameters: { length = Infinity } }: ColumnType): Codec {
  if (length > MAX_NVARCHAR) return { ddl: 'nvarchar(max)', ...conversions.text };
  return {
    ddl: `nvarchar(${length})`,
    ...conversions.text,
    fits: (value: string) =>
      value.length > length
        ? `holds ${length} UTF-16 units on this database, where an emoji takes two. Shorten it, or widen the column`
        : undefined,
  };
}

function integer({ parameters: { bits, unsigned } }: ColumnType): Codec {
  if (bits === undefined) return { ddl: 'int', ...conversions.integer, fits: fitsInt32 };
  const needed = bits + Number(unsigned === true);
  return { ddl: needed <= 16 ? 'smallint' : needed <= 32 ? 'int' : 'bigint', ...conversions.integer };
}

/** Text in this form means the same as a `datetime2` under every language and DATEFORMAT. */
const DATETIME = 'datetime2(7)';

export const codecs: Codecs = {
  [FAMILY]: 'mssql',
  integer,
  bigint: () => ({ ddl: 'bigint', ...conversions.bigint }),
  float: () => ({
    ddl: 'float',
    cast: 'float',
    ...conversions.float,
    check(value: number) {
      if (!Number.isFinite(value)) return 'is NaN or Infinity, which this database cannot hold';
      return value !== 0 && Math.abs(value) < LEAST_FLOAT ? 'is nearer to zero than this database can hold' : undefined;
    },
    // Without an exponent it would be a decimal.
    literal: (value: number) => (value < 0 ? `(${value.toExponential()})` : value.toExponential()),
  }),
  decimal,
  string,
  text: () => ({ ddl: 'nvarchar(max)', keyDdl: 'nvarchar(255)', ...conversions.text }),
  enum: string,
  uuid: () => ({ ddl: 'uniqueidentifier', cast: 'uniqueidentifier', ...conversions.uuid }),
  date: () => ({ ddl: 'date', cast: 'date', ...conversions.date }),
  time: () => ({ ddl: 'time(6)', cast: 'time(7)', ...conversions.time }),
  timestamp: (type) => ({
    ddl: `datetime2(${type.parameters.precision ?? 3})`,
    cast: DATETIME,
    ...conversions.timestamp(type),
  }),
  preciseTimestamp: () => ({ ddl: 'datetime2(6)', cast: DATETIME, ...preciseTimestampConversions }),
  localTimestamp: () => ({ ddl: 'datetime2(6)', cast: DATETIME, ...localTimestampConversions }),
  interval: () => ({ ddl: 'bigint', ...intervalAsMicroseconds }),
  boolean: () => ({ ddl: 'bit', ...conversions.bit }),
  json: () => ({ ddl: 'nvarchar(max)', ...conversions.json }),
  bytes: ({ parameters: { length = Infinity } }) => ({
    ddl: `varbinary(${length > MAX_VARBINARY ? 'max' : length})`,
    keyDdl: `varbinary(${length > MAX_VARBINARY ? 255 : length})`,
    cast: 'varbinary(max)',
    ...conversions.bytes,
  }),
  opaque: opaqueCodec,
};

export const types = { name: NAME, codecs };

const WIDEST = new Map(
  Object.entries({
    integer: 'bigint',
    string: 'nvarchar(max)',
    enum: 'nvarchar(max)',
  }),
);

/** A type that holds any value of a stored type's kind, whatever size the real column has. */
export function roomyType(type: ColumnType, codec: Codec): string {
  return WIDEST.get(type.kind) ?? codec.cast ?? codec.ddl;
}
