/** Takes back unflushed changes to one relation. */
import {
  currentParent,
  membersHolder,
  oppositeOf,
  parentHolder,
  type EntityState,
  type MembersHolder,
  type ParentHolder,
} from '@athanor/core';
import type { TableColumn } from '@athanor/compiler';
import { showSaved } from '../dirty/snapshots';

function revert(state: EntityState, columns: readonly TableColumn[]): void {
  for (const column of columns) showSaved(state, column, state.saved![column.index]);
}

/** Call it once the key properties are as they are stored. */
export function dropParentChange(holder: ParentHolder): void {
  // Forgetting the key makes the holder take it from the properties again, and move the object back.
  if (holder.assigned) holder.keyValues = [];
  currentParent(holder);
  holder.assigned = holder.orphaned = false;
}

/** New objects stay linked, since they would otherwise be lost. */
export function dropMemberChanges(holder: MembersHolder): void {
  const { owner, relation } = holder;
  const { link, options, target } = relation;
  const positions = options.position === undefined ? [] : [target.table.column(options.position)];
  for (const member of positions.length > 0 ? holder.known : [])
    if (member.status === 'persistent') revert(member, positions);
  for (const [member, { present, stored }] of [...(holder.changes ?? [])]) {
    if (member.status !== 'persistent') continue;
    if (link!.kind === 'foreign') {
      revert(member, [...link!.foreignKey.columns, ...positions]);
      dropParentChange(parentHolder(member, link!));
      continue;
    }
    for (const [end, other] of [
      [holder, member],
      [membersHolder(member, oppositeOf(relation)), owner],
    ] as const) {
      end.show(other, stored ?? end.changes?.get(other)?.shown ?? !present);
      end.changes?.delete(other);
      end.loadedAt = 0;
    }
  }
  holder.exclusive = holder.assigned = false;
  holder.loadedAt = 0;
}
