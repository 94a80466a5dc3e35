import { isFiltered, type Relation } from '../mapping/relation';
import { RelationBase, type RelationQuery } from './relation-base';
import { RowMap } from './row-map';
import type { EntityState, UndoScope } from './state';

/** `append` puts a member last. `keep` leaves it in the place that it may already have. */
export type MemberEdit = 'append' | 'keep' | 'remove';

/** An index of members. It is told of each one that may have joined, and must check that those it finds are still there. */
export interface MemberIndex {
  add(member: EntityState): void;
  dispose(): void;
}

const NO_EDITS: ReadonlyMap<EntityState, MemberEdit> = new Map();

/** Every end of a relation that holds no foreign key: a collection, the inverse of a one-to-one, or anything view-only. */
export class CollectionState extends RelationBase {
  /** For a keyed collection. */
  index: MemberIndex | undefined = undefined;
  /** For an ordered list: whether the stored members are known to have the positions 0, 1, 2 and so on. */
  numbered = false;
  /** The members that the database has, each with its rank in their order. Undefined until loaded. */
  private stored: RowMap<number> | undefined;
  private nextRank = 0;
  /** Whether a rollback has put back a member that belongs before others. */
  private unsorted = false;
  private pending: RowMap<MemberEdit> | undefined = undefined;
  /** The objects that were removed though they did not seem to be members. Each also has a `remove` edit. */
  private unconfirmed: Set<EntityState> | undefined = undefined;
  private replaced = false;
  private view: readonly object[] | undefined = undefined;
  private lastUnrepeatable: UndoScope | undefined = undefined;

  constructor(owner: EntityState, relation: Relation) {
    super(owner, relation);
    const startsEmpty = !owner.hydrated && (relation.link !== undefined || !owner.snapshot);
    this.stored = startsEmpty ? new RowMap() : undefined;
  }

  get edits(): ReadonlyMap<EntityState, MemberEdit> {
    return this.pending ?? NO_EDITS;
  }

  get unconfirmedRemovals(): EntityState[] {
    return [...(this.unconfirmed ?? [])];
  }

  get hasEdits(): boolean {
    return this.replaced || this.edits.size > 0;
  }

  /** Whether it was set as a whole, so that the next flush unlinks every member that has no edit. */
  get isReplaced(): boolean {
    return this.replaced;
  }

  get isLoaded(): boolean {
    return this.stored !== undefined || this.replaced;
  }

  /** Whether the stored members were all loaded, and are not stale. */
  get isComplete(): boolean {
    const { snapshot, unitOfWork } = this.owner;
    return !snapshot || (this.isFresh && this.loadedAt >= (unitOfWork?.expungedAt(this.relation.target) ?? 0));
  }

  /** Whether only the database can say who the members are after a write. */
  get isComputed(): boolean {
    return !this.relation.link || isFiltered(this.relation);
  }

  /** Whether a query would find just the stored members. */
  get isCurrent(): boolean {
    return !this.owner.snapshot || (this.isComplete && !(this.isComputed && this.predatesWrite));
  }

  /** Whether a stored member may fail a condition by now. Those of an unfiltered query were not asked to pass it. */
  get mayShowExcluded(): boolean {
    return isFiltered(this.relation) && !this.isCurrent && this.query?.unfiltered === undefined;
  }

  /** The latest scope that flushed an edit which no member's columns show: a link row, or a member that left. */
  get unrepeatableIn(): UndoScope | undefined {
    return this.lastUnrepeatable;
  }

  get storedCount(): number {
    return this.stored?.size ?? 0;
  }

  get storedMembers(): EntityState[] {
    const { stored } = this;
    if (!stored) return [];
    if (this.unsorted) {
      const sorted = [...stored].sort(([, a], [, b]) => a - b);
      stored.clear();
      for (const [member, rank] of sorted) stored.set(member, rank);
      this.unsorted = false;
    }
    return [...stored.keys()];
  }

  /** The stored members with the edits laid over them. If it is not loaded, those that were added. */
  get members(): EntityState[] {
    const { pending } = this;
    const stored = this.replaced ? [] : this.storedMembers;
    if (!pending?.size) return stored;
    const members: EntityState[] = [];
    for (const member of stored) {
      const edited = pending.find(member);
      if (!edited || pending.get(edited) === 'keep') members.push(edited ?? member);
    }
    for (const [member, edit] of pending) {
      if (edit === 'append' || (edit === 'keep' && (this.replaced || !this.stores(member)))) members.push(member);
    }
    return members;
  }

  /** What the program sees. Undefined if it is not loaded. */
  get objects(): readonly object[] | undefined {
    if (!this.isLoaded) return undefined;
    this.view ??= Object.freeze(this.members.map(({ entity }) => entity));
    return this.view;
  }

  editOf(member: EntityState): MemberEdit | undefined {
    const edited = this.pending?.find(member);
    return edited && this.edits.get(edited);
  }

  stores(member: EntityState): boolean {
    return this.stored?.find(member) !== undefined;
  }

  shows(member: EntityState): boolean {
    const edit = this.editOf(member);
    return edit ? edit !== 'remove' : !this.replaced && this.stores(member);
  }

  /** Whether the database links the member. Undefined if that is not known, as when a filter may be hiding it. */
  isLinked(member: EntityState): boolean | undefined {
    if (!this.owner.snapshot || !member.snapshot) return false;
    if (!this.isComplete) return undefined;
    if (this.stores(member)) return true;
    return isFiltered(this.relation) ? undefined : false;
  }

  /** Records an edit, or takes one back. A member that has been added already keeps its place. */
  setEdit(member: EntityState, edit: MemberEdit | undefined): void {
    const edited = this.pending?.find(member);
    const earlier = edited && this.edits.get(edited);
    const isAddedAgain = edited === member && earlier !== 'remove' && edit !== 'remove' && edit !== undefined;
    if (isAddedAgain || (edit === earlier && (edited ?? member) === member)) return;
    this.willEdit();
    this.pending ??= new RowMap();
    if (edited) {
      this.pending.delete(edited);
      this.unconfirmed?.delete(edited);
    }
    if (edit) this.pending.set(member, edit);
    this.changed(member);
  }

  /** Records the removal of a stale object whose row may be a member, which the flush finds out. */
  removeIfStored(member: EntityState): void {
    this.setEdit(member, 'remove');
    (this.unconfirmed ??= new Set()).add(member);
  }

  removesIfStored(member: EntityState): boolean {
    const edited = this.unconfirmed && this.pending?.find(member);
    return edited !== undefined && this.unconfirmed?.has(edited) === true;
  }

  /** Puts the members, which must be all that it shows, in this order. */
  reorder(members: readonly EntityState[]): void {
    let at = 0;
    for (const [member, edit] of this.edits) if (edit === 'append' && member === members[at]) at++;
    if (at === members.length && at === this.edits.size) return;
    for (const member of members) {
      this.setEdit(member, undefined);
      this.setEdit(member, 'append');
    }
  }

  /** While it is replaced, it shows only the members that were added. */
  setReplaced(replaced: boolean): void {
    if (replaced === this.replaced) return;
    this.willEdit();
    this.replaced = replaced;
    this.changedWhole();
  }

  dropEdits(): void {
    for (const member of this.edits.keys()) this.changed(member);
    if (this.replaced) this.changedWhole();
    this.pending = undefined;
    this.unconfirmed = undefined;
    this.replaced = false;
  }

  /** Makes the edits part of the stored side, as a flush sets out to write them. `skips` names the members it deletes. */
  applyEdits(skips: (member: EntityState) => boolean): void {
    const { edits } = this;
    if (this.owner.snapshot && [...edits].some(([member, edit]) => this.isUnrepeatable(member, edit)))
      this.noteUnrepeatable();
    if (this.replaced) this.replaceStored(new RowMap());
    let hasGap = false;
    for (const [member, edit] of edits) {
      const isSkipped = edit !== 'remove' && skips(member);
      if (edit !== 'keep' || isSkipped) this.unstore(member);
      if (edit !== 'remove' && !isSkipped) this.store(member);
      hasGap ||= isSkipped;
    }
    this.pending = undefined;
    this.unconfirmed = undefined;
    this.replaced = false;
    this.numbered = !hasGap;
    this.view = undefined;
  }

  /** Notes that the database has the member. */
  store(member: EntityState): void {
    const { stored } = this;
    if (!stored || stored.has(member)) return;
    const twin = stored.find(member);
    const rank = twin && stored.get(twin);
    if (twin) this.unstore(twin);
    const { numbered } = this;
    this.journal('part', () => {
      this.setRank(stored, member, undefined);
      this.numbered = numbered;
    });
    this.setRank(stored, member, rank ?? this.nextRank++);
  }

  /** Notes that the database does not have the member. */
  unstore(state: EntityState): void {
    const { stored } = this;
    const member = stored?.find(state);
    if (!stored || !member) return;
    const rank = stored.get(member);
    this.journal('part', () => this.setRank(stored, member, rank));
    this.setRank(stored, member, undefined);
  }

  /** Takes the members that a query found. */
  fill(found: Iterable<EntityState>, query?: RelationQuery): void {
    const stored = new RowMap<number>();
    for (const member of found) stored.set(member, this.nextRank++);
    this.replaceStored(stored);
    this.noteAnswer(query);
  }

  /** For an owner that has just been inserted: no row can be linked to it that it does not know of. */
  markComplete(loadedAt: number): void {
    if (this.stored && this.relation.link) this.loadedAt = loadedAt;
  }

  /** For an owner that is losing its row: its members become edits, which a later insert writes. */
  keepAsEdits(): void {
    const members = this.relation.link ? this.members : [];
    this.dropEdits();
    this.replaceStored(new RowMap());
    this.reorder(members);
    this.noteAnswer(undefined);
    this.lastUnrepeatable = undefined;
  }

  unload(): void {
    this.stored = undefined;
    this.loadedAt = 0;
    if (this.lastUnrepeatable?.undone) this.lastUnrepeatable = undefined;
    this.changedWhole();
  }

  private setRank(stored: RowMap<number>, member: EntityState, rank: number | undefined): void {
    if (rank === undefined) stored.delete(member);
    else stored.set(member, rank);
    if (rank !== undefined && rank < this.nextRank - 1) this.unsorted = true;
    this.numbered = false;
    this.changed(member);
  }

  private replaceStored(stored: RowMap<number>): void {
    const before = this.stored;
    this.journal('all', () => {
      const found = before ? undefined : this.storedMembers;
      this.stored = before;
      this.unsorted = true;
      this.changedWhole();
      return found && { relation: this, found };
    });
    this.stored = stored;
    this.changedWhole();
  }

  private isUnrepeatable(member: EntityState, edit: MemberEdit): boolean {
    if (edit === 'remove') return this.isLinked(member) !== false;
    return this.relation.link?.kind === 'through' && this.isLinked(member) !== true;
  }

  private noteUnrepeatable(): void {
    const before = this.lastUnrepeatable;
    const scope = this.owner.unitOfWork?.undoScopeFor(this.owner);
    if (!scope || scope === before) return;
    scope.recordRelation(this, () => {
      this.lastUnrepeatable = before;
    });
    this.lastUnrepeatable = scope;
  }

  private changed(member: EntityState): void {
    this.view = undefined;
    this.index?.add(member);
  }

  private changedWhole(): void {
    this.view = undefined;
    this.numbered = false;
    this.index?.dispose();
    this.index = undefined;
  }
}
