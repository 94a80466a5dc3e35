import {
  checkName,
  checkOptionalName,
  checkOptions,
  checkWord,
  describeValue,
  invalidOption,
  isPlainObject,
  requireType,
  t,
  wholeCodecOf,
  type Codec,
  type ColumnType,
  type Problem,
  type RangeObject,
} from '@athanor/compiler';
import { qualifiedName } from './quoting';
import { eachMember, listDefinition } from './arrays';
import { memberDecoder, memberEncoder, nativeType, quoted } from './native';

/** The values between two ends. A null end is unbounded. */
export interface Range<T> {
  lower: T | null;
  upper: T | null;
  /** A square bracket includes its end. The default is `[)`; a range that was read always says. */
  bounds?: '[)' | '[]' | '()' | '(]' | 'empty';
}

/** The rest of a range type of a program's own. */
export interface RangeOptions {
  readonly schema?: string;
  /** The name of its multirange type. The default is the server's: `timemultirange` for `timerange`. */
  readonly multirange?: string;
  /** The name of a function that gives the distance between two bounds, which makes GiST indexes better. */
  readonly difference?: string;
}

const BOUNDS: readonly unknown[] = [undefined, '[)', '[]', '()', '(]', 'empty'];
const END = String.raw`("[^"\\]*(?:(?:""|\\[^])[^"\\]*)*"|[^,"()[\]]*)`;
const RANGE = String.raw`([[(])${END},${END}([\])])`;
const ONE_RANGE = new RegExp(`^${RANGE}$`);
const EACH_RANGE = new RegExp(RANGE, 'g');

const endsOf = ({ lower, upper }: Range<unknown>): unknown[] => [lower, upper];

function checkRange(value: unknown): Problem {
  if (!isPlainObject(value)) return `expects a range, such as { lower: 1, upper: 5 }, but got ${describeValue(value)}`;
  const { lower, upper, bounds, ...rest } = value;
  if (lower === undefined || upper === undefined || Object.keys(rest).length > 0) {
    return 'expects a range with lower, upper and perhaps bounds. For an end that is unbounded, give null';
  }
  if (!BOUNDS.includes(bounds)) return "expects bounds of '[)', '[]', '()', '(]' or 'empty'";
  return bounds === 'empty' && (lower !== null || upper !== null)
    ? 'is empty, so both its ends must be null'
    : undefined;
}

function rangeCodec(name: string, end: Codec, object: RangeObject | undefined): Codec {
  const [encodeEnd, decodeEnd] = [memberEncoder(end), memberDecoder(end)];
  const write = (value: unknown): string => (value === null ? '' : quoted(encodeEnd(value)));
  function read(text: string): unknown {
    if (text === '') return null;
    return decodeEnd(text[0] === '"' ? text.slice(1, -1).replace(/["\\]([^])/g, '$1') : text);
  }
  const [check, fits] = [eachMember(end.check), eachMember(end.fits)];
  return {
    ddl: name,
    cast: name,
    needs: object && [...(end.needs ?? []), object],
    check: (value) => check(endsOf(value)),
    fits: (value) => fits(endsOf(value)),
    encode: ({ lower, upper, bounds = '[)' }: Range<unknown>) =>
      bounds === 'empty' ? bounds : `${bounds[0]}${write(lower)},${write(upper)}${bounds[1]}`,
    decode(stored) {
      if (stored === 'empty') return { lower: null, upper: null, bounds: stored };
      const match = ONE_RANGE.exec(String(stored));
      const range = match && { lower: read(match[2]), upper: read(match[3]), bounds: match[1] + match[4] };
      return range && range.lower !== undefined && range.upper !== undefined ? range : undefined;
    },
  };
}

const multirangeNames = new WeakMap<ColumnType, string>();

function rangeType<T>(
  name: string,
  end: ColumnType<T>,
  multirange: string,
  object?: RangeObject,
): ColumnType<Range<T>> {
  const ends = listDefinition(end, true);
  const sqlName = object ? qualifiedName(object) : name;
  const type = nativeType<Range<T>>(
    {
      kind: 'range',
      parameters: { name, schema: object?.schema },
      key: end.cacheKey,
      member: end,
      check: (value) => checkRange(value) ?? ends.check(endsOf(value as Range<T>)),
      identity: (value) => `${value.bounds ?? '[)'}${ends.identity!(endsOf(value))}`,
      mutable: {
        copy: (value) => ({ ...value, lower: end.copy(value.lower) as T, upper: end.copy(value.upper) as T }),
        equals: (current, saved) =>
          checkRange(current) === undefined &&
          ((current as Range<T>).bounds ?? '[)') === (saved.bounds ?? '[)') &&
          ends.mutable!.equals(endsOf(current as Range<T>), endsOf(saved)),
      },
    },
    (dialect) => rangeCodec(sqlName, wholeCodecOf(dialect, end), object),
  );
  multirangeNames.set(type, object ? qualifiedName({ schema: object.schema, name: multirange }) : multirange);
  return type;
}

function builtIn<T>(prefix: string, end: ColumnType<T>): () => ColumnType<Range<T>> {
  const type = rangeType(`${prefix}range`, end, `${prefix}multirange`);
  return () => type;
}

export const builtInRanges = {
  /** A range of 32-bit integers. The server stores it as `[)`. */
  int4range: builtIn('int4', t.integer()),
  /** A range of bigints. The server stores it as `[)`. */
  int8range: builtIn('int8', t.bigint()),
  /** A range of exact decimals. */
  numrange: builtIn('num', t.decimal()),
  /** A range of calendar dates. The server stores it as `[)`. */
  daterange: builtIn('date', t.date()),
  /** A range of wall-clock timestamps. */
  tsrange: builtIn('ts', t.localTimestamp()),
  /** A range of instants. */
  tstzrange: builtIn('tstz', t.timestamp({ precision: 6 })),
};

/**
 * A range type of a program's own, which `createAll` creates.
 *
 * @example
 * const timerange = pg.range('timerange', t.time());
 */
export function range<T>(name: string, subtype: ColumnType<T>, options: RangeOptions = {}): ColumnType<Range<T>> {
  checkName('pg.range()', name);
  requireType('pg.range()', subtype);
  checkOptions('pg.range()', options, ['schema', 'multirange', 'difference']);
  checkWord(`The difference of ${name}`, options.difference);
  const schema = checkOptionalName(`The schema of ${name}`, options.schema);
  const usual = name.includes('range') ? name.replace('range', 'multirange') : `${name}_multirange`;
  const multirange = checkName(`The multirange of ${name}`, options.multirange ?? usual);
  const object = { kind: 'range', name, schema, subtype, multirange, difference: options.difference } as const;
  return rangeType(name, subtype, multirange, object);
}

/** A list of ranges of one type. The server sorts them, and merges those that meet. */
export function multirange<T>(of: ColumnType<Range<T>>): ColumnType<Range<T>[]> {
  const name = multirangeNames.get(of);
  if (name === undefined) throw invalidOption('pg.multirange() takes a range type, such as pg.daterange().');
  return nativeType({ ...listDefinition(of, false), kind: 'multirange' }, (dialect) => {
    const { needs, check, fits, encode, decode } = wholeCodecOf(dialect, of);
    return {
      ddl: name,
      cast: name,
      needs,
      check: eachMember(check),
      fits: eachMember(fits),
      encode: (ranges: never[]) => `{${ranges.map(encode!).join(',')}}`,
      decode(stored) {
        if (typeof stored !== 'string' || stored[0] !== '{') return undefined;
        const ranges = (stored.match(EACH_RANGE) ?? []).map(decode!);
        return ranges.includes(undefined) ? undefined : ranges;
      },
    };
  }).as();
}
