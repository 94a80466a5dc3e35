import type { TableColumn } from '@athanor/compiler';
import { instrument, stopListening, type EditListener } from './accessors';
import type { EntityState } from './state';

/** As for the dirty checker, an object keeps its plain properties through this many checks. */
const CHECKS_BEFORE_ACCESSORS = 100;
/** So few objects are always compared. */
const FEW = 32;

/**
 * Says which of many objects may have been edited. Comparing all of them for each question would make a loop quadratic,
 * so one that has been compared often is instrumented, and is left out until it reports an edit.
 */
export class EditWatch implements EditListener {
  /** Each with the number of times that it has been a suspect. */
  private readonly compared = new Map<EntityState, number>();
  private readonly instrumented = new Set<EntityState>();

  constructor(private readonly columnsOf: (state: EntityState) => readonly TableColumn[]) {}

  has(state: EntityState): boolean {
    return this.compared.has(state) || this.instrumented.has(state);
  }

  /** Starts watching the object, or makes it a suspect again. */
  edited(state: EntityState): void {
    this.instrumented.delete(state);
    this.compared.set(state, 0);
  }

  delete(state: EntityState): void {
    this.compared.delete(state);
    if (this.instrumented.delete(state)) stopListening(state, this);
  }

  clear(): void {
    for (const state of this.instrumented) this.delete(state);
    this.compared.clear();
  }

  /** Returns the objects for which `differs` holds. */
  check(differs: (state: EntityState) => boolean): EntityState[] {
    const found: EntityState[] = [];
    for (const [state, checks] of this.compared) {
      const isEdited = differs(state);
      if (isEdited) found.push(state);
      const isDue = checks >= CHECKS_BEFORE_ACCESSORS;
      if (!isEdited && isDue && this.instrument(state)) this.compared.delete(state);
      else this.compared.set(state, isEdited || isDue ? 0 : checks + 1);
    }
    return found;
  }

  private instrument(state: EntityState): boolean {
    const columns = this.columnsOf(state);
    if (this.compared.size + this.instrumented.size <= FEW) return false;
    // No accessor sees an edit in place through a reference that was taken earlier.
    if (columns.some(({ type }) => type.definition.mutable) || !instrument(state, columns, this)) return false;
    this.instrumented.add(state);
    return true;
  }
}
