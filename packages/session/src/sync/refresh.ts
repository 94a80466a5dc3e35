/** Brings objects that are already in the `Session` up to date, or completes them. */
import { isStored, ReferenceState, relationsOf, UNLOADED, type EntityState, type RelationState } from '@athanor/core';
import { notPersistent, StaleDataError } from '../errors';
import { groupByMapper, reload } from '../loading/by-key';
import { withLoad } from '../loading/call';
import type { Context } from '../loading/context';
import { loadRelations } from '../loading/relations';
import { expire } from './expire';

function checkFound(gone: readonly EntityState[]): void {
  if (gone.length > 0) throw new StaleDataError(`The row of this ${gone[0].mapper.name} no longer exists.`);
}

/** A parent that is at hand is left as it is, unless a filter may hide it by now. */
function needsReload(relation: RelationState): boolean {
  if (relation.relation.key === undefined) return false;
  if (!(relation instanceof ReferenceState)) return relation.isLoaded;
  const { isRequested, isMissing, parent } = relation;
  return isRequested && (parent === undefined || isMissing || relation.relation.target.hides);
}

/** Reads the rows again, and the relations that were loaded. */
export function refresh(context: Context, roots: readonly EntityState[]): Promise<void> {
  const states = expire(context.unitOfWork, roots, 'refresh()');
  return withLoad(context, {}, async (call) => {
    const gone = new Set<EntityState>(await reload(call, states));
    checkFound(roots.filter((root) => gone.has(root)));
    await loadRelations(call, states.flatMap(relationsOf).filter(needsReload));
  });
}

/** Loads columns and groups that were left out; all of them if none is named. */
export function undefer(context: Context, states: readonly EntityState[], names: readonly string[]): Promise<void> {
  return withLoad(context, {}, async (call) => {
    for (const [mapper, group] of groupByMapper(states)) {
      const also = names.length > 0 ? mapper.columnsNamed(names) : mapper.table.columns;
      const lacking = group
        .filter(isStored)
        .filter(({ snapshot }) => also.some(({ index }) => snapshot[index] === UNLOADED));
      const outsider = lacking.find((state) => !context.unitOfWork.holds(state));
      if (outsider) throw notPersistent(outsider, 'undefer()');
      checkFound(await reload(call, lacking, { also }));
    }
  });
}
