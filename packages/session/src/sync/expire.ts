/** Drops the unflushed edits of objects and their relations, and makes them stale. */
import type { TableColumn } from '@athanor/compiler';
import {
  collectionOf,
  copyValue,
  oppositeOf,
  referenceOf,
  ReferenceState,
  relationsOf,
  undoMove,
  type CollectionState,
  type EntityState,
  type StoredState,
} from '@athanor/core';
import { editedColumns, showValue } from '../dirty/snapshots';
import { notPersistent } from '../errors';
import { cascaded } from '../state/graph';
import { markStale } from '../state/lifecycle';
import type { UnitOfWork } from '../state/unit-of-work';

/** The objects, and those that `refresh` cascades to. */
export function expiredAlong(unitOfWork: UnitOfWork, roots: readonly EntityState[], method: string): StoredState[] {
  const isPersistent = (state: EntityState): state is StoredState => unitOfWork.isPersistent(state);
  const outsider = roots.find((state) => !isPersistent(state));
  if (outsider) throw notPersistent(outsider, method);
  return [...cascaded(roots, 'refresh', isPersistent)].filter(isPersistent);
}

/** The edits that exist now, each with the step that drops it. A step spares an edit that has been made anew since. */
class EditsToDrop {
  /** Columns go first, and then the references that are derived from them. */
  readonly columnSteps: (() => void)[] = [];
  readonly relationSteps: (() => void)[] = [];

  constructor(private readonly unitOfWork: UnitOfWork) {}

  columns(state: StoredState, columns: readonly TableColumn[]): void {
    for (const column of columns) {
      const held = copyValue(column, state.read(column));
      this.columnSteps.push(() => {
        if (this.unitOfWork.isPersistent(state) && column.type.equals(state.read(column), held))
          showValue(state, column, state.snapshot[column.index]);
      });
    }
  }

  parent(reference: ReferenceState): void {
    const { edit, owner } = reference;
    if (!edit) return;
    this.relationSteps.push(() => {
      if (this.unitOfWork.isPersistent(owner) && reference.edit?.key === edit.key) undoMove(reference);
    });
  }

  /** New members stay linked, since they would otherwise be lost. */
  members(collection: CollectionState): void {
    const { owner, relation, revision, isReplaced } = collection;
    const { link, options, target } = relation;
    if (!link || !collection.hasEdits) return;
    const positions = options.position === undefined ? [] : [target.table.column(options.position)];
    if (isReplaced) this.columnSteps.push(() => collection.revision === revision && collection.setReplaced(false));
    for (const member of positions.length > 0 ? collection.members : []) {
      if (this.unitOfWork.isPersistent(member)) this.columns(member, positions);
    }
    for (const [member, edit] of collection.edits) {
      if (!member.snapshot) continue;
      if (link.kind === 'foreign' && this.unitOfWork.isPersistent(member)) {
        this.columns(member, [...link.foreignKey.columns, ...positions]);
        this.parent(referenceOf(member, link));
      }
      this.relationSteps.push(() => {
        if (collection.edits.get(member) !== edit) return;
        collection.setEdit(member, undefined);
        if (link.kind === 'through') dropLinkEdit(collectionOf(member, oppositeOf(relation)), owner);
      });
    }
  }
}

/** An end that was replaced unlinks whatever it has no edit for, so there the member is kept as the database has it. */
function dropLinkEdit(end: CollectionState, member: EntityState): void {
  if (!end.isReplaced) return end.setEdit(member, undefined);
  const isLinked = end.stores(member) || collectionOf(member, oppositeOf(end.relation)).stores(end.owner);
  end.setEdit(member, isLinked ? 'keep' : undefined);
}

/** Returns the function that expires the objects. It may be called later, and then leaves later edits alone. */
export function planExpire(unitOfWork: UnitOfWork, states: readonly StoredState[]): () => void {
  const edits = new EditsToDrop(unitOfWork);
  for (const state of states) {
    // An object that is being written is about to get another snapshot, from which any column may differ.
    edits.columns(state, state.operation ? state.mapper.table.columns : editedColumns(state));
    for (const relation of relationsOf(state)) {
      if (relation instanceof ReferenceState) edits.parent(relation);
      else edits.members(relation);
    }
  }
  return () => {
    for (const step of [...edits.columnSteps, ...edits.relationSteps]) step();
    for (const state of states) {
      markStale(state);
      for (const relation of relationsOf(state)) relation.markStale();
      unitOfWork.merges?.forget(state);
    }
    unitOfWork.revision++;
  };
}
