/** The contents of one relation on one object. `Ref` and `Collection` are views of these; `links.ts` changes them. */
import type { ForeignLink, Relation } from '../mapping/relation';
import type { EntityState } from './state';

/** The end that holds a foreign key. */
export class ParentHolder {
  /** Undefined when it is not known. It counts only while the object's key properties still agree with it. */
  target: EntityState | null | undefined;
  /** What the key properties held when `target` was recorded. */
  keyValues: readonly unknown[];
  /** Whether the program asked for the target, by loading or setting it. */
  loaded: boolean;
  /** Whether it has been set since the last flush. */
  assigned = false;
  /** Whether it was set to null after having a target. */
  orphaned = false;
  /** The tick at which a query last looked for the parent, and whether it found none: the row is hidden, or gone. */
  checkedAt = 0;
  missing = false;

  constructor(
    readonly owner: EntityState,
    readonly relation: Relation,
  ) {
    const { saved } = owner;
    const keyValues = (this.keyValues = relation.ownerColumns.map(({ index }) => saved?.[index]));
    this.target = keyValues.includes(null) || keyValues.includes(undefined) ? null : undefined;
    this.loaded = false;
  }

  get link(): ForeignLink {
    return this.relation.link as ForeignLink;
  }

  /** Notes the key properties as they are now. */
  record(target: EntityState | null | undefined): void {
    this.target = target;
    this.checkedAt = 0;
    this.missing = false;
    this.keyValues = this.relation.ownerColumns.map((column) => column.type.copy(this.owner.read(column)));
  }

  /** Takes a query's answer. A parent that it did not find is still the one that the key refers to. */
  found(target: EntityState | null, tick: number): void {
    if (target) this.target = target;
    this.checkedAt = tick;
    this.missing = !target;
  }

  /** False once the program has given the key properties another value than `target` has. */
  get agrees(): boolean {
    const { owner, target, keyValues } = this;
    const { ownerColumns, targetColumns } = this.relation;
    let changed = false;
    for (let index = 0; index < ownerColumns.length; index++) {
      const { type } = ownerColumns[index];
      const value = owner.read(ownerColumns[index]);
      // An incomplete key names no other parent: it is waiting for the target's, or for none.
      if (value === undefined || (value === null && target === null)) return true;
      if (!type.equals(value, keyValues[index]))
        changed ||= !target || !type.equals(value, target.read(targetColumns[index]));
    }
    return !changed;
  }
}

/** An unflushed change to one member: whether it is to be there, and whether the database has it, if that is known. */
export interface MemberChange {
  readonly present: boolean;
  readonly stored: boolean | undefined;
  /** Whether the relation showed it before the first change. */
  readonly shown?: boolean;
}

/** Every other end: a collection, the inverse of a one-to-one, or anything view-only. */
export class MembersHolder {
  /** Undefined until loaded. */
  members: Set<EntityState> | undefined;
  changes: Map<EntityState, MemberChange> | undefined = undefined;
  /** The tick at which `members` was read. Zero if they may be incomplete or out of date. */
  loadedAt = 0;
  /** Whether rows that are related in the database, but not among `members`, are to be unlinked by the next flush. */
  exclusive = false;
  /** Whether it has been set as a whole since the last flush. */
  assigned = false;
  /** For the `Session`: the span of work that last flushed a change which no object's columns show. */
  flushedIn: unknown = undefined;
  private view: readonly object[] | undefined = undefined;

  constructor(
    readonly owner: EntityState,
    readonly relation: Relation,
  ) {
    const startsEmpty = !owner.hydrated && (relation.link !== undefined || !owner.saved);
    this.members = startsEmpty ? new Set() : undefined;
  }

  /** Whether `members` can be trusted to be all that there are. */
  get complete(): boolean {
    const { saved, tracker } = this.owner;
    return !saved || (this.loadedAt > 0 && this.loadedAt >= (tracker?.freshSince ?? Infinity));
  }

  get objects(): readonly object[] | undefined {
    return this.members && (this.view ??= Object.freeze(Array.from(this.members, ({ entity }) => entity)));
  }

  /** The objects known to be in the relation, whether or not it is loaded. */
  get known(): EntityState[] {
    if (this.members) return [...this.members];
    return [...(this.changes ?? [])].filter(([, { present }]) => present).map(([member]) => member);
  }

  replace(members: Set<EntityState> | undefined): void {
    this.members = members;
    this.view = undefined;
  }

  /** Changes what is shown, and leaves nothing to flush. */
  show(member: EntityState, present: boolean): void {
    if (present) this.members?.add(member);
    else this.members?.delete(member);
    this.view = undefined;
  }

  /** Takes the members that a query found, with unflushed changes laid over them. */
  fill(found: Iterable<EntityState>, loadedAt: number): void {
    if (this.exclusive) return;
    this.replace(new Set(found));
    for (const [member, { present }] of this.changes ?? []) this.show(member, present);
    this.loadedAt = loadedAt;
  }
}

export type Holder = ParentHolder | MembersHolder;

export function holderOf(state: EntityState, relation: Relation): Holder {
  // An empty array would grow to room for 17.
  const holders = (state.holders ??= new Array(state.mapper.addedRelations.length));
  const isParent = relation.direction === 'up' && relation.link !== undefined;
  return (holders[relation.index] ??= isParent
    ? new ParentHolder(state, relation)
    : new MembersHolder(state, relation));
}

export function parentHolder(child: EntityState, link: ForeignLink): ParentHolder {
  return holderOf(child, link.up) as ParentHolder;
}

export function membersHolder(owner: EntityState, relation: Relation): MembersHolder {
  return holderOf(owner, relation) as MembersHolder;
}

/** The holders that exist so far. */
export function holdersOf(state: EntityState): Holder[] {
  const { holders = [] } = state;
  return holders.includes(undefined) ? holders.filter((holder) => holder !== undefined) : (holders.slice() as Holder[]);
}
