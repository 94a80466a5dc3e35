import { checkOptions, count, describeValue, invalidStatement, invalidValue, type Statement } from '@athanor/compiler';
import { NotLoadedError } from '../errors';
import type { SelectBuilder } from '../statements/select';
import type { OrderBy, Where } from '../statements/shapes';
import type { CollectionState } from './collection-state';
import { addMember, checkMember, checkWritable, removeMember, setMembers } from './links';
import { membersQuery } from './members-query';
import { loadContents, RelationField } from './relation-field';

export interface FindOptions<T> {
  readonly where?: Where<T>;
  /** Replaces the relation's own order. */
  readonly orderBy?: OrderBy<T>;
  readonly limit?: number;
  readonly offset?: number;
}

/** A relation to many objects. Changing it never loads it. */
export class Collection<T extends object> extends RelationField {
  declare readonly $many: T;

  /** Adds objects, and updates their end of the relation. They are saved along with the owner. */
  add(...members: readonly T[]): void {
    const collection = collectionStateOf(this);
    for (const state of members.map((member) => checkMember(collection, member))) addMember(collection, state);
  }

  /** Unlinks objects. They are deleted only if the relation cascades `deleteOrphan`. */
  remove(...members: readonly T[]): void {
    const collection = collectionStateOf(this);
    for (const state of members.map((member) => checkMember(collection, member))) removeMember(collection, state);
  }

  /** Makes these the only members. Others are removed, whether or not they are loaded. */
  set(members: Iterable<T>): void {
    const collection = collectionStateOf(this);
    checkWritable(collection.relation);
    if (typeof members?.[Symbol.iterator] !== 'function') {
      throw invalidValue(collection.relation.label, `expects a list, but got ${describeValue(members)}`);
    }
    setMembers(
      collection,
      Array.from(members, (member) => checkMember(collection, member)),
    );
  }

  /** Returns all members, from the database if need be. Loads that start in the same tick share one query. */
  load(): Promise<readonly T[]> {
    return loadContents(this) as Promise<readonly T[]>;
  }

  /** Counts members in the database, without loading any. */
  async count(where?: Where<T>): Promise<number> {
    const [total] = await run(this, () => filtered(membersQuery<number, T>(collectionStateOf(this), count()), where));
    return total;
  }

  /** Returns some of the members, and leaves the collection as it is. */
  async find(options: FindOptions<T> = {}): Promise<T[]> {
    checkOptions('find()', options, ['where', 'orderBy', 'limit', 'offset']);
    const { where, orderBy, limit, offset } = options;
    return run(this, () => {
      let query = filtered(membersQuery<T, T>(collectionStateOf(this), undefined, orderBy), where);
      if (limit !== undefined) query = query.limit(limit);
      return offset === undefined ? query : query.offset(offset);
    });
  }

  /** A statement that selects the members, to be refined like any other. The owner must have its key. */
  select(): SelectBuilder<T, T> {
    return membersQuery(collectionStateOf(this));
  }
}

export function collectionStateOf(field: RelationField): CollectionState {
  return RelationField.state(field) as CollectionState;
}

export function notLoaded({ relation }: CollectionState): Error {
  return new NotLoadedError(relation.label, `This needs all of its members: await ${relation.key}.load() first.`);
}

function filtered<Row, T>(query: SelectBuilder<Row, T>, where: Where<T> | undefined): SelectBuilder<Row, T> {
  return where === undefined ? query : query.where(where);
}

function run<Row>(collection: RelationField, build: () => Statement<Row>): Promise<Row[]> {
  const { owner, relation } = collectionStateOf(collection);
  if (!owner.unitOfWork)
    throw invalidStatement(`${relation.label} cannot be queried, since its object is in no Session.`);
  return owner.unitOfWork.query(build);
}
