import type { TableColumn } from '@athanor/compiler';
import type { ForeignLink, Relation } from '../mapping/relation';
import { instrument, stopListening, type EditListener } from './accessors';
import { RelationBase, type RelationQuery } from './relation-base';
import { sameRow } from './row-map';
import { copyValue, isStale, valuesAt, type EntityState, type Row } from './state';

/** Null when there is no parent, and undefined when there is one that is not at hand. */
export type Parent = EntityState | null | undefined;

/** An unflushed change of parent. */
export interface ReferenceEdit {
  readonly parent: Parent;
  /** What the key properties held when it was made. */
  readonly key: Row;
  /** True if the program named the object, and false if it assigned the key properties. */
  readonly assigned: boolean;
  /** Whether it took a parent away and gave none. */
  readonly orphaned: boolean;
  /** For a child that was removed from a collection: what its snapshot said. The flush cancels the edit if that is untrue. */
  readonly stillApplies?: () => boolean;
}

/** The parent that a key is known to lead to. Null if a query found none: the row is hidden, or gone. */
interface Answer {
  readonly key: Row;
  readonly parent: EntityState | null;
  /** Whether the parent had exactly that key, and not one that a collation matched. */
  readonly wasExact: boolean;
}

function sameKey(columns: readonly TableColumn[], a: Row, b: Row): boolean {
  return columns.every(({ type }, at) => type.equals(a[at], b[at]));
}

/** Whether a foreign key holds exactly the values that the parent's row has. */
function refersTo({ foreignKey }: ForeignLink, key: Row, { snapshot }: EntityState): boolean {
  if (!snapshot) return false;
  return foreignKey.targetColumns.every(({ type, index }, at) => type.equals(key[at], snapshot[index]));
}

/** The end of a relation that holds the foreign key. Its parent is derived from that key wherever it can be. */
export class ReferenceState extends RelationBase implements EditListener {
  /** Whether the program has asked for the parent, by loading or setting it. */
  private requested = false;
  private answer: Answer | undefined = undefined;
  private pending: ReferenceEdit | undefined = undefined;
  /** The edit that a running flush is writing. */
  private flushing: ReferenceEdit | undefined = undefined;
  /** The key columns whose setters it listens to, and whether one has been called. */
  private listensTo: readonly TableColumn[] | undefined = undefined;
  private setterWasCalled = false;

  constructor(
    owner: EntityState,
    relation: Relation,
    readonly link: ForeignLink,
  ) {
    super(owner, relation);
  }

  get edit(): ReferenceEdit | undefined {
    return this.pending;
  }

  get hasEdits(): boolean {
    return this.pending !== undefined;
  }

  /** Whether a parent was set whose key the snapshot has already, so that no column shows the edit. */
  get repeatsKey(): boolean {
    const { pending } = this;
    return (
      pending?.assigned === true &&
      !pending.orphaned &&
      sameKey(this.relation.ownerColumns, pending.key, this.storedKey)
    );
  }

  get isRequested(): boolean {
    return this.requested;
  }

  /** The foreign key of `parent`. */
  get key(): Row {
    return this.pending?.key ?? this.storedKey;
  }

  /** The parent as of the last edit that was noticed. `currentParent` also notices a key that was assigned since. */
  get parent(): Parent {
    return this.pending ? this.pending.parent : this.storedParent;
  }

  /** The parent that the owner's row has in the database. */
  get storedParent(): Parent {
    const key = this.storedKey;
    const parent = this.lookUp(key);
    // It is remembered so that it can still be shown once either object has left the Session.
    if (parent && parent !== this.answerFor(key)?.parent && !this.isMissing) this.remember(key, parent);
    return parent;
  }

  /** Whether a query looked for the parent and found none. */
  get isMissing(): boolean {
    return this.answer?.parent === null && !this.pending?.assigned && this.answerFor(this.key) !== undefined;
  }

  /** Whether a query's answer for the present key still holds. */
  get isAnswered(): boolean {
    return this.isFresh && !this.predatesWrite && this.answerFor(this.key) !== undefined;
  }

  /** Whether the program has given the key properties a value that does not name `parent`. */
  get keyWasAssigned(): boolean {
    if (this.setterWasCalled) return true;
    const { owner, pending } = this;
    const { ownerColumns, targetColumns } = this.relation;
    let differs = false;
    for (let at = 0; at < ownerColumns.length; at++) {
      const column = ownerColumns[at];
      const value = owner.read(column);
      // An incomplete key names no other parent: it is waiting for the parent's key, or there is none.
      if (value === undefined || (value === null && this.parent === null)) return false;
      if (column.type.equals(value, pending ? pending.key[at] : owner.snapshot?.[column.index])) continue;
      const { parent } = this;
      differs ||= !parent || !column.type.equals(value, parent.read(targetColumns[at]));
    }
    return differs;
  }

  /** Whether the owner's row refers to this object's, which need not be in its `Session`. */
  isStoredUnder(parent: EntityState): boolean {
    const stored = this.storedParent;
    return stored === undefined ? refersTo(this.link, this.storedKey, parent) : sameRow(stored, parent);
  }

  /** The key properties as they are now. */
  readKey(): Row {
    return this.relation.ownerColumns.map((column) => copyValue(column, this.owner.read(column)));
  }

  /** The `Session`'s object for the row that a key refers to or, failing that, the one that it last led to. */
  lookUp(key: Row): Parent {
    if (key.includes(null)) return null;
    const { unitOfWork } = this.owner;
    const answer = this.answerFor(key);
    const known = answer?.parent ?? undefined;
    if (!unitOfWork) return known;
    if (known?.unitOfWork === unitOfWork && !known.deleted) {
      if (refersTo(this.link, key, known)) return known;
      // The parent has another key by now, and an owner whose row is up to date has not followed it.
      const isUpToDate = this.owner.status === 'persistent' && !isStale(this.owner);
      if (answer?.wasExact && known.snapshot && isUpToDate) return unitOfWork.findParent(this.link, key);
    }
    if (this.relation.ownerColumns.some(({ type }, at) => type.definition.check(key[at]))) return undefined;
    // A collation may have matched a parent whose key is spelled differently.
    return unitOfWork.findParent(this.link, key) ?? (known?.snapshot && (unitOfWork.findRow(known) ?? known));
  }

  setEdit(edit: ReferenceEdit): void {
    this.stopListening();
    this.willEdit();
    this.pending = edit;
    if (edit.assigned) this.requested = true;
  }

  /** A key that cannot be NULL still names the old parent after an unlink. Only a setter can see it being assigned again. */
  listenToKey(columns: readonly TableColumn[]): void {
    if (instrument(this.owner, columns, this)) this.listensTo = columns;
  }

  edited(_: EntityState, column?: TableColumn): void {
    if (column && this.listensTo?.includes(column)) this.setterWasCalled = true;
    else if (this.listensTo) this.listenToKey(this.listensTo);
  }

  dropEdit(): void {
    this.stopListening();
    this.pending = undefined;
    this.flushing = undefined;
  }

  /** Drops the edit, unless a flush is writing it. Returns whether there was one to drop. */
  dropUnsentEdit(): boolean {
    if (this.pending === this.flushing) return false;
    this.stopListening();
    this.pending = this.flushing;
    return true;
  }

  request(): void {
    this.requested = true;
  }

  /** Takes what a query found for a key. */
  fill(key: Row, parent: EntityState | null, query?: RelationQuery): void {
    if (!this.requested || this.answerFor(key)?.parent !== parent) this.remember(key, parent);
    this.noteAnswer(query);
    this.requested = true;
  }

  unload(): void {
    this.answer = undefined;
    this.loadedAt = 0;
    if (this.relation.target.hides) this.requested = false;
  }

  /** Whether a flush is writing a move that the parent's collections were told of. */
  get isFlushingMove(): boolean {
    return this.flushing?.assigned === true;
  }

  /** Notes which edit a flush is about to write, so that a later one can be told from it. */
  beginFlush(): void {
    this.flushing = this.pending;
  }

  /** Call it once the owner has its new snapshot. An edit that was made during the flush stays. */
  endFlush(): void {
    const written = this.flushing?.parent;
    const key = this.storedKey;
    if (written && refersTo(this.link, key, written)) this.remember(key, written);
    if (this.pending === this.flushing) this.dropEdit();
    this.flushing = undefined;
  }

  private stopListening(): void {
    if (this.listensTo) stopListening(this.owner, this);
    this.listensTo = undefined;
    this.setterWasCalled = false;
  }

  private get storedKey(): Row {
    const { snapshot } = this.owner;
    const { ownerColumns } = this.relation;
    return snapshot ? valuesAt(snapshot, ownerColumns) : ownerColumns.map(() => null);
  }

  private answerFor(key: Row): Answer | undefined {
    const { answer } = this;
    return answer && sameKey(this.relation.ownerColumns, answer.key, key) ? answer : undefined;
  }

  private remember(key: Row, found: EntityState | null): void {
    const { answer: before, requested } = this;
    this.journal('all', () => {
      const parent = this.answer?.parent;
      const isUndone = this.requested && !(requested && before);
      this.answer = before;
      if (!isUndone) return undefined;
      // Without a query's answer, the key alone does not say whether a filter hides the parent.
      if (this.relation.target.hides) this.requested = false;
      return { relation: this, found: parent ? [parent] : [] };
    });
    this.answer = { key, parent: found, wasExact: found !== null && refersTo(this.link, key, found) };
    this.loadedAt = 0;
  }
}
