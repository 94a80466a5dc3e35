import { describeValue, invalidMapping } from '@athanor/compiler';
import type { Relation } from '../mapping/relation';
import { Collection } from './collection';
import { KeyedCollection } from './keyed-collection';
import { OrderedList } from './ordered-list';
import { Ref } from './ref';
import { RelationField } from './relation-field';
import type { EntityState } from './state';

type FieldClass = new (owner: object) => RelationField;

/** The class of a relation's field. */
export function fieldClassOf({ many, options }: Relation): FieldClass {
  if (options.keyBy !== undefined) return KeyedCollection;
  if (options.position !== undefined) return OrderedList;
  return many ? Collection : Ref;
}

/** For messages. A minifier may have renamed the classes. */
function fieldClassName({ many, options }: Relation): string {
  if (options.keyBy !== undefined) return 'KeyedCollection';
  if (options.position !== undefined) return 'OrderedList';
  return many ? 'Collection' : 'Ref';
}

/** Refuses a relation whose field was assigned to, since what was assigned would never be saved. */
export function checkRelationField({ entity }: EntityState, relation: Relation): void {
  const field = entity[relation.key!];
  const isRight = field instanceof RelationField && field.constructor === fieldClassOf(relation);
  if (isRight && RelationField.owner(field) === entity) return;
  const name = fieldClassName(relation);
  throw invalidMapping(
    `${relation.label} must keep its own new ${name}<${relation.target.name}>(this), but holds ${describeValue(field)}. ` +
      `Change it with ${relation.many ? 'add() or set()' : 'set()'}.`,
  );
}
