import type { TableColumn } from '@athanor/compiler';
import { instrument, stopListening, type EditListener } from './accessors';
import type { EntityState } from './state';

/** Instrumenting an object costs about as much as this many comparisons. */
const CHECKS_BEFORE_ACCESSORS = 25;
/** So few objects are always compared. */
const FEW = 32;

/**
 * Says which of many objects may have been edited. Comparing all of them for each question would make a loop quadratic,
 * so one that has been compared often is instrumented, and is left out until it reports an edit.
 */
export class EditWatch implements EditListener {
  /** Each with the number of the check at which it is due for accessors. */
  private readonly compared = new Map<EntityState, number>();
  private readonly instrumented = new Set<EntityState>();
  private checks = 0;

  constructor(private readonly columnsOf: (state: EntityState) => readonly TableColumn[]) {}

  has(state: EntityState): boolean {
    return this.compared.has(state) || this.instrumented.has(state);
  }

  /** Starts watching the object, or has it compared again. */
  edited(state: EntityState): void {
    this.instrumented.delete(state);
    this.compared.set(state, this.checks + CHECKS_BEFORE_ACCESSORS);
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
    this.checks++;
    this.compared.forEach((due, state) => {
      if (differs(state)) found.push(state);
      else if (this.checks < due) return;
      else if (this.instrument(state)) this.compared.delete(state);
      else this.edited(state);
    });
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
