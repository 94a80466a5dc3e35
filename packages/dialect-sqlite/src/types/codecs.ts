import {
  conversions,
  FAMILY,
  formatDecimal,
  intervalAsMicroseconds,
  localTimestampConversions,
  opaqueCodec,
  parseDecimal,
  preciseTimestampConversions,
  type Codec,
  type Codecs,
  type ColumnType,
} from '@athanor/compiler';

/** Any decimal of this many digits survives a trip through a double. */
const DOUBLE_DIGITS = 15;

function asInt64(value: string): bigint | undefined {
  const parts = parseDecimal(value);
  if (parts.fraction) return undefined;
  const integer = BigInt(formatDecimal(parts));
  return BigInt.asIntN(64, integer) === integer ? integer : undefined;
}

/** SQLite has no decimals. They are stored as numbers, so that they sort and sum, and only while that is exact. */
function decimal(type: ColumnType): Codec {
  const { precision, scale } = type.parameters;
  const { decode } = conversions.decimal(type);
  return {
    ddl: precision === undefined ? 'DECIMAL' : `DECIMAL(${precision}, ${scale})`,
    check(value: string) {
      if (value.length <= DOUBLE_DIGITS) return undefined;
      const { whole, fraction } = parseDecimal(value);
      const digits = (whole + fraction).replace(/^0+|0+$/g, '').length;
      const inRange = Math.max(whole.length, fraction.length) < 300;
      if ((digits <= DOUBLE_DIGITS && inRange) || asInt64(value) !== undefined) return undefined;
      return `has ${digits} significant digits, and SQLite holds ${DOUBLE_DIGITS} exactly. Map it as t.text() here`;
    },
    encode: (value: string) => (value.length > DOUBLE_DIGITS && asInt64(value)) || Number(value),
    // Digits past the fifteenth are the noise of binary fractions.
    decode: (stored) => decode(typeof stored === 'number' ? stored.toPrecision(DOUBLE_DIGITS) : stored),
  };
}

/** Other tools store dates in many ways. A form that could mean two things is refused, never guessed at. */
function explainDate(stored: unknown): string | undefined {
  if (typeof stored === 'number' || typeof stored === 'bigint') {
    return 'a number, which could count seconds, milliseconds or Julian days. Say which, with sqliteTimestamp()';
  }
  if (typeof stored !== 'string' || !/^\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}\b/.test(stored)) return undefined;
  return 'text that could begin with the day or the month. Rewrite it as YYYY-MM-DD, or read it through t.wrap()';
}

function opaque(type: ColumnType): Codec {
  const { ddl, encode } = opaqueCodec(type);
  return {
    ddl,
    // The driver takes no booleans, and would bind a whole number as a double.
    encode: (value) => (typeof value === 'boolean' || Number.isSafeInteger(value) ? BigInt(value) : encode!(value)),
    decode: (stored) => (typeof stored === 'bigint' && Number.isSafeInteger(Number(stored)) ? Number(stored) : stored),
  };
}

export const codecs: Codecs = {
  [FAMILY]: 'sqlite',
  integer: (type) => ({ ddl: type.parameters.bits === 16 ? 'SMALLINT' : 'INTEGER', ...conversions.integer }),
  bigint: () => ({ ddl: 'BIGINT', ...conversions.bigint }),
  float: () => ({
    ddl: 'REAL',
    ...conversions.float,
    check: (value) => (Number.isNaN(value) ? 'is NaN, which SQLite would store as NULL' : undefined),
  }),
  decimal,
  string: (type) => ({ ddl: `VARCHAR(${type.parameters.length})`, ...conversions.text }),
  text: () => ({ ddl: 'TEXT', ...conversions.text }),
  enum: (type) => ({ ddl: `VARCHAR(${type.parameters.length})`, ...conversions.text }),
  uuid: () => ({ ddl: 'CHAR(36)', ...conversions.uuid }),
  date: () => ({ ddl: 'DATE', ...conversions.date, explain: explainDate }),
  time: () => ({ ddl: 'TIME', ...conversions.time }),
  timestamp: (type) => ({ ddl: 'DATETIME', ...conversions.timestamp(type, true), explain: explainDate }),
  preciseTimestamp: () => ({ ddl: 'DATETIME', ...preciseTimestampConversions, explain: explainDate }),
  localTimestamp: () => ({ ddl: 'DATETIME', ...localTimestampConversions, explain: explainDate }),
  interval: () => ({ ddl: 'BIGINT', ...intervalAsMicroseconds }),
  opaque,
  boolean: () => ({ ddl: 'BOOLEAN', ...conversions.bit }),
  // The name must hold "TEXT": under a numeric affinity, SQLite would rewrite a document that is a bare number.
  json: () => ({ ddl: 'JSON_TEXT', ...conversions.json }),
  bytes: () => ({ ddl: 'BLOB', ...conversions.bytes }),
};
