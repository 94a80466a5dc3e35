/** What can be told from the text of an expression, without a database. */
import { codecOf, type ColumnType, type SqlDialect } from '@athanor/compiler';
import { sqlTokens, type SqlToken } from '@athanor/engine';

const isSymbol = (token: SqlToken | undefined, value: string): boolean =>
  token?.kind === 'symbol' && token.value === value;

function withoutOuterBrackets(tokens: readonly SqlToken[]): readonly SqlToken[] {
  let depth = 0;
  const closing = tokens.findIndex(
    (token) => (depth += Number(isSymbol(token, '(')) - Number(isSymbol(token, ')'))) === 0,
  );
  return closing > 0 && closing === tokens.length - 1 ? withoutOuterBrackets(tokens.slice(1, -1)) : tokens;
}

/** Equal for texts that differ only in spaces, the case of words, the quotes of names and outer brackets. */
export function normalized(text: string, namesIgnoreCase = false): string {
  const spelt = ({ kind, value }: SqlToken): string =>
    kind === 'string' ? `'${value}` : kind === 'name' && !namesIgnoreCase ? value : value.toLowerCase();
  return JSON.stringify(withoutOuterBrackets(sqlTokens(text)).map(spelt));
}

function namesIn(text: string, name: string): SqlToken[] {
  return sqlTokens(text).filter(
    ({ kind, value }, at, all) =>
      (kind === 'word' || kind === 'name') &&
      value.toLowerCase() === name.toLowerCase() &&
      // These are a function and a type.
      !isSymbol(all[at + 1], '(') &&
      !isSymbol(all[at - 1], ':'),
  );
}

export function mentions(text: string, column: string): boolean {
  return namesIn(text, column).length > 0;
}

export function withColumnRenamed(text: string, from: string, quotedTo: string): string {
  return namesIn(text, from).reduceRight(
    (all, { start, end }) => all.slice(0, start) + quotedTo + all.slice(end),
    text,
  );
}

const CONSTANT =
  /^[(\s]*(?:N?'((?:[^'\\]|'')*)'|(-?\d+(?:\.\d+)?|true|false|null))[)\s]*(?:::(?:[\w .]|"[^"]*")+)?[)\s]*$/i;
const PLAIN_KINDS = ['integer', 'bigint', 'float', 'decimal', 'string', 'text', 'enum', 'uuid', 'date', 'time', 'json'];

/** The value of a default that is a plain constant of the column's type; undefined for any other. */
export function constantOf(text: string, type: ColumnType, dialect: SqlDialect): unknown {
  const [whole, quoted, bare] = CONSTANT.exec(text) ?? [];
  if (whole === undefined) return undefined;
  if (bare?.toLowerCase() === 'null') return null;
  const stored = quoted?.replaceAll("''", "'") ?? bare.toLowerCase();
  if (type.definition.converts) return undefined;
  if (type.kind === 'boolean')
    return new Map([
      ['true', true],
      ['1', true],
      ['false', false],
      ['0', false],
    ]).get(stored);
  if (!PLAIN_KINDS.includes(type.kind) || (quoted === undefined && /^[tf]/.test(stored))) return undefined;
  // A number in JSON may have more digits than a double.
  if (type.kind === 'json' && /\d{15}/.test(stored)) return undefined;
  const codec = codecOf(dialect, type);
  const value = (codec.decode ? codec.decode(stored) : stored) as never;
  if (value === undefined || value === null) return undefined;
  const problem =
    type.definition.check(value) ?? type.definition.fits?.(value) ?? codec.check?.(value) ?? codec.fits?.(value);
  return problem === undefined ? value : undefined;
}
