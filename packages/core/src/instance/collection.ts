import { checkOptions, count, describeValue, invalidStatement, invalidValue, type Statement } from '@athanor/compiler';
import { membersQuery } from '../statements/members-query';
import type { SelectBuilder } from '../statements/select';
import type { OrderBy, Where } from '../statements/shapes';
import type { MembersHolder } from './relation-state';
import { addMember, checkMember, checkWritable, removeMember, setMembers } from './links';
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
    const holder = holderOf(this);
    for (const state of members.map((member) => checkMember(holder, member))) addMember(holder, state);
  }

  /** Unlinks objects. They are deleted only if the relation cascades `deleteOrphan`. */
  remove(...members: readonly T[]): void {
    const holder = holderOf(this);
    for (const state of members.map((member) => checkMember(holder, member))) removeMember(holder, state);
  }

  /** Makes these the only members. Others are removed, whether or not they are loaded. */
  set(members: Iterable<T>): void {
    const holder = holderOf(this);
    checkWritable(holder.relation);
    if (typeof members?.[Symbol.iterator] !== 'function') {
      throw invalidValue(holder.relation.label, `expects a list, but got ${describeValue(members)}`);
    }
    setMembers(
      holder,
      Array.from(members, (member) => checkMember(holder, member)),
    );
  }

  /** Gives all members, from the database if need be. Loads that start in the same tick share one query. */
  load(): Promise<readonly T[]> {
    return loadContents(this) as Promise<readonly T[]>;
  }

  /** Counts members in the database, without loading any. */
  async count(where?: Where<T>): Promise<number> {
    const [total] = await run(this, () => filtered(membersQuery<number, T>(holderOf(this), count()), where));
    return total;
  }

  /** Gives some of the members, and leaves the collection as it is. */
  async find(options: FindOptions<T> = {}): Promise<T[]> {
    checkOptions('find()', options, ['where', 'orderBy', 'limit', 'offset']);
    const { where, orderBy, limit, offset } = options;
    return run(this, () => {
      let query = filtered(membersQuery<T, T>(holderOf(this), undefined, orderBy), where);
      if (limit !== undefined) query = query.limit(limit);
      return offset === undefined ? query : query.offset(offset);
    });
  }

  /** A statement that selects the members, to be refined like any other. The owner must have its key. */
  select(): SelectBuilder<T, T> {
    return membersQuery(holderOf(this));
  }
}

function holderOf(collection: RelationField): MembersHolder {
  return RelationField.holder(collection) as MembersHolder;
}

function filtered<Row, T>(query: SelectBuilder<Row, T>, where: Where<T> | undefined): SelectBuilder<Row, T> {
  return where === undefined ? query : query.where(where);
}

function run<Row>(collection: RelationField, build: () => Statement<Row>): Promise<Row[]> {
  const { owner, relation } = holderOf(collection);
  if (!owner.tracker) throw invalidStatement(`${relation.label} cannot be queried, since its object is in no Session.`);
  return owner.tracker.query(build);
}
