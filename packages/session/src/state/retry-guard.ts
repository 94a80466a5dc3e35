import { ReferenceState, relationsOf, type EntityState, type RelationState, type StoredState } from '@athanor/core';
import { editedColumns } from '../dirty/snapshots';

/** Notices when detached objects bring in edits. A rollback drops those, and running the function again would not redo them. */
export class RetryGuard {
  private edited = false;
  /** New objects that are here only because a detached one leads to them. They are counted, so that none is held. */
  private readonly carried = new WeakSet<EntityState>();
  private carriedCount = 0;

  get tookChanges(): boolean {
    return this.edited || this.carriedCount > 0;
  }

  /**
   * Call it before a detached object is attached. A link to an object of the `Session`, or to a new one that the program
   * adds itself, is no loss: a retry makes it again from that end.
   */
  note(state: StoredState, isHere: (other: EntityState) => boolean): void {
    const isLost = (relation: RelationState): boolean => {
      if (relation instanceof ReferenceState) return relation.edit?.assigned === true;
      // Linking a one-to-one from its other end replaces it too.
      if (relation.isReplaced && (relation.relation.many || relation.edits.size === 0)) return true;
      return [...relation.edits].some(([member, edit]) => {
        if (edit === 'remove') return member.snapshot !== undefined;
        if (isHere(member)) return false;
        if (!member.snapshot) this.carry(member);
        return member.snapshot !== undefined;
      });
    };
    this.edited ||= editedColumns(state).length > 0 || relationsOf(state).some(isLost);
  }

  /** The program has added this object itself, or through other new ones. */
  claim(state: EntityState): void {
    if (this.carried.delete(state)) this.carriedCount--;
  }

  private carry(state: EntityState): void {
    if (this.carried.has(state)) return;
    this.carried.add(state);
    this.carriedCount++;
  }
}
