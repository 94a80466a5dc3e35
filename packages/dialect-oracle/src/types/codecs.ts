import {
  ArgumentError,
  conversions,
  FAMILY,
  fitsInt32,
  intervalAsMicroseconds,
  localTimestampConversions,
  opaqueCodec,
  parseDecimal,
  preciseTimestampConversions,
  standardLiteral,
  type Codec,
  type Codecs,
  type ColumnType,
  type Problem,
} from '@athanor/compiler';
import { withLeadingZero } from './formats';
import { MAX_DIGITS, MAX_RAW_BYTES, MAX_VARCHAR_BYTES } from './limits';

const EMPTY_REMEDY = "Use null, or allow it with oracle(url, { emptyStrings: 'null' })";

/** It is refused when it is encoded, and not when it is checked, because a pattern made from it is not empty. */
function refusingEmpty(codec: Codec): Codec {
  const { encode } = codec;
  return {
    ...codec,
    fits: (value: { readonly length?: number }) =>
      value.length === 0 ? `is empty, which Oracle would store as NULL. ${EMPTY_REMEDY}` : undefined,
    encode(value: { readonly length?: number }) {
      if (value.length !== 0) return encode ? encode(value as never) : value;
      throw new ArgumentError(
        'INVALID_VALUE',
        `A value in the statement is empty, which Oracle would take for NULL. ${EMPTY_REMEDY}.`,
      );
    },
  };
}

function decimal(type: ColumnType): Codec {
  const { precision, scale = 0 } = type.parameters;
  const { encode, decode } = conversions.decimal(type);
  return {
    ddl: precision === undefined ? 'NUMBER' : `NUMBER(${precision}, ${scale})`,
    encode,
    decode: (stored) => decode(withLeadingZero(String(stored))),
    literal: (text: string) => (text.startsWith('-') ? `(${text})` : text),
    check(value: string) {
      const { whole, fraction } = parseDecimal(value);
      const digits = (whole + fraction).replace(/^0+|0+$/g, '').length;
      if (digits <= MAX_DIGITS && whole.length <= 125 && fraction.length <= 127) return undefined;
      return `has more digits than Oracle can work with: ${MAX_DIGITS} significant ones`;
    },
  };
}

function floatLiteral(value: number): string {
  if (Number.isNaN(value)) return 'BINARY_DOUBLE_NAN';
  const size = Number.isFinite(value) ? `${standardLiteral(Math.abs(value))}D` : 'BINARY_DOUBLE_INFINITY';
  return value < 0 ? `(-${size})` : size;
}

/** Oracle's calendar goes from 4 to 15 October 1582, and moves the days between. */
function checkDay(text: string): Problem {
  return /^1582-10-(?:0[5-9]|1[0-4])/.test(text)
    ? "is one of the ten days of 1582 that Oracle's calendar lacks"
    : undefined;
}

function temporal(ddl: string, { encode, decode }: Pick<Codec, 'encode' | 'decode'>): Codec {
  const keyword = ddl === 'DATE' ? ddl : 'TIMESTAMP';
  return {
    ddl,
    encode,
    // A space stands where the sign of the year would.
    decode: (stored) => (typeof stored === 'string' ? decode!(stored.trimStart()) : undefined),
    check: (value) => checkDay(String(encode ? encode(value) : value)),
    literal: (text: string) => `${keyword} '${text}'`,
  };
}

const DIGITS: Readonly<Record<number, number>> = { 8: 3, 16: 5, 24: 8, 32: 10 };

function codecsWith(guarded: (codec: Codec) => Codec): Codecs {
  const varchar = ({ parameters: { length } }: ColumnType): Codec =>
    guarded({ ddl: length! > MAX_VARCHAR_BYTES ? 'CLOB' : `VARCHAR2(${length} CHAR)`, ...conversions.text });
  return {
    [FAMILY]: 'oracle',
    integer: ({ parameters: { bits } }) => ({
      ddl: `NUMBER(${DIGITS[bits ?? 32]})`,
      ...conversions.integer,
      fits: bits === undefined ? fitsInt32 : undefined,
    }),
    bigint: () => ({ ddl: 'NUMBER(19)', ...conversions.bigint }),
    float: () => ({ ddl: 'BINARY_DOUBLE', ...conversions.float, literal: floatLiteral }),
    decimal,
    string: varchar,
    enum: varchar,
    text: () => guarded({ ddl: 'CLOB', keyDdl: 'VARCHAR2(255 CHAR)', ...conversions.text }),
    uuid: () => ({ ddl: 'VARCHAR2(36 CHAR)', ...conversions.uuid }),
    time: () => ({ ddl: 'VARCHAR2(15 CHAR)', ...conversions.time }),
    date: () => temporal('DATE', conversions.date),
    // A column with a zone could be no key, so instants are held in UTC without one.
    timestamp: (type) => temporal(`TIMESTAMP(${type.parameters.precision ?? 3})`, conversions.timestamp(type)),
    preciseTimestamp: () => temporal('TIMESTAMP(6)', preciseTimestampConversions),
    localTimestamp: () => temporal('TIMESTAMP(6)', localTimestampConversions),
    interval: () => ({ ddl: 'NUMBER(19)', ...intervalAsMicroseconds }),
    boolean: () => ({
      ddl: 'NUMBER(1)',
      encode: conversions.bit.encode,
      // Release 23 has a BOOLEAN of its own, which RETURNING gives as a word.
      decode: (stored) =>
        /^(?:true|false)$/i.test(String(stored)) ? /^t/i.test(String(stored)) : conversions.bit.decode(stored),
    }),
    json: () => ({ ddl: 'CLOB', ...conversions.json }),
    bytes: ({ parameters: { length } }) =>
      guarded({
        ddl: length === undefined || length > MAX_RAW_BYTES ? 'BLOB' : `RAW(${length})`,
        keyDdl: length === undefined ? 'RAW(255)' : undefined,
        ...conversions.bytes,
      }),
    opaque: (type) => guarded(opaqueCodec(type)),
  };
}

/** By the `emptyStrings` option. */
export const CODECS = { refuse: codecsWith(refusingEmpty), null: codecsWith((codec) => codec) };
