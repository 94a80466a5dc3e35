/** The types of rows that are read with no `Session`. */

/** A `Ref` or a `Collection`. */
type Relation = { readonly $one: unknown } | { readonly $many: unknown };

type RelationKeys<T> = {
  [K in keyof T]-?: [T[K]] extends [never] ? never : T[K] extends Relation ? K : never;
}[keyof T];

/** Only its relations tell an entity from a value such as a `Date`, which must stay as it is. */
type ColumnsOnly<T> = T extends readonly unknown[]
  ? T
  : T extends object
    ? [RelationKeys<T>] extends [never]
      ? T
      : { [K in keyof T as T[K] extends Relation | ((...args: never[]) => unknown) ? never : K]: T[K] }
    : T;

/** A row as a plain object: an entity, alone or under a name, has its columns but not its relations or methods. */
export type PlainRow<Row> =
  Row extends Record<string, unknown> ? { [K in keyof Row]: ColumnsOnly<Row[K]> } : ColumnsOnly<Row>;
