/** Collections that keep a rule among their members: one for each key, or consecutive positions. */
import { checkWholeNumber, invalidValue, type Identity } from '@athanor/compiler';
import { NotLoadedError } from '../errors';
import type { Relation } from '../mapping/relation';
import { Collection } from './collection';
import type { MembersHolder } from './relation-state';
import { addMember, checkMember, removeMember } from './links';
import { RelationField } from './relation-field';
import type { EntityState } from './state';

export function isArranged({ options, link }: Relation): boolean {
  return link !== undefined && (options.keyBy !== undefined || options.position !== undefined);
}

/** Restores the rule of a collection whose members are all known. */
export function arrange(holder: MembersHolder): void {
  if (holder.relation.options.keyBy !== undefined) dropReplaced(holder);
  else renumber(holder, inPositionOrder(holder));
}

function keyIdentity({ relation }: MembersHolder, key: unknown): Identity | undefined {
  const { type } = relation.target.table.column(relation.options.keyBy!);
  return key === null || key === undefined || type.definition.check(key) ? undefined : type.identity(key);
}

function keyOf(holder: MembersHolder, member: EntityState): Identity | undefined {
  return keyIdentity(holder, member.read(holder.relation.target.table.column(holder.relation.options.keyBy!)));
}

/** Only a new member replaces another. Stored ones that share a key are both kept. */
function dropReplaced(holder: MembersHolder): void {
  const added = holder.owner.saved ? holder.known.filter((member) => holder.changes?.has(member)) : holder.known;
  const winners = new Map(added.map((member) => [keyOf(holder, member), member]));
  winners.delete(undefined);
  for (const member of holder.known)
    if ((winners.get(keyOf(holder, member)) ?? member) !== member) removeMember(holder, member);
}

/** Members that have just been linked have no position, and go last. */
function inPositionOrder({ known, relation }: MembersHolder): EntityState[] {
  const column = relation.target.table.column(relation.options.position!);
  const positionOf = (member: EntityState): number =>
    (member.read(column) as number | null | undefined) ?? Number.MAX_SAFE_INTEGER;
  return known.sort((a, b) => positionOf(a) - positionOf(b));
}

function renumber(holder: MembersHolder, members: readonly EntityState[]): void {
  const column = holder.relation.target.table.column(holder.relation.options.position!);
  holder.replace(new Set(members));
  members.forEach((member, position) => member.read(column) === position || member.write(column, position));
}

function holderOf(field: RelationField): MembersHolder {
  return RelationField.holder(field) as MembersHolder;
}

function notLoaded({ relation }: MembersHolder): Error {
  return new NotLoadedError(relation.label, `This needs all of its members: await ${relation.key}.load() first.`);
}

/** A collection with one member for each value of the property named by the relation's `keyBy`. */
export class KeyedCollection<T extends object, Key = string> extends Collection<T> {
  #index: { readonly of: unknown; readonly members: Map<Identity | undefined, EntityState> } | undefined;

  /** The member with this key. The collection must be loaded. */
  get(key: Key): T | undefined {
    const holder = holderOf(this);
    const { objects } = holder;
    if (!objects) throw notLoaded(holder);
    const wanted = keyIdentity(holder, key);
    if (wanted === undefined) return undefined;
    const indexed = this.#index?.of === objects ? this.#index.members.get(wanted) : undefined;
    // A member's key may have been edited since the index was made.
    if (indexed && keyOf(holder, indexed) === wanted) return indexed.entity as T;
    this.#index = { of: objects, members: new Map(holder.known.map((member) => [keyOf(holder, member), member])) };
    return this.#index.members.get(wanted)?.entity as T | undefined;
  }

  /** Whether a member has this key. */
  has(key: Key): boolean {
    return this.get(key) !== undefined;
  }

  /** Removes the member with this key. The collection must be loaded. */
  delete(key: Key): boolean {
    const member = this.get(key);
    if (member) this.remove(member);
    return member !== undefined;
  }

  /** Each object replaces the member that has its key: at once if the collection is loaded, or else at the next flush. */
  override add(...members: readonly T[]): void {
    super.add(...members);
    dropReplaced(holderOf(this));
  }
}

/** A collection whose order is stored, as 0, 1, 2 and so on, in the property named by the relation's `position`. */
export class OrderedList<T extends object> extends Collection<T> {
  /** Puts objects before the member at `index`, moving any that are members already. The list must be loaded. */
  insert(index: number, ...members: readonly T[]): void {
    const holder = holderOf(this);
    const states = members.map((member) => checkMember(holder, member));
    if (!holder.members) throw notLoaded(holder);
    if (!holder.complete && !holder.exclusive) {
      const { label, key } = holder.relation;
      const remedy = holder.owner.tracker ? `await ${key}.load() first` : 'its object is in no Session, so use set()';
      throw new NotLoadedError(label, `What it shows may be out of date: ${remedy}.`);
    }
    const moving = new Set(states);
    const others = inPositionOrder(holder).filter((member) => !moving.has(member));
    if (checkWholeNumber('The index', index, 0) > others.length) {
      throw invalidValue(holder.relation.label, `has no position ${index}: the last one would be ${others.length}`);
    }
    for (const state of moving) addMember(holder, state);
    renumber(holder, [...others.slice(0, index), ...moving, ...others.slice(index)]);
  }

  override set(members: Iterable<T>): void {
    super.set(members);
    renumber(holderOf(this), holderOf(this).known);
  }
}
