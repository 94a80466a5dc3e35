/** Whether detached objects have brought in changes that a rollback drops, and that a retry would not make again. */
import { holdersOf, ParentHolder, type EntityState, type Holder } from '@athanor/core';
import { editedColumns } from '../dirty/snapshots';

export class Intake {
  private changed = false;
  /** New objects that are here only because a detached one leads to them. They are counted, so that none is held. */
  private readonly carried = new WeakSet<EntityState>();
  private carriedCount = 0;

  get tookChanges(): boolean {
    return this.changed || this.carriedCount > 0;
  }

  /** Whether adding an object that is here already can change the answer. */
  get carriesAny(): boolean {
    return this.carriedCount > 0;
  }

  /**
   * Call it before a detached object is attached. A link to an object of the `Session`, or to a new one that the program
   * adds itself, is no loss: a retry makes it again from that end.
   */
  note(state: EntityState, isHere: (other: EntityState) => boolean): void {
    const isLost = (holder: Holder): boolean => {
      if (holder.assigned || holder instanceof ParentHolder) return holder.assigned;
      // Linking a one-to-one from its other end makes it exclusive too.
      if (holder.exclusive && (holder.relation.many || !holder.changes?.size)) return true;
      return [...(holder.changes ?? [])].some(([member, { present }]) => {
        if (!present || isHere(member)) return !present;
        if (member.saved) return true;
        this.carry(member);
        return false;
      });
    };
    this.changed ||= editedColumns(state).length > 0 || holdersOf(state).some(isLost);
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
