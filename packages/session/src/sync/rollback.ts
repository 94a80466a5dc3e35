/** Makes memory follow a rollback of the database, for a `Session` that goes on. */
import type { EntityState } from '@athanor/core';
import { dropGone } from './bulk-rows';
import type { Context } from '../loading/context';
import { reload } from '../loading/by-key';
import { startLoad } from '../loading/readers';
import { undoChanges } from '../state/undo';

/**
 * The journal knows what objects were like before they changed. One that was first read after a write may show values that
 * have now been undone, so it is read again. Gives whether there was any.
 */
export async function undoAndReread(context: Context): Promise<boolean> {
  const { store, transaction } = context;
  const { journal } = store;
  const { wroteAt, outer } = journal.span;
  undoChanges(store);
  if (wroteAt === undefined) return false;
  const doubtful: EntityState[] = [];
  // Zero says that an object is stale, and not when it was read.
  store.identity.forEach((state) => void ((state.loadedAt >= wroteAt || state.loadedAt === 0) && doubtful.push(state)));
  if (doubtful.length === 0) return false;
  try {
    dropGone(store, await reload({ context, load: startLoad(context, { refresh: true }) }, doubtful));
  } catch (error) {
    // A rollback never fails, so they stay stale. The failed query may have aborted the transaction around a savepoint.
    if (outer) await transaction.undo(error);
  }
  if (outer) {
    // What was read holds outside the savepoint, which may yet be undone again.
    journal.keepSpan();
    journal.beginSpan();
  }
  store.expireAll();
  return true;
}
