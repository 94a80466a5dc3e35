import { copyValue, EditWatch, type EntityState, type Row, type UndoScope } from '@athanor/core';

/** What a source held when it was last merged. */
export interface MergeRecord {
  readonly counterpart: EntityState;
  readonly values: Row;
  readonly relationEdits: number;
  readonly scope: UndoScope;
  /** Whether the source was the argument of `merge`, and not just reached from it. */
  readonly wasRoot: boolean;
}

/** A graph smaller than this is simply walked again. */
const LARGE_GRAPH = 32;

function relationEditsOf({ relations }: EntityState): number {
  return relations?.reduce((total, relation) => total + (relation?.revision ?? 0), 0) ?? 0;
}

export function differsFrom(source: EntityState, { values, relationEdits }: MergeRecord): boolean {
  const { columns } = source.mapper.table;
  for (let at = 0; at < columns.length; at++)
    if (!columns[at].type.equals(source.read(columns[at]), values[at])) return true;
  return relationEditsOf(source) !== relationEdits;
}

/**
 * Remembers the objects that `merge` has copied. Merging each of a list of siblings reaches their parent, and all of them,
 * every time. Copying those again would be quadratic, would undo later edits, and would find the parent's version stale.
 */
export class MergeMemory {
  private readonly bySource = new WeakMap<EntityState, MergeRecord>();
  private readonly byCounterpart = new WeakMap<EntityState, MergeRecord>();
  /** The sources of large graphs. Whatever a watched source leads to is watched too. */
  private readonly watch = new EditWatch(({ mapper }) => mapper.table.columns);

  /** Undefined unless the counterpart still has what the source gave it. */
  recall(source: EntityState): MergeRecord | undefined {
    const record = this.bySource.get(source);
    return record && !record.scope.undone && this.byCounterpart.get(record.counterpart) === record ? record : undefined;
  }

  remember(source: EntityState, counterpart: EntityState, scope: UndoScope, wasRoot: boolean): void {
    const values = source.mapper.table.columns.map((column) => copyValue(column, source.read(column)));
    const record = { counterpart, values, relationEdits: relationEditsOf(source), scope, wasRoot };
    this.bySource.set(source, record);
    this.byCounterpart.set(counterpart, record);
  }

  /** Call it with the sources that one merge has walked. */
  watchGraph(sources: ReadonlySet<EntityState>, isLinkedToWatched: boolean): void {
    if (sources.size < LARGE_GRAPH && !isLinkedToWatched) return;
    // The relations of an object in another Session can change with no edit.
    if ([...sources].some(({ unitOfWork }) => unitOfWork)) return this.stopWatching();
    for (const source of sources) if (!this.watch.has(source)) this.watch.edited(source);
  }

  /** Returns a test for the sources at which the walk from `root` may stop, since nothing beyond them has changed. */
  settledBesides(root: EntityState): (source: EntityState) => boolean {
    const { watch } = this;
    const edited = watch.check((source) => {
      const record = this.bySource.get(source);
      return !record || differsFrom(source, record);
    });
    return edited.some((source) => source !== root) ? () => false : (source) => watch.has(source);
  }

  /** Call it when an object leaves, loses its edits, or takes another writer's version. */
  forget(counterpart: EntityState): void {
    if (this.byCounterpart.delete(counterpart)) this.stopWatching();
  }

  stopWatching(): void {
    this.watch.clear();
  }
}
