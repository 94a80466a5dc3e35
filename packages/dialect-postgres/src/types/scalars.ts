/** PostgreSQL's own types that hold one value. */
import { isIP } from 'node:net';
import {
  checkText,
  checkWholeNumber,
  conversions,
  decimalType,
  describeValue,
  floatType,
  formatDecimal,
  isPlainObject,
  jsonType,
  parseDecimal,
  sizedIntegerType,
  textType,
  type Codec,
  type ColumnType,
  type Problem,
  type TypeDefinition,
} from '@athanor/compiler';
import { checkText as checkNoNul } from './codecs';
import { nativeType, quoted } from './native';

function textual(
  kind: string,
  definition: Partial<TypeDefinition<string>>,
  codec: Partial<Codec> = {},
): ColumnType<string> {
  return nativeType({ check: checkText, ...definition, kind }, () => ({
    ddl: kind,
    cast: kind,
    check: checkNoNul,
    ...conversions.text,
    ...codec,
  }));
}

function matching(isRight: (text: string) => boolean, wanted: string): (value: unknown) => Problem {
  return (value) => {
    if (typeof value !== 'string') return `expects ${wanted}, but got ${describeValue(value)}`;
    return isRight(value) ? undefined : `expects ${wanted}`;
  };
}

/** An address in one spelling, with its prefix length; undefined if the text is not one. */
function addressOf(text: string): string | undefined {
  const [, address, prefix] = /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  const version = address === undefined ? 0 : isIP(address);
  const bits = version === 4 ? 32 : 128;
  if (version === 0 || Number(prefix) > bits) return undefined;
  return `${version === 4 ? address : new URL(`http://[${address}]`).hostname}/${Number(prefix ?? bits)}`;
}

function network(kind: string, example: string): ColumnType<string> {
  const check = matching((text) => addressOf(text) !== undefined, `an IPv4 or IPv6 address such as '${example}'`);
  return textual(kind, { check, identity: (value) => addressOf(value)! });
}

function hardwareAddress(kind: string, bytes: number): ColumnType<string> {
  const pattern = new RegExp(`^[\\da-f]{2}([:-])(?:[\\da-f]{2}\\1){${bytes - 2}}[\\da-f]{2}$`, 'i');
  return textual(kind, {
    check: matching((text) => pattern.test(text), `${bytes} pairs of hex digits, joined by colons`),
    identity: (value) => value.toLowerCase().replaceAll('-', ':'),
  });
}

function bits(kind: 'bit' | 'varbit', length: number | undefined): ColumnType<string> {
  if (length !== undefined) checkWholeNumber(`The length of pg.${kind}()`, length, 1);
  const fits = (value: string): Problem =>
    length === undefined || value.length === length || (kind === 'varbit' && value.length < length)
      ? undefined
      : `holds ${kind === 'bit' ? 'exactly' : 'at most'} ${length} bits, but the value has ${value.length}`;
  const check = matching((text) => /^[01]*$/.test(text), "a string of bits such as '0101'");
  return textual(
    kind,
    { parameters: { length }, check, fits },
    { ddl: length ? `${kind}(${length})` : kind, cast: 'varbit' },
  );
}

const money = nativeType({ ...decimalType(19, 2).definition, kind: 'money' }, () => ({
  ddl: 'money',
  cast: 'money',
  check(value: string) {
    const { sign, whole, fraction } = parseDecimal(value);
    if (fraction.length > 2) return 'holds 2 decimal places, and the value has more. Round it first';
    const cents = BigInt(`${sign}${whole}${fraction.padEnd(2, '0')}`);
    return BigInt.asIntN(64, cents) === cents ? undefined : 'holds 64 bits of cents, and the value needs more';
  },
  encode: (value: string) => formatDecimal(parseDecimal(value), 2),
  decode: (stored) => (/^-?\$[\d,]+\.\d\d$/.test(String(stored)) ? String(stored).replace(/[$,]/g, '') : undefined),
  explain: () => "an amount in another locale's form. Set lc_monetary to 'C' for this role",
})).as<string>();

/** Whether the server, which prints the shortest text that gives the same 32 bits, would give this number back. */
function survivesAsReal(value: number): boolean {
  const stored = Math.fround(value);
  for (let digits = 1; digits <= 9; digits++) {
    const shortest = Number(stored.toPrecision(digits));
    if (Math.fround(shortest) === stored) return shortest === value;
  }
  return false;
}

const real = nativeType<number>(
  {
    ...floatType.definition,
    parameters: { bits: 32 },
    fits: (value) =>
      survivesAsReal(value) ? undefined : 'holds about 7 digits, and the value has more. Round it, or use t.float()',
  } as TypeDefinition<number>,
  () => ({ ddl: 'real', cast: 'float4', ...conversions.float }),
);

const oid = nativeType({ ...sizedIntegerType(32, true).definition, kind: 'oid' }, () => ({
  ddl: 'oid',
  cast: 'oid',
  ...conversions.integer,
  // The server would wrap a negative number round, and match a row that holds a large one.
  check: sizedIntegerType(32, true).definition.fits,
})).as<number>();

const json = nativeType({ ...jsonType.definition, key: 'text' }, () => ({
  ddl: 'json',
  cast: 'json',
  ...conversions.json,
}));

const citext = nativeType({ ...textType.definition, key: 'citext' }, () => ({
  ddl: 'citext',
  cast: 'citext',
  needs: [{ kind: 'extension', name: 'citext' }],
  check: checkNoNul,
  ...conversions.text,
})).as<string>();

type Pairs = Record<string, string | null>;

const PAIR = /"([^"\\]*(?:\\[^][^"\\]*)*)"=>(?:NULL|"([^"\\]*(?:\\[^][^"\\]*)*)")/g;
const unescaped = (text: string): string => text.replace(/\\([^])/g, '$1');

const hstore = nativeType<Pairs>(
  {
    kind: 'hstore',
    check(value) {
      if (!isPlainObject(value)) return `expects an object of strings, but got ${describeValue(value)}`;
      for (const text of Object.entries(value).flat()) {
        const problem = text === null ? undefined : (checkText(text) ?? checkNoNul(text as string));
        if (problem !== undefined) return `has an entry that does not suit it: it ${problem}`;
      }
      return undefined;
    },
    identity: (value) => JSON.stringify(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))),
    mutable: jsonType.definition.mutable as TypeDefinition<Pairs>['mutable'],
  },
  () => ({
    ddl: 'hstore',
    cast: 'hstore',
    needs: [{ kind: 'extension', name: 'hstore' }],
    encode: (value: Pairs) =>
      Object.entries(value)
        .map(([key, text]) => `${quoted(key)}=>${text === null ? 'NULL' : quoted(text)}`)
        .join(','),
    decode(stored) {
      if (typeof stored !== 'string' || !/^(?:"|$)/.test(stored)) return undefined;
      const pairs = [...stored.matchAll(PAIR)];
      return Object.fromEntries(
        pairs.map(([, key, text]) => [unescaped(key), text === undefined ? null : unescaped(text)]),
      );
    },
  }),
);

const inet = network('inet', '192.0.2.1');
const cidr = network('cidr', '192.0.2.0/24');
const macaddr = hardwareAddress('macaddr', 6);
const macaddr8 = hardwareAddress('macaddr8', 8);
const tsvector = textual('tsvector', {});
const tsquery = textual('tsquery', {});

export const scalars = {
  /** JSON that is kept as its text, in the order of its keys. It cannot be compared; `t.json()` is `jsonb`, which can. */
  json: <T = unknown>(): ColumnType<T> => json.as<T>(),
  /** Strings by key. Edits made inside it are saved. */
  hstore: (): ColumnType<Record<string, string | null>> => hstore,
  /** Text that is compared without regard to letter case. */
  citext: (): ColumnType<string> => citext,
  /** A host's address, with its network's prefix length if wanted. */
  inet: (): ColumnType<string> => inet,
  /** A network's address. */
  cidr: (): ColumnType<string> => cidr,
  /** A MAC address of six bytes. */
  macaddr: (): ColumnType<string> => macaddr,
  /** A MAC address of eight bytes. */
  macaddr8: (): ColumnType<string> => macaddr8,
  /** An amount with two decimal places, as a string such as `'9.90'`. */
  money: (): ColumnType<string> => money,
  /** Exactly `length` bits, as a string such as `'0101'`. */
  bit: (length = 1): ColumnType<string> => bits('bit', length),
  /** At most `length` bits. */
  varbit: (length?: number): ColumnType<string> => bits('varbit', length),
  /** An object identifier: an unsigned 32-bit `number`. */
  oid: (): ColumnType<number> => oid,
  /** A 32-bit float. A number that would not be read back as it was written is refused. */
  real: (): ColumnType<number> => real,
  /** A document that is prepared for searching, as its text. Make one with `pg.toTsvector`. */
  tsvector: (): ColumnType<string> => tsvector,
  /** A search, as its text. Make one with `pg.toTsquery`. */
  tsquery: (): ColumnType<string> => tsquery,
};
