/** Decides what a row does to the object that the `Session` already has for it. An unflushed edit always stays. */
import { UNLOADED, type Row, type StoredState } from '@athanor/core';
import { editedColumns, isEdited, showValue } from '../dirty/snapshots';
import { markRefreshed } from '../state/lifecycle';
import type { Load } from './load';

/** The tick that an object gets with its row. */
export function tickOfRow({ unitOfWork, stream }: Load): number {
  if (!unitOfWork) return 0;
  if (!stream) return unitOfWork.clock;
  // The Session has written since the stream's rows were read, so they may be out of date already.
  return unitOfWork.wroteAt > stream.readAt ? 0 : stream.readAt;
}

/** Whether the object should take the row's values. A stream's row may be older than a stale object. */
export function wantsRow(state: StoredState, { unitOfWork, refresh, stream }: Load): boolean {
  if (!unitOfWork || refresh) return refresh && unitOfWork !== undefined;
  if (unitOfWork.isFresh(state)) return false;
  return !stream || (state.loadedAt < stream.readAt && (unitOfWork.snapshotTicks?.get(state) ?? 0) <= stream.readAt);
}

/** An edit or a delete was decided on the version that the object has. Taking a newer one would hide the conflict. */
function guardsVersion(state: StoredState, row: Row, { unitOfWork }: Load): boolean {
  const { version } = state.mapper;
  if (!version || version.type.equals(row[version.index], state.snapshot[version.index])) return false;
  return unitOfWork?.toDelete.has(state) || editedColumns(state).length > 0;
}

/** Gives an object the columns that it lacks and, if `isWanted`, the row's other values. */
export function absorbRow(state: StoredState, row: Row, isWanted: boolean, load: Load): void {
  const { mapper, snapshot } = state;
  const isNarrower = isWanted && row.some((value, index) => value === UNLOADED && snapshot[index] !== UNLOADED);
  if (isNarrower) load.outdated.push(state);
  const refreshes = isWanted && !isNarrower && !guardsVersion(state, row, load);
  const pinned = load.unitOfWork?.pinned;
  if (refreshes) pinned?.noteRefresh(state);
  let next: unknown[] | undefined;
  for (const column of mapper.table.columns) {
    const value = row[column.index];
    const old = snapshot[column.index];
    if (value === UNLOADED || (old !== UNLOADED && (!refreshes || column.type.equals(value, old)))) continue;
    if (!isEdited(state, column) && !pinned?.has(state, column)) showValue(state, column, value);
    // The edit is about to equal the snapshot, and must still win over a later change of the row.
    else if (column.type.equals(state.read(column), value)) pinned?.pin(state, column);
    next ??= [...snapshot];
    next[column.index] = value;
  }
  markRefreshed(load.unitOfWork, state, next ?? snapshot, refreshes ? tickOfRow(load) : state.loadedAt);
}
