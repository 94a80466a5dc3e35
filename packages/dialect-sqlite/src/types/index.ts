import {
  checkChoice,
  ColumnType,
  floatType,
  integerType,
  isStorableTime,
  parseTimestamp,
  t,
  textType,
  type Codec,
} from '@athanor/compiler';

/** The forms, beside Athanor's own, in which other tools keep an instant in SQLite. */
export type TimestampStorage = 'unixSeconds' | 'unixMilliseconds' | 'julianDays' | 'iso';

const DAY = 86_400_000;
/** The milliseconds from the first Julian day to 1970. */
const JULIAN_EPOCH = 210_866_760_000_000;

function counted(ddl: string, unit: number, epoch = 0): Codec {
  return {
    ddl,
    encode: (value: Date) => (value.getTime() + epoch) / unit,
    decode(stored) {
      if (typeof stored !== 'number' && typeof stored !== 'bigint') return undefined;
      const time = Math.round(Number(stored) * unit) - epoch;
      return isStorableTime(time) ? new Date(time) : undefined;
    },
  };
}

const FORMS: Record<TimestampStorage, readonly [Codec, ColumnType]> = {
  unixSeconds: [
    {
      ...counted('INTEGER', 1000),
      fits: (value: Date) =>
        value.getTime() % 1000 ? 'holds whole seconds, and the Date has a fraction. Round it' : undefined,
    },
    floatType,
  ],
  unixMilliseconds: [counted('INTEGER', 1), integerType],
  julianDays: [counted('REAL', DAY, JULIAN_EPOCH), floatType],
  iso: [
    {
      ddl: 'TEXT',
      encode: (value: Date) => value.toISOString(),
      decode: (stored) => (typeof stored === 'string' ? parseTimestamp(stored) : undefined),
    },
    textType,
  ],
};

/** A `t.timestamp()` that SQLite keeps in another tool's form, so that filters compare like with like. */
export function sqliteTimestamp(storage: TimestampStorage): ColumnType<Date> {
  checkChoice('The storage of sqliteTimestamp()', storage, Object.keys(FORMS));
  const [codec, stored] = FORMS[storage];
  const { definition } = t.timestamp();
  const here = new ColumnType({
    ...definition,
    key: storage,
    forColumn: undefined,
    codec: () => codec,
    storedAs: () => stored,
  });
  return t.timestamp().variant('sqlite', here.as<Date>());
}
