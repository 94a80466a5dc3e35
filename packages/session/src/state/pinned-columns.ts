import type { TableColumn } from '@athanor/compiler';
import { existingReference, type EntityState } from '@athanor/core';

/**
 * Edits that a comparison cannot find, because the property equals the snapshot. No query overwrites one, and a flush first
 * reads the row of a stale object that has one. If the row differs, the edit shows, and is written.
 */
export class PinnedColumns {
  private readonly columns = new Map<EntityState, Set<TableColumn>>();
  /** The objects that a stream had evicted while the `Session` wrote or rolled back. Their setters pin. */
  private lagging: WeakSet<EntityState> | undefined = undefined;

  get entries(): ReadonlyMap<EntityState, ReadonlySet<TableColumn>> {
    return this.columns;
  }

  pin(state: EntityState, column: TableColumn): void {
    this.columns.set(state, (this.columns.get(state) ?? new Set<TableColumn>()).add(column));
  }

  noteLagging(state: EntityState): void {
    this.lagging = (this.lagging ?? new WeakSet()).add(state);
  }

  noteAssignment(state: EntityState, column: TableColumn): void {
    if (this.lagging?.has(state)) this.pin(state, column);
  }

  noteRefresh(state: EntityState): void {
    this.lagging?.delete(state);
  }

  /** The key of a parent that was set is pinned by that edit. */
  has(state: EntityState, column: TableColumn): boolean {
    if (this.columns.get(state)?.has(column)) return true;
    return state.mapper.links.some(
      (link) => link.foreignKey.columns.includes(column) && existingReference(state, link)?.edit?.assigned,
    );
  }

  unpin(state: EntityState): void {
    this.columns.delete(state);
  }

  clear(): void {
    if (this.columns.size > 0) this.columns.clear();
  }
}
