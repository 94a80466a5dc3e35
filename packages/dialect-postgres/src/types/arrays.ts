import {
  checkOptions,
  describeValue,
  requireType,
  typeForColumn,
  wholeCodecOf,
  type Codec,
  type ColumnType,
  type Problem,
  type TypeDefinition,
} from '@athanor/compiler';
import { unbounded } from './codecs';
import { memberDecoder, memberEncoder, nativeType, quoted } from './native';

type Nested = string | null | Nested[];

const TOKENS = {
  ',': /[{}]|"([^"\\]*(?:\\[^][^"\\]*)*)"|[^{},"]+/g,
  ';': /[{}]|"([^"\\]*(?:\\[^][^"\\]*)*)"|[^{};"]+/g,
};

/** Undefined for an array that does not begin at 1, whose text begins with its bounds. */
function parseArray(text: string, delimiter: keyof typeof TOKENS): Nested[] | undefined {
  if (text[0] !== '{') return undefined;
  const open: Nested[][] = [[]];
  for (const [token, inQuotes] of text.matchAll(TOKENS[delimiter])) {
    const current = open[open.length - 1];
    if (inQuotes !== undefined) current.push(inQuotes.replace(/\\([^])/g, '$1'));
    else if (token === '{') current.push((open[open.length] = []));
    else if (token === '}') open.pop();
    else current.push(token === 'NULL' ? null : token);
  }
  return open[0][0] as Nested[];
}

/** The first problem of any member that is not null. */
export function eachMember(check: ((value: never) => Problem) | undefined): (members: readonly unknown[]) => Problem {
  return (members) => {
    for (const member of members) {
      const problem = member === null ? undefined : check?.(member as never);
      if (problem !== undefined) return `has a member that does not suit it: it ${problem}`;
    }
    return undefined;
  };
}

/** What a list of members has in common, whether it is stored as an array or as a multirange. */
export function listDefinition(member: ColumnType, nulls: boolean): Omit<TypeDefinition<unknown[]>, 'kind'> {
  const checkMembers = eachMember(member.definition.check);
  return {
    key: `${member.cacheKey}${nulls ? '?' : ''}`,
    member,
    check(value) {
      if (!Array.isArray(value)) return `expects an array, but got ${describeValue(value)}`;
      if (!nulls && value.includes(null)) return 'has a null member, which its type does not allow';
      return checkMembers(value);
    },
    identity: (value) => JSON.stringify(value.map((item) => (item === null ? null : String(member.identity(item))))),
    mutable: {
      copy: (value) => value.map((item) => member.copy(item)),
      equals: (current, saved) =>
        Array.isArray(current) &&
        current.length === saved.length &&
        saved.every((item, index) => member.equals(current[index], item)),
    },
  };
}

function shapeOf(value: unknown, depth: number): string | undefined {
  if (depth === 0) return '';
  const shapes = new Set(
    (value as unknown[]).map((item) => (item === null && depth > 1 ? undefined : shapeOf(item, depth - 1))),
  );
  const [inner] = shapes;
  return shapes.size === 1 && inner !== undefined ? `${(value as unknown[]).length},${inner}` : undefined;
}

function arrayCodec(leaf: Codec, member: Codec, depth: number, nulls: boolean): Codec {
  const delimiter = leaf.cast === 'box' ? ';' : ',';
  const [encodeLeaf, decodeLeaf] = [memberEncoder(leaf), memberDecoder(leaf)];
  function write(value: unknown, level: number): string {
    if (value === null) return 'NULL';
    if (level === 0) return quoted(encodeLeaf(value));
    return `{${(value as unknown[]).map((item) => write(item, level - 1)).join(delimiter)}}`;
  }
  function read(item: Nested | undefined, level: number): unknown {
    if (level === 0) return typeof item === 'string' ? decodeLeaf(item) : item === null && nulls ? null : undefined;
    const members = Array.isArray(item) ? item.map((inner) => read(inner, level - 1)) : undefined;
    return members?.includes(undefined) ? undefined : members;
  }
  return {
    ddl: `${member.ddl}[]`,
    // Arrays compare only when their members are of the very same type.
    cast: `${unbounded(leaf.ddl)}[]`,
    needs: leaf.needs,
    check: eachMember(member.check),
    fits: eachMember(member.fits),
    encode: (value) => write(value, depth),
    decode: (stored) => (typeof stored === 'string' ? read(parseArray(stored, delimiter), depth) : undefined),
    explain: () =>
      'an array with a NULL member, other dimensions, a first position other than 1, or a member of another type. ' +
      'For NULLs, give pg.array() { nullMembers: true }',
  };
}

const allowsNulls = new WeakSet<ColumnType>();

/** An array. An array of arrays has several dimensions, and must be rectangular. Edits made inside it are saved. */
export function array<T>(member: ColumnType<T>, options?: { readonly nullMembers?: false }): ColumnType<T[]>;
export function array<T>(member: ColumnType<T>, options: { readonly nullMembers: true }): ColumnType<(T | null)[]>;
export function array(member: ColumnType, options: { readonly nullMembers?: boolean } = {}): ColumnType<unknown[]> {
  requireType('pg.array()', member);
  checkOptions('pg.array()', options, ['nullMembers']);
  const nulls = options.nullMembers === true;
  let [leaf, depth, leafNulls] = [member, 1, nulls];
  for (; leaf.kind === 'array'; depth++) [leaf, leafNulls] = [leaf.definition.member!, allowsNulls.has(leaf)];
  const list = listDefinition(member, nulls);
  const type = nativeType<unknown[]>(
    {
      ...list,
      kind: 'array',
      check: (value) =>
        list.check(value) ??
        (depth > 1 && (value as unknown[]).length > 0 && shapeOf(value, depth) === undefined
          ? 'has rows that are empty, null or of different lengths, and an array must be rectangular'
          : undefined),
      forColumn: member.definition.forColumn && (() => array(typeForColumn(member), options as { nullMembers: true })),
    },
    (dialect) => arrayCodec(wholeCodecOf(dialect, leaf), wholeCodecOf(dialect, member), depth, leafNulls),
  );
  if (nulls) allowsNulls.add(type);
  return type;
}
