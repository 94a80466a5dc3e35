import {
  conversions,
  FAMILY,
  fitsInt32,
  localTimestampConversions,
  opaqueCodec,
  preciseTimestampConversions,
  type Codec,
  type Codecs,
  type ColumnType,
  type Problem,
} from '@athanor/compiler';
import { interval } from './intervals';
import { qualifiedName } from './quoting';

export function checkText(value: string): Problem {
  return value.includes('\0')
    ? 'holds a NUL character, which PostgreSQL cannot store in text. Use t.bytes()'
    : undefined;
}

const text = { cast: 'text', check: checkText, ...conversions.text };

function explain(stored: unknown): string | undefined {
  if (typeof stored !== 'string' || !/^(?:NaN|-?infinity)$| BC$/i.test(stored)) return undefined;
  return 'NaN, an infinity or a day before the year 1. Correct the row, or read the column as text with t.opaque()';
}

function enumeration({ parameters: { name, schema, values, length } }: ColumnType): Codec {
  if (name === undefined) return { ddl: `varchar(${length})`, ...text };
  const ddl = qualifiedName({ name, schema });
  return { ...text, ddl, cast: ddl, needs: [{ kind: 'enum', name, schema, values: values! }] };
}

function timestamp(type: ColumnType): Codec {
  const { precision = 3, zone } = type.parameters;
  const { encode, decode } = conversions.timestamp(type);
  const cast = zone === false ? 'timestamp' : 'timestamptz';
  return { ddl: `${cast}(${precision})`, cast, encode: (value) => `${encode(value)}+00`, decode, explain };
}

/** A type's SQL with no length. `bit` and `char` alone would mean a length of one. */
export function unbounded(sql: string): string {
  return sql
    .replace(/"(?:[^"]|"")*"|\s*\([^)]*\)/g, (part) => (part.startsWith('"') ? part : ''))
    .replace(/^bit(?=$|\[)/i, '"bit"')
    .replace(/^(?:char|character|nchar)(?=$|\[)/i, 'bpchar');
}

export const codecs: Codecs = {
  [FAMILY]: 'postgres',
  integer: ({ parameters: { bits, unsigned } }) => {
    if (bits === undefined) return { ddl: 'integer', cast: 'int4', ...conversions.integer, fits: fitsInt32 };
    const needed = bits + (unsigned ? 1 : 0);
    const [ddl, cast] = needed <= 16 ? ['smallint', 'int2'] : needed <= 32 ? ['integer', 'int4'] : ['bigint', 'int8'];
    return { ddl, cast, ...conversions.integer };
  },
  bigint: () => ({ ddl: 'bigint', cast: 'int8', ...conversions.bigint, encode: String }),
  float: () => ({ ddl: 'double precision', cast: 'float8', ...conversions.float }),
  decimal: (type) => {
    const { precision, scale } = type.parameters;
    const ddl = precision === undefined ? 'numeric' : `numeric(${precision}, ${scale})`;
    return { ddl, cast: 'numeric', ...conversions.decimal(type), explain };
  },
  string: (type) => ({ ddl: `varchar(${type.parameters.length})`, ...text }),
  text: () => ({ ddl: 'text', ...text }),
  enum: enumeration,
  uuid: () => ({ ddl: 'uuid', cast: 'uuid', ...conversions.uuid }),
  date: () => ({ ddl: 'date', cast: 'date', ...conversions.date, explain }),
  time: () => ({ ddl: 'time', cast: 'time', ...conversions.time }),
  timestamp,
  preciseTimestamp: () => ({
    ddl: 'timestamptz(6)',
    cast: 'timestamptz',
    encode: (value) => `${preciseTimestampConversions.encode(value)}+00`,
    decode: preciseTimestampConversions.decode,
    explain,
  }),
  localTimestamp: () => ({ ddl: 'timestamp(6)', cast: 'timestamp', ...localTimestampConversions, explain }),
  interval: () => interval,
  boolean: () => ({
    ddl: 'boolean',
    cast: 'bool',
    decode: (stored) => (typeof stored === 'boolean' ? stored : undefined),
  }),
  json: () => ({ ddl: 'jsonb', cast: 'jsonb', ...conversions.json }),
  bytes: () => ({ ddl: 'bytea', cast: 'bytea', ...conversions.bytes }),
  opaque: (type) => ({ ...opaqueCodec(type), cast: unbounded(type.parameters.sql!) }),
};
