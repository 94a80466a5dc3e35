import { copyValue, EditWatch, type EntityState, type Row } from '@athanor/core';
import type { TransactionScope } from './journal';

/** What a source held when it was merged. */
export interface MergeRecord {
  readonly counterpart: EntityState;
  readonly values: Row;
  readonly relationEdits: number;
  /** Whether the source has been the argument of `merge`, and not just reached from it. */
  readonly wasRoot: boolean;
  readonly scope: TransactionScope;
  /** The record that holds again if the scope is rolled back. */
  readonly earlier: MergeRecord | undefined;
}

/** A graph smaller than this is simply walked again. */
const LARGE_GRAPH = 32;

function relationEditsOf({ relations }: EntityState): number {
  return relations?.reduce((total, relation) => total + (relation?.revision ?? 0), 0) ?? 0;
}

/**
 * Remembers the objects that `merge` has copied. Merging each of a list of siblings reaches their parent, and all of them,
 * every time. Copying those again would be quadratic, would undo later edits, and would find the parent's version stale.
 */
export class MergeMemory {
  private readonly records = new WeakMap<EntityState, MergeRecord>();
  /** For each counterpart, the source that was last copied onto it. */
  private readonly sources = new WeakMap<EntityState, EntityState>();
  /** The sources of large graphs. Whatever a watched source leads to is watched too. */
  private readonly watch = new EditWatch(({ mapper }) => mapper.table.columns);

  /** Undefined unless the counterpart still has what the source gave it. */
  recall(source: EntityState): MergeRecord | undefined {
    let record = this.records.get(source);
    while (record?.scope.undone) record = record.earlier;
    return record && this.sources.get(record.counterpart) === source ? record : undefined;
  }

  hasSameRelations(source: EntityState): boolean {
    return this.recall(source)?.relationEdits === relationEditsOf(source);
  }

  /** Whether a source has been merged, and is as it was then. */
  isUnchanged(source: EntityState): boolean {
    const record = this.recall(source);
    if (!record || !this.hasSameRelations(source)) return false;
    return source.mapper.table.columns.every((column) =>
      column.type.equals(source.read(column), record.values[column.index]),
    );
  }

  remember(source: EntityState, counterpart: EntityState, scope: TransactionScope, isRoot: boolean): void {
    const last = this.recall(source);
    if (this.sources.get(counterpart) !== source) this.forget(counterpart);
    // Nothing lies before a committed record.
    const kept = last && last.scope.outermost !== scope.outermost ? { ...last, earlier: undefined } : last;
    this.sources.set(counterpart, source);
    this.records.set(source, {
      counterpart,
      values: source.mapper.table.columns.map((column) => copyValue(column, source.read(column))),
      relationEdits: relationEditsOf(source),
      wasRoot: isRoot || last?.wasRoot === true,
      scope,
      earlier: kept?.scope === scope ? kept.earlier : kept,
    });
  }

  /** Call it after a merge, with the sources that it walked and the watched ones at which it stopped. */
  watchGraph(walked: ReadonlySet<EntityState>, stops: readonly EntityState[]): void {
    if ((walked.size < LARGE_GRAPH && stops.length === 0) || !stops.every((stop) => this.watch.has(stop))) return;
    // The relations of an object in another Session can change with no edit.
    if ([...walked].some((source) => source.unitOfWork || !this.recall(source))) return this.stopWatching();
    for (const source of walked) if (!this.watch.has(source)) this.watch.edited(source);
  }

  /** The watched sources that have changed since they were merged. */
  editedSources(): EntityState[] {
    return this.watch.check((source) => !this.isUnchanged(source));
  }

  isWatched(source: EntityState): boolean {
    return this.watch.has(source);
  }

  /** Call it when an object leaves, is deleted, loses its edits, or takes another writer's version. */
  forget(counterpart: EntityState): void {
    if (this.sources.delete(counterpart)) this.stopWatching();
  }

  stopWatching(): void {
    this.watch.clear();
  }
}
