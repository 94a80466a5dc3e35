/** Makes memory follow a rollback of the database, and checks again what was read after the first change that it undid. */
import { currentParent, referenceOf, ReferenceState, sameRow, type EntityState, type UndoneLoad } from '@athanor/core';
import { reload } from '../loading/by-key';
import { startLoad } from '../loading/call';
import type { Context } from '../loading/context';
import { loadRelations } from '../loading/relations';
import { undoChanges } from '../state/undo';
import type { UnitOfWork } from '../state/unit-of-work';
import { dropGone } from './bulk-rows';

/** For a `Session` that goes on. Returns whether it sent any query. */
export async function undoAndReread(context: Context): Promise<boolean> {
  const { unitOfWork, transaction, gate } = context;
  const { objects, loads } = undoChanges(unitOfWork);
  const repeatable = loads.filter(({ relation, wasWhole }) => wasWhole && needsQuery(relation));
  if (objects.length + repeatable.length === 0) return false;
  // What is read now still depends on the scopes around this one.
  for (const state of objects) unitOfWork.journal.changedScope?.recordRead(state);
  const call = { context, load: startLoad(context, { refresh: true }) };
  try {
    // The signal that led to the rollback must not stop it.
    await gate.withSignal(undefined, async () => {
      dropGone(unitOfWork, await reload(call, objects));
      const relations = repeatable.map(({ relation }) => relation).filter(({ owner }) => unitOfWork.holds(owner));
      await loadRelations(call, relations);
    });
  } catch (error) {
    // A rollback never fails, so they stay stale. The failed query may have aborted the transaction around a savepoint.
    if (unitOfWork.journal.scope.outer) await transaction.rollBackInnermost(error);
  }
  unitOfWork.markAllStale();
  return true;
}

function needsQuery(relation: UndoneLoad['relation']): boolean {
  if (relation.relation.key === undefined) return false;
  if (!(relation instanceof ReferenceState)) return !relation.isLoaded;
  return !relation.isRequested || relation.storedParent === undefined;
}

/**
 * For a `Session` that is about to close, and so sends no query. Its objects go on showing what they had loaded, like their
 * columns, less the members that are known not to belong there.
 */
export function undoBeforeClosing(unitOfWork: UnitOfWork): void {
  for (const { relation, found } of undoChanges(unitOfWork).loads) {
    const { owner } = relation;
    const { link } = relation.relation;
    const belongs = (member: EntityState): boolean =>
      link?.kind !== 'foreign' || sameRow(currentParent(referenceOf(member, link)) ?? undefined, owner);
    const stored = found.filter(({ snapshot }) => snapshot);
    if (!(relation instanceof ReferenceState)) relation.fill(stored.filter(belongs), 0);
    else if (found.length === 0 || relation.storedParent === found[0])
      relation.fill(relation.key, stored[0] ?? null, 0);
  }
}
