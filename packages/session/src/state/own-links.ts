/** An object that loses its row keeps its links, so that it can be added again. They become edits once more. */
import {
  copyKey,
  currentParent,
  ReferenceState,
  relationsOf,
  relationStateOf,
  type EntityState,
  type Row,
} from '@athanor/core';

/**
 * Call it while the object still has its row, since its parents are found by their keys. Given the `earlier` snapshot that
 * it is about to get back, it keeps only the parents that differ from that.
 */
export function keepLinks(state: EntityState, earlier?: Row): void {
  // A relation that was never loaded is empty from now on, and a rollback must be able to make it unloaded again.
  if (state.hydrated && !earlier) for (const relation of state.mapper.relations) relationStateOf(state, relation);
  for (const relation of relationsOf(state)) {
    if (relation instanceof ReferenceState) keepParent(relation, earlier);
    else if (!earlier) relation.keepAsEdits();
  }
}

function keepParent(reference: ReferenceState, earlier: Row | undefined): void {
  const parent = currentParent(reference);
  const { edit, key, relation } = reference;
  if (earlier && (edit || relation.ownerColumns.every(({ type, index }, at) => type.equals(key[at], earlier[index]))))
    return;
  reference.dropEdit();
  if (parent) reference.setEdit({ parent, key: reference.readKey(), assigned: true, orphaned: false });
  else if (parent === null) reference.request();
}

/** Makes the key properties mirror the parents' keys again, after those were given or taken back. */
export function recopyKeys(state: EntityState): void {
  for (const relation of relationsOf(state)) {
    if (!(relation instanceof ReferenceState)) continue;
    const { edit, link } = relation;
    if (!edit?.assigned || !edit.parent || relation.keyWasAssigned) continue;
    copyKey(state, link, edit.parent);
    relation.setEdit({ ...edit, key: relation.readKey() });
  }
}
