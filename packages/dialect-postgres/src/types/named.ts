/** Domains, and the changes that a native enum can undergo. */
import {
  checkName,
  checkOptionalName,
  checkOptions,
  definedNode,
  DOMAIN_VALUE,
  exprOf,
  invalidOption,
  operandNode,
  requireType,
  shortenName,
  sql,
  typeForColumn,
  wholeCodecOf,
  type ColumnType,
  type DefinedCondition,
  type DomainObject,
  type Executable,
  type Expr,
  type Expression,
} from '@athanor/compiler';
import { capabilities } from '../capabilities';
import { nativeType } from './native';
import { literal, qualifiedName } from './quoting';

/** What a domain adds to its base type. */
export interface DomainOptions<T> {
  readonly schema?: string;
  /** A condition on each value. The constraint is named `<domain>_check`. */
  check?(value: Expr<T>): DefinedCondition;
  /** For rows that leave the column out. Give the column `serverDefault: BY_SERVER` to have it read back. */
  readonly default?: T | Expression;
  readonly notNull?: boolean;
}

function domainType(object: DomainObject, base: ColumnType): ColumnType {
  const { name, schema } = object;
  return nativeType(
    {
      ...base.definition,
      key: `${base.cacheKey}domain ${qualifiedName({ name, schema })}`,
      storedAs: () => base,
      forColumn: base.definition.forColumn && (() => domainType(object, typeForColumn(base))),
    },
    (dialect) => {
      // Values are cast to the base, since a cast to the domain would cut long text, and check what is only compared.
      const codec = wholeCodecOf(dialect, base);
      return { ...codec, ddl: qualifiedName(object), needs: [...(codec.needs ?? []), object] };
    },
  );
}

/**
 * A named type with constraints of its own, which `createAll` creates.
 *
 * @example
 * const year = pg.domain('year', t.integer(), { check: (value) => value.between(1901, 2155) });
 */
export function domain<T>(name: string, base: ColumnType<T>, options: DomainOptions<NoInfer<T>> = {}): ColumnType<T> {
  const label = `The domain ${checkName('pg.domain()', name)}`;
  requireType(label, base);
  checkOptions(label, options, ['schema', 'check', 'default', 'notNull']);
  const value = exprOf({ kind: 'column', source: DOMAIN_VALUE, name: 'VALUE', key: 'value', label, type: base });
  const condition = options.check && definedNode(`${label}'s check`, options.check, value);
  const object: DomainObject = {
    kind: 'domain',
    name,
    schema: checkOptionalName(`${label}'s schema`, options.schema),
    base,
    default: options.default === undefined ? undefined : operandNode(options.default, base, label, 'store'),
    notNull: options.notNull === true,
    checks: condition ? [{ name: shortenName(`${name}_check`, capabilities.maxIdentifierBytes), condition }] : [],
  };
  return domainType(object, base).as<T>();
}

function alterEnum(where: string, type: ColumnType, change: string): Executable {
  const { name, schema } = requireType(where, type).parameters;
  if (type.kind !== 'enum' || name === undefined) throw invalidOption(`${where} takes a t.enum() that has a name.`);
  return sql.raw(`ALTER TYPE ${qualifiedName({ name, schema })} ${change}`);
}

function label(value: unknown): string {
  if (typeof value !== 'string' || value.includes('\0'))
    throw invalidOption("An enum's value must be a string with no NUL.");
  return literal(value);
}

/** The statement that adds a value to a native enum, unless it is there. It can be used once the transaction commits. */
export function addEnumValue<V extends string>(
  type: ColumnType<V>,
  value: NoInfer<V>,
  place: { readonly before?: NoInfer<V>; readonly after?: NoInfer<V> } = {},
): Executable {
  checkOptions('pg.addEnumValue()', place, ['before', 'after']);
  const given = Object.entries(place).filter(([, other]) => other !== undefined);
  if (given.length > 1) throw invalidOption('pg.addEnumValue() takes before or after, but not both.');
  const position = given.map(([word, other]) => ` ${word.toUpperCase()} ${label(other)}`).join('');
  return alterEnum('pg.addEnumValue()', type, `ADD VALUE IF NOT EXISTS ${label(value)}${position}`);
}

/** The statement that renames a value of a native enum, in every row that holds it. */
export function renameEnumValue<V extends string>(type: ColumnType<V>, from: string, to: NoInfer<V>): Executable {
  return alterEnum('pg.renameEnumValue()', type, `RENAME VALUE ${label(from)} TO ${label(to)}`);
}
