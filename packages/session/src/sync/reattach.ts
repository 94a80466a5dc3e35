/** What a transaction that an object has left means for it, when it is used again. */
import { ArgumentError } from '@athanor/compiler';
import { holdersOf, MembersHolder, type EntityState } from '@athanor/core';
import { StaleDataError } from '../errors';
import type { Span, Undo } from '../state/journal';
import type { Store } from '../state/unit-of-work';
import { applyUndo, resetOwnLinks } from '../state/undo';

/** `clear()` lets go of objects for good, so one learns only now that its transaction was rolled back. */
export function catchUp(state: EntityState): void {
  if (!state.undo || state.tracker || !applyUndo(state)) return;
  if (state.status === 'persistent') state.status = 'detached';
  else resetOwnLinks(state);
}

/** Refuses an object that shows changes which no flush of `store` would write, and which the database may not have. */
export function checkReturning(store: Store, state: EntityState): void {
  const { name } = state.mapper;
  const span = (state.undo as Undo | undefined)?.span.outermost;
  if (span?.outcome === 'open' && span.wroteAt !== undefined && span !== store.journal.span.outermost) {
    throw new ArgumentError(
      'WRONG_SESSION',
      `This ${name} was written by another Session, whose transaction is still open. Commit or roll that back first.`,
    );
  }
  if (state.status === 'detached') checkRelationsHeld(state);
}

export function checkRelationsHeld(state: EntityState): void {
  for (const holder of holdersOf(state)) {
    if (!(holder instanceof MembersHolder) || !(holder.flushedIn as Span | undefined)?.undone) continue;
    throw new StaleDataError(
      `Changes to ${holder.relation.label} were rolled back after this object had left its Session. Read it again.`,
    );
  }
}
