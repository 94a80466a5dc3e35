import {
  booleanType,
  codecOf,
  ColumnType,
  Construct,
  conversions,
  describeValue,
  enumType,
  Expr,
  expressionNode,
  familyOf,
  integerType,
  invalidOption,
  invalidValue,
  labelOfNode,
  operandNode,
  requireType,
  sizedIntegerType,
  storageOf,
  typeForColumn,
  typeOfNode,
  type Codec,
  type Expression,
  type Operand,
  type TypeDefinition,
} from '@athanor/compiler';
import { codecs, memberList, text } from './codecs';

function nativeType<T>(definition: TypeDefinition<T>, codec: Codec): ColumnType<T> {
  return new ColumnType<T>({ ...definition, codec: (dialect) => (familyOf(dialect) === 'mysql' ? codec : undefined) });
}

const tinyint = sizedIntegerType(8);
const mediumint = sizedIntegerType(24);

const unsignedBigint = nativeType<bigint>(
  {
    kind: 'bigint',
    parameters: { unsigned: true },
    check(value) {
      if (typeof value !== 'bigint') return `expects a bigint, such as 1n, but got ${describeValue(value)}`;
      return BigInt.asUintN(64, value) === value ? undefined : 'holds 0 to 2^64 - 1, and the value is outside that';
    },
  },
  { ddl: 'BIGINT UNSIGNED', cast: 'UNSIGNED', ...conversions.bigint, encode: String },
);

const year = nativeType<number>(
  { kind: 'year', check: integerType.definition.check, storedAs: () => integerType },
  {
    ddl: 'YEAR',
    ...conversions.integer,
    // The server would take 24 for 2024, in a filter too.
    check: (value: number) => (value >= 1901 && value <= 2155 ? undefined : 'holds the years 1901 to 2155'),
  },
);

function unsigned<T extends number | bigint>(type: ColumnType<T>): ColumnType<T> {
  const { kind, parameters, definition } = requireType('my.unsigned()', type);
  if ((kind !== 'integer' && kind !== 'bigint') || definition.key !== undefined) {
    throw invalidOption('my.unsigned() takes a plain integer type, such as t.integer() or t.bigint().');
  }
  return (kind === 'bigint' ? unsignedBigint : sizedIntegerType(parameters.bits ?? 32, true)) as ColumnType<T>;
}

function set<const V extends string>(values: readonly V[]): ColumnType<V[]> {
  const isMember = (value: unknown): boolean => typeof value === 'string' && /^[^,]*[^, ]$/.test(value);
  if (
    !Array.isArray(values) ||
    !values.every(isMember) ||
    new Set(values).size < values.length ||
    values.length === 0 ||
    values.length > 64
  ) {
    throw invalidOption('my.set() takes 1 to 64 distinct strings, none empty, with a comma, or ending in a space.');
  }
  const member = enumType(values);
  const all = member.parameters.values!;
  const encode = (chosen: readonly string[]): string => all.filter((value) => chosen.includes(value)).join(',');
  return nativeType<V[]>(
    {
      kind: 'set',
      parameters: { values: all },
      member,
      check(value) {
        if (!Array.isArray(value)) return `expects an array, but got ${describeValue(value)}`;
        if (new Set(value).size < value.length) return 'is a set, and cannot hold a member twice';
        const problem = Array.from(value, member.definition.check).find(Boolean);
        return problem && `has a member that does not suit it: it ${problem}`;
      },
      identity: encode,
      mutable: {
        copy: (value) => [...value],
        equals: (current, saved) =>
          Array.isArray(current) && current.length === saved.length && saved.every((value) => current.includes(value)),
      },
    },
    {
      ddl: `SET(${memberList(all)})`,
      encode,
      decode(stored) {
        const members = (text.decode(stored) as string | undefined)?.split(',').filter(Boolean);
        // A member that is not known here would be dropped by the next write.
        return members?.every((value) => all.includes(value)) ? members : undefined;
      },
    },
  );
}

function zeroAsNull<T>(type: ColumnType<T>): ColumnType<T> {
  if (
    !['date', 'timestamp', 'preciseTimestamp', 'localTimestamp'].includes(requireType('my.zeroAsNull()', type).kind)
  ) {
    throw invalidOption('my.zeroAsNull() takes a date or timestamp type, such as t.date().');
  }
  return new ColumnType({
    ...type.definition,
    key: `${type.cacheKey}zeroAsNull`,
    storedAs: () => type,
    forColumn: type.definition.forColumn && (() => zeroAsNull(typeForColumn(type))),
    codec(dialect) {
      const codec = codecOf(dialect, type);
      return {
        ...codec,
        decode: (stored) => (/^0000-00-00[ 0:.]*$/.test(String(stored)) ? null : codec.decode!(stored)),
      };
    },
  }).as<T>();
}

const FIND_IN_SET = new Construct('SET columns', {
  mysql: ({ args }, out) => out.text('(FIND_IN_SET(').node(args[1]).text(', ').node(args[0]).text(') > 0)'),
});

function includes<V extends string>(
  members: Expression<readonly V[] | null>,
  member: NoInfer<Operand<V>>,
): Expr<boolean> {
  const node = expressionNode(members, 'my.includes()');
  const type = typeOfNode(node);
  const stored = type && storageOf({ name: 'MySQL', codecs }, type);
  if (stored?.kind !== 'set') throw invalidValue(labelOfNode(node), 'is not a my.set(), which my.includes() needs');
  return new Expr(
    FIND_IN_SET.node([node, operandNode(member, stored.definition.member, labelOfNode(node))], booleanType),
  );
}

/** The column types and operators that only MySQL and MariaDB have. */
export const my = {
  /** A whole `number` of 8 bits. Other databases use their smallest type that holds it. */
  tinyint: (): ColumnType<number> => tinyint,
  /** A whole `number` of 24 bits. */
  mediumint: (): ColumnType<number> => mediumint,
  /** An integer type with no negative values, and twice as many others: `my.unsigned(t.bigint())`. */
  unsigned,
  /** A year from 1901 to 2155, as a `number`. */
  year: (): ColumnType<number> => year,
  /** Any of a fixed list of strings, as an array. It is read back in the order of the list. */
  set,
  /** Reads `0000-00-00` as null. The row keeps its zero until the property is changed. */
  zeroAsNull,
  /** Whether a `my.set()` has this member. */
  includes,
};
