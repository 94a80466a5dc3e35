/** The types by which `get` checks a key. Decorators do not show in a class's type, so `id` is taken for the key. */
import type { ColumnKey, EntityClass } from '@athanor/core';

export type KeyValue = string | number | bigint | boolean | Date | Uint8Array;

/**
 * A primary key: its value, an object of its properties or, for a composite one, an array in their declared order. Where
 * the class has an `id`, a bare value must be of that type.
 */
export type EntityKey<E> =
  | ('id' extends keyof E ? NonNullable<E['id']> : KeyValue)
  | readonly KeyValue[]
  | { readonly [K in ColumnKey<E>]?: E[K] };

/** Infers `Id`, for callers whose `E` is a type parameter: `EntityKey` is not worked out for those. */
export type ClassWithId<E extends object, Id> = EntityClass<E> & EntityClass<object & { readonly id?: Id }>;

export type KeyArgument<E, Id> = NoInfer<EntityKey<E> | NonNullable<Id>>;
