/** Every column type, with values in the form in which they are read back. */
import { t, type ColumnType } from 'athanor';
import { my } from 'athanor/mysql';
import { pg, type Range } from 'athanor/postgres';
import { sqliteTimestamp } from 'athanor/sqlite';
import fc from 'fast-check';

export interface Case {
  readonly type: ColumnType;
  readonly values: fc.Arbitrary<unknown>;
  /** False where the database has no equality for the type, or compares JSON as text. */
  readonly comparable?: boolean;
}

export type Cases = Record<string, Case>;

function of<T>(type: ColumnType<T>, values: fc.Arbitrary<NoInfer<T>>, comparable = true): Case {
  return { type, values, comparable };
}

const awkward = fc.constantFrom(...'"\'\\{}()[],;=> \n\t%_$?', 'NULL', 'é', '😀');
const character = fc.oneof(
  awkward,
  fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }).filter((c) => c !== '\0'),
);
const text = fc.string({ unit: character, maxLength: 8 });
const bytes = fc.uint8Array({ maxLength: 16 }).map((array) => Buffer.from(array));
const int = (min: number, max: number) => fc.integer({ min, max });
const int32 = int(-(2 ** 31), 2 ** 31 - 1);
const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const float = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const between = (min: string, max: string) => fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });
// The second and third hold the hours that the clocks skip and repeat in the zones that are tried.
const instant = fc.oneof(
  between('0001-01-01T00:00Z', '9999-12-31T23:59:59.999Z'),
  between('2024-03-10T01:00Z', '2024-03-10T12:00Z'),
  between('2024-11-03T00:00Z', '2024-11-03T11:00Z'),
);
const wholeSecond = instant.map((date) => new Date(Math.floor(date.getTime() / 1000) * 1000));
const micro = fc
  .tuple(instant, int(0, 999))
  .map(([date, rest]) => date.toISOString().slice(0, 23) + String(rest).padStart(3, '0'));
const local = micro.map((stamp) => stamp.replace(/\.?0*$/, ''));
const date = instant.map((value) => value.toISOString().slice(0, 10));
const time = local.map((stamp) => stamp.slice(11));
const jsonOf = fc.letrec<{ value: unknown }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(text, float, fc.boolean()),
    fc.array(fc.option(tie('value')), { maxLength: 3 }),
    fc.dictionary(text, fc.option(tie('value')), { maxKeys: 3, noNullPrototype: true }),
  ),
})).value;

function decimal(precision: number, scale: number): fc.Arbitrary<string> {
  const most = 10n ** BigInt(precision) - 1n;
  return fc.bigInt(-most, most).map((units) => {
    const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
    return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  });
}

const fraction = int(1, 999_999).map((count) => String(count).padStart(6, '0').replace(/0+$/, ''));
const duration = fc
  .tuple(fc.constantFrom('', '-'), int(1, 99_999), int(1, 23), int(1, 59), int(0, 59), fraction)
  .map(([sign, days, hours, minutes, seconds, places]) => `${sign}P${days}DT${hours}H${minutes}M${seconds}.${places}S`);
const MOODS = ['ok', "it's", 'a\\b', '"q"', 'NULL', '{é,😀}'] as const;
const mood = fc.constantFrom(...MOODS);

export const portable: Cases = {
  smallint: of(t.smallint(), int(-32_768, 32_767)),
  integer: of(t.integer(), int32),
  bigint: of(t.bigint(), int64),
  float: of(t.float(), float),
  decimal: of(t.decimal(15, 4), decimal(15, 4)),
  string: of(t.string(32), text),
  text: of(t.text(), text),
  uuid: of(t.uuid(), fc.uuid()),
  date: of(t.date(), date),
  time: of(t.time(), time),
  timestamp: of(t.timestamp(), instant),
  zoneless: of(t.timestamp({ zone: false, precision: 6 }), instant),
  second: of(t.timestamp({ precision: 0 }), wholeSecond),
  precise: of(
    t.preciseTimestamp(),
    micro.map((stamp) => `${stamp}Z`),
  ),
  local: of(t.localTimestamp(), local),
  interval: of(t.interval(), fc.oneof(duration, fc.constantFrom('PT0S', 'P1D', 'PT10S', '-PT0.000001S'))),
  boolean: of(t.boolean(), fc.boolean()),
  json: of(t.json(), jsonOf, false),
  bytes: of(t.bytes(), bytes),
  sizedBytes: of(t.bytes(16), bytes),
  enum: of(t.enum(MOODS), mood),
  nativeEnum: of(t.enum(MOODS, { name: 'trip mood' }), mood),
  wrapped: of(
    t.wrap(t.bigint(), { toBase: (value: { id: bigint }) => value.id, fromBase: (id) => ({ id }) }),
    int64.map((id) => ({ id })),
  ),
  defined: of(
    t.define({
      name: 'pair',
      sql: 'VARCHAR(30)',
      encode: (pair: number[]) => pair.join(),
      decode: (pair) => String(pair).split(',').map(Number),
    }),
    fc.tuple(int32, int32),
  ),
  variant: of(t.json<string[]>().variant('postgres', pg.array(t.text())), fc.array(text, { maxLength: 3 }), false),
  opaque: of(t.opaque('VARCHAR(32)'), text),
};

const list = <T>(member: fc.Arbitrary<T>) => fc.array(member, { maxLength: 4 });

function ascending<T>(
  end: fc.Arbitrary<T>,
  length: number,
  key: (end: T) => unknown = (end) => end,
): fc.Arbitrary<T[]> {
  return fc
    .uniqueArray(end, { minLength: length, maxLength: length, selector: key })
    .map((ends) => ends.sort((a, b) => ((key(a) as number) < (key(b) as number) ? -1 : 1)));
}

/** The server rewrites a range of a discrete type as `[)`, and an end that is unbounded is never included. */
function range<T>(end: fc.Arbitrary<T>, discrete: boolean, key?: (end: T) => unknown): fc.Arbitrary<Range<T>> {
  const bounds = discrete ? fc.constant('[)' as const) : fc.constantFrom('[)', '[]', '()', '(]');
  return fc.oneof(
    {
      weight: 4,
      arbitrary: fc.tuple(ascending(end, 2, key), bounds).map(([[lower, upper], bounds]) => ({ lower, upper, bounds })),
    },
    end.map((upper): Range<T> => ({ lower: null, upper, bounds: '()' })),
    end.map((lower): Range<T> => ({ lower, upper: null, bounds: '[)' })),
    fc.constant<Range<T>>({ lower: null, upper: null, bounds: 'empty' }),
  );
}

function multirange<T>(end: fc.Arbitrary<T>): fc.Arbitrary<Range<T>[]> {
  const two = ascending(end, 4).map(([a, b, c, d]): Range<T>[] => [
    { lower: a, upper: b, bounds: '[)' },
    { lower: c, upper: d, bounds: '[)' },
  ]);
  return fc.tuple(two, int(0, 2)).map(([ranges, count]) => ranges.slice(0, count));
}

const hexPairs = (count: number) =>
  fc
    .uint8Array({ minLength: count, maxLength: count })
    .map((parts) => Buffer.from(parts).toString('hex').match(/../g)!.join(':'));
const bits = (minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom('0', '1'), minLength, maxLength });
const word = fc.stringMatching(/^[a-z]{1,8}$/);
const timerange = pg.range('trip_timerange', t.time());
const positive = pg.domain('trip_positive', t.integer(), { check: (value) => value.gt(0) });
const wide = of(t.decimal(38, 20), decimal(38, 20));

export const postgresOnly: Cases = {
  wide,
  months: of(t.interval(), fc.constantFrom('P1Y2M3DT4H', '-P1Y2M', 'P1M-1DT-0.5S', 'P-1DT36H', 'PT100H')),
  anyFloat: of(t.float({ finite: false }), fc.oneof(float, fc.constantFrom(NaN, Infinity, -Infinity))),
  real: of(
    pg.real(),
    int(-999_999, 999_999).map((count) => count / 1000),
  ),
  textJson: of(pg.json(), jsonOf, false),
  hstore: of(pg.hstore(), fc.dictionary(text, fc.option(text), { maxKeys: 3, noNullPrototype: true })),
  citext: of(pg.citext(), text),
  inet: of(pg.inet(), fc.oneof(fc.ipV4(), fc.constantFrom('2001:db8::1', '10.1.2.3/8', '::ffff:1.2.3.4'))),
  cidr: of(
    pg.cidr(),
    int(0, 255).map((part) => `10.${part}.0.0/16`),
  ),
  macaddr: of(pg.macaddr(), hexPairs(6)),
  macaddr8: of(pg.macaddr8(), hexPairs(8)),
  money: of(pg.money(), decimal(18, 2)),
  bit: of(pg.bit(5), bits(5, 5)),
  varbit: of(pg.varbit(70), bits(0, 70)),
  oid: of(pg.oid(), int(0, 2 ** 32 - 1)),
  tsvector: of(
    pg.tsvector(),
    word.map((lexeme) => `'${lexeme}':1A`),
  ),
  tsquery: of(
    pg.tsquery(),
    word.map((lexeme) => `'${lexeme}' & !'b'`),
  ),
  domain: of(positive, int(1, 1000)),
  texts: of(pg.array(t.text(), { nullMembers: true }), list(fc.option(text))),
  strings: of(pg.array(t.string(32)), list(text)),
  bitFields: of(pg.array(pg.bit(5)), list(bits(5, 5))),
  bigints: of(pg.array(t.bigint()), list(int64)),
  floats: of(pg.array(t.float()), list(float)),
  decimals: of(pg.array(t.decimal(38, 20)), list(decimal(38, 20))),
  booleans: of(pg.array(t.boolean()), list(fc.boolean())),
  blobs: of(pg.array(t.bytes()), list(bytes)),
  dates: of(pg.array(t.date()), list(date)),
  instants: of(pg.array(t.timestamp()), list(instant)),
  intervals: of(pg.array(t.interval()), list(duration)),
  enums: of(pg.array(t.enum(MOODS, { name: 'trip mood' })), list(mood)),
  documents: of(pg.array(t.json()), list(jsonOf)),
  domains: of(pg.array(positive), list(int(1, 1000))),
  ranges: of(pg.array(pg.tstzrange()), list(range(instant, false, Number))),
  grid: of(pg.array(pg.array(t.integer())), list(fc.tuple(int32, int32))),
  int4range: of(pg.int4range(), range(int32, true)),
  int8range: of(pg.int8range(), range(int64, true)),
  numrange: of(
    pg.numrange(),
    range(
      int32.map((whole) => `${whole}.5`),
      false,
      Number,
    ),
  ),
  daterange: of(pg.daterange(), range(date, true)),
  tsrange: of(pg.tsrange(), range(local, false)),
  tstzrange: of(pg.tstzrange(), range(instant, false, Number)),
  timerange: of(timerange, range(time, false)),
  textrange: of(
    pg.range('trip_textrange', t.text()),
    text.map((upper): Range<string> => ({ lower: null, upper, bounds: '(]' })),
  ),
  datemultirange: of(pg.multirange(pg.daterange()), multirange(date)),
  timemultirange: of(pg.multirange(timerange), multirange(time)),
};

const FLAGS = ['a', "it's", 'b\\c', '😀'];

export const mysqlOnly: Cases = {
  wide,
  tinyint: of(my.tinyint(), int(-128, 127)),
  mediumint: of(my.unsigned(my.mediumint()), int(0, 2 ** 24 - 1)),
  unsigned: of(my.unsigned(t.integer()), int(0, 2 ** 32 - 1)),
  unsignedBigint: of(my.unsigned(t.bigint()), fc.bigInt(0n, 2n ** 64n - 1n)),
  year: of(my.year(), int(1901, 2155)),
  set: of(my.set(FLAGS), fc.subarray(FLAGS)),
  zeroAsNull: of(my.zeroAsNull(t.timestamp()), instant),
};

export const sqliteOnly: Cases = {
  safeInteger: of(t.integer(), fc.maxSafeInteger()),
  infinite: of(t.float({ finite: false }), fc.oneof(float, fc.constantFrom(Infinity, -Infinity))),
  unixSeconds: of(sqliteTimestamp('unixSeconds'), wholeSecond),
  unixMilliseconds: of(sqliteTimestamp('unixMilliseconds'), instant),
  julianDays: of(sqliteTimestamp('julianDays'), instant),
  iso: of(sqliteTimestamp('iso'), instant),
};
