import { describeValue, invalidMapping, isPlainObject } from '@athanor/compiler';
import { entityDeclaration } from '../mapping/declarations';
import { Entity } from './decorators';
import type { EntityClass, EntityOptions } from '../mapping/options';

/**
 * Maps a class without decorator syntax, for plain JavaScript. Each member is given the decorator that it would have.
 *
 * @example
 * mapClass(Tag, 'tag', { id: PrimaryKey(t.integer()), label: Column(t.string(40)) });
 */
export function mapClass<C extends EntityClass>(
  target: C,
  table: string,
  members: Readonly<Record<string, (prototype: never, key: never) => void>>,
  options?: EntityOptions,
): C {
  if (typeof target !== 'function' || !target.prototype || !isPlainObject(members)) {
    throw invalidMapping("mapClass() takes a class, a table's name and an object of members.");
  }
  if (entityDeclaration(target)) throw invalidMapping(`${target.name} is already mapped.`);
  for (const [key, decorate] of Object.entries(members)) {
    if (typeof decorate !== 'function') {
      throw invalidMapping(
        `${target.name}.${key} needs a call such as Column(t.text()), but got ${describeValue(decorate)}.`,
      );
    }
    decorate(target.prototype as never, key as never);
  }
  Entity(table, options)(target);
  return target;
}
