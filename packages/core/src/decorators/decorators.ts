import { checkChoice, checkName, ColumnType, invalidMapping, type Expression, type Statement } from '@athanor/compiler';
import type { Collection } from '../instance/collection';
import type { Ref } from '../instance/ref';
import {
  declareEntity,
  ENTITY_EVENTS,
  memberDecorator,
  type AnyRelationOptions,
  type EntityEvent,
  type RelationKind,
} from '../mapping/declarations';
import type {
  EmbeddedOptions,
  EntityClass,
  EntityOptions,
  FieldOptions,
  FormulaOptions,
  ManyToManyOptions,
  ManyToOneOptions,
  OneToManyOptions,
  OneToOneOptions,
  PrimaryKeyOptions,
} from '../mapping/options';

/** What a decorator asks of its field: `unknown` if the field suits it, and otherwise a message for the compiler to show. */
type ColumnCheck<Field, Value, Nullable> = unknown extends Field
  ? unknown
  : [null extends Field ? true : false, Nullable] extends [true, false]
    ? { error: 'The field can be null, so the column needs { nullable: true }' }
    : [null extends Field ? true : false, Nullable] extends [false, true]
      ? null extends string
        ? unknown
        : { error: 'The column is nullable, so the field needs | null' }
      : [NonNullable<Field>] extends [Value]
        ? unknown
        : [Value] extends [Field]
          ? unknown
          : { error: "The column's type does not match the field's"; column: Value; field: Field };

type RelationCheck<Field, Wanted> = [Field] extends [Wanted]
  ? unknown
  : { error: 'The field must be a Ref or Collection of the target'; wanted: Wanted };

/** `keyof` leaves out private properties, but a class that has one does not extend a type where it is public. */
type Undeclared<This, Name extends string> = Name extends keyof This
  ? never
  : [This] extends [object & { [K in Name]?: unknown }]
    ? Name
    : never;

type NamesCheck<This, Name extends string> = string extends Name
  ? unknown
  : [Undeclared<This, Name>] extends [never]
    ? unknown
    : { error: 'The class has no such property'; property: Undeclared<This, Name> };

type PropertyContext<This, Field> =
  | ClassFieldDecoratorContext<This, Field>
  | ClassGetterDecoratorContext<This, Field>
  | ClassAccessorDecoratorContext<This, Field>;

/** Applies to a field under standard decorators, and under `experimentalDecorators`. */
export interface ColumnDecorator<Value, Nullable> {
  <This, Field>(value: unknown, context: PropertyContext<This, Field> & ColumnCheck<Field, Value, Nullable>): void;
  <This extends object, Key extends string>(
    prototype: This,
    key: Key & (Key extends keyof This ? ColumnCheck<This[Key], Value, Nullable> : unknown),
    descriptor?: PropertyDescriptor,
  ): void;
}

/** `Name` is the properties of the decorated class that the relation's options name. */
export interface RelationDecorator<Wanted, Name extends string = never> {
  <This, Field>(
    value: undefined,
    context: ClassFieldDecoratorContext<This, Field> & RelationCheck<Field, Wanted> & NamesCheck<This, Name>,
  ): void;
  <This extends object, Key extends string>(
    prototype: This,
    key: Key & (Key extends keyof This ? RelationCheck<This[Key], Wanted> : unknown) & NamesCheck<This, Name>,
  ): void;
}

/** Maps a class to a table. */
export function Entity<E = unknown>(
  table: string,
  options: EntityOptions<NoInfer<E>> = {},
): (target: EntityClass, context?: unknown) => void {
  checkName("@Entity('table')", table);
  return (target) => declareEntity(target, { table, options: options as EntityOptions });
}

function columnDecorator(primaryKey: boolean, first: unknown, second: unknown): never {
  const hasType = first instanceof ColumnType;
  const called =
    typeof first !== 'function' && typeof second !== 'string' && !(first === undefined && 'kind' in Object(second));
  if (!called) throw invalidMapping('Call the decorator, and the type in it: @Column(t.integer()).');
  const options = ((hasType || first === undefined ? second : first) ?? {}) as FieldOptions;
  const type = hasType ? first : undefined;
  return memberDecorator('field', (key, designType) => ({
    kind: 'column',
    key,
    type,
    designType,
    options,
    primaryKey,
  }));
}

/** Maps a field to a column, which is NOT NULL unless `nullable`. The type may be left to `reflect-metadata`. */
export function Column<T, Nullable extends boolean = false>(
  type: ColumnType<T>,
  options?: FieldOptions<NoInfer<T>> & { readonly nullable?: Nullable },
): ColumnDecorator<T, NoInfer<Nullable>>;
export function Column<Nullable extends boolean = false>(
  options?: FieldOptions & { readonly nullable?: Nullable },
): ColumnDecorator<unknown, NoInfer<Nullable>>;
export function Column<Nullable extends boolean = false>(
  type: undefined,
  options: FieldOptions & { readonly nullable?: Nullable },
): ColumnDecorator<unknown, NoInfer<Nullable>>;
export function Column(first?: unknown, second?: unknown): unknown {
  return columnDecorator(false, first, second);
}

/** Maps a field to the primary key, or to a part of it. A lone integer or bigint key is generated unless it is given. */
export function PrimaryKey<T>(type: ColumnType<T>, options?: PrimaryKeyOptions<NoInfer<T>>): ColumnDecorator<T, false>;
export function PrimaryKey(options?: PrimaryKeyOptions): ColumnDecorator<unknown, false>;
export function PrimaryKey(type: undefined, options: PrimaryKeyOptions): ColumnDecorator<unknown, false>;
export function PrimaryKey(first?: unknown, second?: unknown): unknown {
  return columnDecorator(true, first, second);
}

/** Maps a field that holds a value object, each of whose `@Column` fields is a column of this entity's table. */
export function Embedded<T extends object, Nullable extends boolean = false>(
  target: () => EntityClass<T>,
  options: EmbeddedOptions & { readonly nullable?: Nullable } = {},
): ColumnDecorator<T, NoInfer<Nullable>> {
  return memberDecorator('field', (key) => ({ kind: 'embedded', key, target, options }));
}

/**
 * Maps a read-only field to SQL, which may be a subquery. It is loaded with the entity, and can be filtered and sorted on.
 *
 * @example
 * @Formula(t.integer(), (c: Cols<Customer>) => select(count()).from(Order).where({ customerId: c.id }))
 * readonly orderCount!: number;
 */
export function Formula<T, Nullable extends boolean = false>(
  type: ColumnType<T>,
  formula: (columns: never) => Expression | Statement,
  options: FormulaOptions & { readonly nullable?: Nullable } = {},
): ColumnDecorator<T, NoInfer<Nullable>> {
  return memberDecorator('field', (key) => ({ kind: 'formula', key, type, formula, options }));
}

function relationDecorator(kind: RelationKind, target: () => EntityClass, options: object): never {
  return memberDecorator('field', (key) => ({ kind, key, target, options: options as AnyRelationOptions }));
}

/** Maps a `Ref` to the row that this one's foreign key refers to. */
export function ManyToOne<T extends object, Name extends string = never>(
  target: () => EntityClass<T>,
  options: ManyToOneOptions<NoInfer<T>, Name> = {},
): RelationDecorator<Ref<T | null>, NoInfer<Name>> {
  return relationDecorator('manyToOne', target, options);
}

/** Maps a `Ref` over a unique foreign key, from either end. */
export function OneToOne<T extends object, Name extends string = never>(
  target: () => EntityClass<T>,
  options: OneToOneOptions<NoInfer<T>, Name> = {},
): RelationDecorator<Ref<T | null>, NoInfer<Name>> {
  return relationDecorator('oneToOne', target, options);
}

/** Maps a `Collection` to the rows whose foreign key refers to this one. */
export function OneToMany<T extends object, Name extends string = never>(
  target: () => EntityClass<T>,
  options: OneToManyOptions<NoInfer<T>, Name>,
): RelationDecorator<Collection<T>, NoInfer<Name>> {
  return relationDecorator('oneToMany', target, options);
}

/** Maps a `Collection` to the rows that a link table pairs with this one. */
export function ManyToMany<T extends object>(
  target: () => EntityClass<T>,
  options: ManyToManyOptions<NoInfer<T>>,
): RelationDecorator<Collection<T>> {
  return relationDecorator('manyToMany', target, options);
}

/** Has a method called, with the `Session`, whenever one of these events happens to its object. It may be async. */
export function On(
  ...events: readonly EntityEvent[]
): (target: unknown, context: unknown, descriptor?: unknown) => void {
  for (const event of events) checkChoice('The event of @On()', event, ENTITY_EVENTS);
  return memberDecorator('method', (key) => ({ kind: 'hook', key, events }));
}
