import type { Table, TypeSystem } from '@athanor/compiler';
import {
  isStored,
  MappedTable,
  ReferenceState,
  relationsOf,
  type EntityState,
  type Mapper,
  type RelationState,
} from '@athanor/core';
import { showValue } from '../dirty/snapshots';
import { applyRowChanges } from '../state/lifecycle';
import { dropPending } from '../state/membership';
import type { UnitOfWork } from '../state/unit-of-work';
import { hasRelations } from './collect';
import { isOrphan } from './deletions';
import { KeyChanges } from './key-changes';
import type { Operation, RowOperation } from './operation';
import { planLinks } from './plan-links';
import { RowPlanner } from './plan-rows';
import type { Changes } from './prepare';
import { schedule } from './schedule';
import { tableOperations } from './table-rows';

/**
 * What a flush is going to write. Making it captures every value and takes over every edit, so from then on the program is
 * free to edit again. If it cannot be made, nothing has changed, and the program can put its mistake right.
 */
export class FlushPlan {
  /** Each step is of one kind and one table. */
  readonly steps: (readonly Operation[])[];
  readonly keyChanges: KeyChanges;
  private readonly planner: RowPlanner;
  /** The objects that are deleted, or never inserted, for having lost their parent. */
  private readonly orphans: readonly EntityState[];

  constructor(
    private readonly unitOfWork: UnitOfWork,
    dialectOf: (table: Table) => TypeSystem,
    { changed, deletions }: Changes,
  ) {
    const { pending, dirtyRelations } = unitOfWork;
    this.planner = new RowPlanner(dialectOf, deletions);
    this.keyChanges = new KeyChanges(unitOfWork);
    let edited: RelationState[];
    try {
      this.planner.plan(pending.all, changed);
      edited = pending.ifAny(hasRelations).flatMap(relationsOf);
      for (const relation of dirtyRelations) if (unitOfWork.isPersistent(relation.owner)) edited.push(relation);
      const links = planLinks(unitOfWork, edited, deletions);
      const operations: Operation[] = links.length > 0 ? [...this.planner.writing, ...links] : this.planner.writing;
      const onlyInserts = changed.length + deletions.deletes.size + links.length === 0;
      const needsNoOrder = onlyInserts && areIndependent(this.planner.mappers);
      this.steps = needsNoOrder ? [operations] : schedule(tableOperations(operations, dialectOf));
    } catch (error) {
      this.release();
      throw error;
    }
    this.orphans = [...deletions.deletes].filter(isOrphan);
    this.takeOver(edited, deletions.deletes);
  }

  /** One for each object that the flush concerns. */
  get operations(): readonly RowOperation[] {
    const { followers } = this.keyChanges;
    return followers.length > 0 ? this.planner.operations.concat(followers) : this.planner.operations;
  }

  /** Whether any object that it writes is of such a class. */
  concerns(test: (mapper: Mapper) => boolean): boolean {
    return this.keyChanges.followers.some(({ state }) => test(state.mapper)) || this.planner.mappers.some(test);
  }

  /** Call it when the writes have ended, well or badly. */
  release(): void {
    const { operations } = this;
    for (let at = 0; at < operations.length; at++) operations[at].state.operation = undefined;
    this.unitOfWork.isWriting = false;
  }

  /** Brings the objects in line with their rows, once every step has been written and the plan is released. */
  finish(): void {
    const { unitOfWork, operations } = this;
    const { dirtyRelations, pending, orphans, journal } = unitOfWork;
    for (let at = 0; at < operations.length; at++) showGenerated(operations[at]);
    applyRowChanges(unitOfWork, operations);
    if (pending.size === 0) pending.clear();
    for (const relation of dirtyRelations)
      if (!relation.hasEdits || !unitOfWork.holds(relation.owner)) dirtyRelations.delete(relation);
    for (const state of this.orphans) orphans.remember(state, journal.scope);
  }

  private takeOver(edited: readonly RelationState[], deletes: ReadonlySet<EntityState>): void {
    const { unitOfWork } = this;
    const isDeleted = (state: EntityState): boolean => deletes.has(state);
    unitOfWork.isWriting = true;
    unitOfWork.pinned.clear();
    // The stored side of relations changes from here on, and a failed flush must undo that.
    if (this.steps.length > 0) unitOfWork.journal.noteChange();
    for (const relation of edited) {
      if (relation instanceof ReferenceState) relation.beginFlush();
      // A deleted object keeps the members that are deleted with it, so that adding it again brings them back.
      else if (relation.owner.operation) relation.applyEdits(isDeleted(relation.owner) ? () => false : isDeleted);
    }
    for (const state of deletes) unitOfWork.orphans.forget(state);
    dropPending(
      unitOfWork,
      [...deletes].filter((state) => !isStored(state)),
    );
  }
}

/** Whether new objects of these classes are all rows of one real table, none of which can refer to another. */
function areIndependent(mappers: readonly Mapper[]): boolean {
  if (mappers.length !== 1) return false;
  const [{ table }] = mappers;
  return !(table instanceof MappedTable) && table.foreignKeys.every(({ target }) => target !== table);
}

/** A property that the program has changed during the flush keeps that value, and is dirty afterwards. */
function showGenerated({ state, cells, generated, edited }: RowOperation): void {
  for (let entry = generated; entry; entry = entry.others) {
    const { column, held } = entry;
    if (state.read(column) === held && !edited?.includes(column)) showValue(state, column, cells[column.index]);
  }
}
