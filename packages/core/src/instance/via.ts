import type { Collection } from './collection';
import type { Ref } from './ref';
import { loadedContents, RelationField } from './relation-field';

/** One property of each member of a collection, seen as a collection of its own. Make one with `via`. */
export interface Via<T> {
  /** The values. It raises `NotLoadedError` unless the collection, and each member's relation, is loaded. */
  readonly value: readonly T[];
  load(): Promise<readonly T[]>;
  /** Adds a new member for each value. It loads nothing. */
  add(...values: readonly T[]): void;
  /** Removes every member that has one of these values, loading the collection first if need be. */
  remove(...values: readonly T[]): Promise<void>;
}

type Through<Field> = Field extends Ref<infer T> ? T : Field;

/**
 * Looks through an association object, to its target or to one of its columns.
 *
 * @example
 * get items() { return via(this.lines, 'item', (item) => create(Line, { item, quantity: 1 })); }
 */
export function via<Member extends object, Key extends keyof Member & string>(
  collection: Collection<Member>,
  key: Key,
  make: (value: Through<Member[Key]>) => Member,
): Via<Through<Member[Key]>> {
  type T = Through<Member[Key]>;
  const contents = (field: unknown): unknown =>
    field instanceof RelationField ? loadedContents(RelationField.state(field)) : field;
  const load = (member: Member): unknown =>
    member[key] instanceof RelationField ? (member[key] as unknown as Ref<object>).load() : member[key];
  const pairs = async (): Promise<[readonly Member[], T[]]> => {
    const members = await collection.load();
    return [members, (await Promise.all(members.map(load))) as T[]];
  };
  return {
    get value() {
      return (contents(collection) as Member[]).map((member) => contents(member[key]) as T);
    },
    load: async () => (await pairs())[1],
    add: (...values) => collection.add(...values.map((value) => make(value))),
    async remove(...values) {
      const [members, present] = await pairs();
      const unwanted = new Set(values);
      for (const [index, member] of members.entries()) if (unwanted.has(present[index])) collection.remove(member);
    },
  };
}
