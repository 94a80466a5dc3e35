import { isUtf8 } from 'node:buffer';
import {
  conversions,
  FAMILY,
  fitsInt32,
  intervalAsMicroseconds,
  localTimestampConversions,
  opaqueCodec,
  parseDecimal,
  preciseTimestampConversions,
  quoteWith,
  type Codec,
  type Codecs,
  type ColumnType,
} from '@athanor/compiler';

const MAX_DIGITS = 65;
const USUAL_PLACES = 30;

/** A decimal is bound as text, which the server would treat as a double. A cast to the widest decimal keeps it exact. */
function decimal(type: ColumnType): Codec {
  const { precision, scale = 0 } = type.parameters;
  const places = Math.min(Math.max(USUAL_PLACES, scale), MAX_DIGITS - ((precision ?? scale) - scale));
  return {
    ddl: `DECIMAL(${precision ?? MAX_DIGITS}, ${precision === undefined ? places : scale})`,
    cast: `DECIMAL(${MAX_DIGITS}, ${places})`,
    ...conversions.decimal(type),
    check(value: string) {
      const { whole, fraction } = parseDecimal(value);
      if (fraction.length <= places && whole.length <= MAX_DIGITS - places) return undefined;
      return `has more digits than this database can work with: ${MAX_DIGITS - places} before the point and ${places} after`;
    },
  };
}

/** Text under a binary collation arrives as bytes. */
export const text = {
  decode(stored: unknown): unknown {
    if (typeof stored === 'string') return stored;
    return Buffer.isBuffer(stored) && isUtf8(stored) ? stored.toString() : undefined;
  },
};

/** The members of an ENUM or SET. Only a literal may stand there, and hex is the one that every sql_mode reads alike. */
export function memberList(values: readonly string[]): string {
  const literal = (value: string): string =>
    /[\\\0]/.test(value) ? `X'${Buffer.from(value).toString('hex')}'` : quoteWith("'", value);
  return values.map(literal).join(', ');
}

function enumeration({ parameters: { name, values, length } }: ColumnType): Codec {
  if (name === undefined) return { ddl: `VARCHAR(${length})`, ...text };
  return {
    ddl: `ENUM(${memberList(values!)})`,
    ...text,
    fits: (value: string) =>
      value.endsWith(' ') ? 'ends in a space, which an ENUM drops on this database' : undefined,
  };
}

const INTEGERS: Readonly<Record<number, string>> = { 8: 'TINYINT', 16: 'SMALLINT', 24: 'MEDIUMINT', 32: 'INT' };

function integer({ parameters: { bits, unsigned } }: ColumnType): Codec {
  if (bits === undefined) return { ddl: 'INT', ...conversions.integer, fits: fitsInt32 };
  return { ddl: INTEGERS[bits] + (unsigned ? ' UNSIGNED' : ''), ...conversions.integer };
}

const ZERO_DATE = /^0000-|^\d{4}-(?:00|\d\d-00)/;

function explain(stored: unknown): string | undefined {
  if (typeof stored !== 'string' || !ZERO_DATE.test(stored)) return undefined;
  return 'a zero date, which is no day of the calendar. Correct the row, or read it as null through my.zeroAsNull()';
}

export const codecs: Codecs = {
  [FAMILY]: 'mysql',
  integer,
  bigint: () => ({ ddl: 'BIGINT', ...conversions.bigint }),
  float: () => ({
    ddl: 'DOUBLE',
    ...conversions.float,
    check: (value) => (Number.isFinite(value) ? undefined : 'is NaN or Infinity, which this database cannot hold'),
  }),
  decimal,
  string: (type) => ({ ddl: `VARCHAR(${type.parameters.length})`, ...text }),
  text: () => ({ ddl: 'LONGTEXT', keyDdl: 'VARCHAR(255)', ...text }),
  enum: enumeration,
  uuid: () => ({ ddl: 'CHAR(36)', ...conversions.uuid }),
  date: () => ({ ddl: 'DATE', ...conversions.date, explain }),
  time: () => ({ ddl: 'TIME(6)', ...conversions.time }),
  timestamp: (type) => ({
    ddl: `DATETIME(${type.parameters.precision ?? 3})`,
    ...conversions.timestamp(type),
    explain,
  }),
  preciseTimestamp: () => ({ ddl: 'DATETIME(6)', ...preciseTimestampConversions, explain }),
  localTimestamp: () => ({ ddl: 'DATETIME(6)', ...localTimestampConversions, explain }),
  interval: () => ({ ddl: 'BIGINT', ...intervalAsMicroseconds }),
  boolean: () => ({ ddl: 'BOOLEAN', ...conversions.bit }),
  json: () => ({ ddl: 'JSON', ...conversions.json }),
  bytes: ({ parameters: { length } }) => ({
    ddl: length === undefined ? 'LONGBLOB' : `VARBINARY(${length})`,
    keyDdl: `VARBINARY(${length ?? 255})`,
    ...conversions.bytes,
  }),
  opaque: opaqueCodec,
};
