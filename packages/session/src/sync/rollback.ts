/** Makes memory follow a rollback of the database, and checks again what was read after the first change that it undid. */
import {
  currentParent,
  referenceOf,
  ReferenceState,
  sameRow,
  type EntityState,
  type RelationState,
  type UndoneLoad,
} from '@athanor/core';
import { groupBy } from '../group-by';
import { reload } from '../loading/by-key';
import { finishLoad, startLoad } from '../loading/call';
import type { Call, Context } from '../loading/context';
import { loadRelation, loadRelations } from '../loading/relations';
import { undoChanges } from '../state/undo';
import type { UnitOfWork } from '../state/unit-of-work';
import { dropGone } from './bulk-rows';

/** For a `Session` that goes on. Returns whether it sent any query. */
export async function undoAndReread(context: Context): Promise<boolean> {
  const { unitOfWork, transaction, gate } = context;
  const { objects, loads } = undoChanges(unitOfWork);
  const repeatable = loads.map(({ relation }) => relation).filter(needsQuery);
  if (objects.length + repeatable.length === 0) return false;
  // What is read now still depends on the scopes around this one.
  for (const state of objects) unitOfWork.journal.changedScope?.recordRead(state);
  const call = { context, load: startLoad(context, { refresh: true }) };
  try {
    // The signal that led to the rollback must not stop it.
    await gate.withSignal(undefined, async () => {
      dropGone(unitOfWork, await reload(call, objects));
      await loadAgain(call, repeatable);
      await finishLoad(call);
    });
  } catch (error) {
    // A rollback never fails, so they stay stale. The failed query may have aborted the transaction around a savepoint.
    for (const load of loads) if (needsQuery(load.relation)) showAsFound(load);
    if (unitOfWork.journal.scope.outer) await transaction.rollBackInnermost(error);
  }
  unitOfWork.markAllStale();
  return true;
}

/** Each relation is loaded under the filters that it had. What a query's own join filled cannot be asked for alone. */
async function loadAgain(call: Call, relations: readonly RelationState[]): Promise<void> {
  const held = relations.filter(({ owner }) => call.context.unitOfWork.holds(owner));
  const plain: RelationState[] = [];
  for (const [query, group] of groupBy(held, ({ loadedBy }) => loadedBy)) {
    if (query?.loadedAt !== 0) group.forEach((relation) => plain.push(relation));
    else if (!query.plan.from) {
      const { params, unfiltered, plan } = query;
      const owners = group.map(({ owner }) => owner);
      await loadRelation({ ...call, params, unfiltered }, owners, { ...plan, children: [] });
    }
  }
  await loadRelations(call, plain);
}

function needsQuery(relation: RelationState): boolean {
  if (relation.relation.key === undefined) return false;
  if (!(relation instanceof ReferenceState)) return !relation.isLoaded && relation.loadedBy !== undefined;
  return !relation.isRequested || relation.storedParent === undefined;
}

/** For a `Session` that is about to close, and so sends no query. */
export function undoBeforeClosing(unitOfWork: UnitOfWork): void {
  undoChanges(unitOfWork).loads.forEach(showAsFound);
}

/** Like a column that cannot be read again, the relation shows what it had, less the members known not to belong there. */
function showAsFound({ relation, found }: UndoneLoad): void {
  const { link } = relation.relation;
  const belongs = (member: EntityState): boolean =>
    link?.kind !== 'foreign' || sameRow(currentParent(referenceOf(member, link)), relation.owner);
  const stored = found.filter(({ snapshot }) => snapshot);
  if (!(relation instanceof ReferenceState)) relation.fill(stored.filter(belongs));
  else if (found.length === 0 || relation.storedParent === found[0]) relation.fill(relation.key, stored[0] ?? null);
}
