/** Plans the rows of link tables, and checks that every new member of a relation is going to exist. */
import { MembersHolder, type EntityState, type MemberChange, type Relation } from '@athanor/core';
import { unsavedTarget } from '../errors';
import type { Store } from '../state/unit-of-work';
import { hasRelations } from './collect';
import type { Deletions } from './deletions';
import { Operation } from './operation';
import { takeKey } from './plan-rows';

const NEW_MEMBER: MemberChange = { present: true, stored: false };

export function planLinks(store: Store, { doomed }: Deletions): Operation[] {
  const operations: Operation[] = [];

  function plan({ owner, relation }: MembersHolder, member: EntityState, change: MemberChange): void {
    const link = relation.link!;
    if (doomed.has(member)) return;
    const isMine = member.tracker === store && member.status !== 'deleted';
    if (link.kind === 'foreign') {
      // The member's own row carries the link.
      if (change.present && !isMine) throw unsavedTarget(relation, member);
    } else if (change.present) {
      // Both ends record each change, and the main one speaks for the two.
      if (relation === link.main || !isMine) operations.push(linkRow(relation, owner, member, change));
    } else if ((relation === link.main || !isMine) && member.saved && member.status !== 'deleted') {
      operations.push(unlinkRows(relation, owner, member, change.stored === undefined));
    }
  }

  for (const state of store.pending.ifAny(hasRelations)) {
    if (!state.holders || doomed.has(state)) continue;
    for (const holder of state.holders) {
      if (holder instanceof MembersHolder && holder.relation.link)
        for (const member of holder.known) plan(holder, member, NEW_MEMBER);
    }
  }
  for (const holder of store.touched) {
    const { owner } = holder;
    if (
      !(holder instanceof MembersHolder) ||
      owner.tracker !== store ||
      owner.status !== 'persistent' ||
      doomed.has(owner)
    )
      continue;
    for (const [member, change] of holder.changes ?? []) plan(holder, member, change);
  }
  for (const state of doomed) {
    for (const relation of state.saved ? state.mapper.relations : []) {
      if (relation.link?.kind === 'through') operations.push(unlinkRows(relation, state, undefined, true));
    }
  }
  return operations;
}

function linkRow(relation: Relation, owner: EntityState, member: EntityState, { stored }: MemberChange): Operation {
  const operation = new Operation('insert', relation.through!.table, undefined, []);
  const [toOwner, toTarget] = relation.through!.keys;
  takeKey(operation, toOwner, owner, relation);
  takeKey(operation, toTarget, member, relation);
  operation.uncertain = stored === undefined;
  return operation;
}

/** Without a member, it stands for all of the owner's rows. */
function unlinkRows(
  relation: Relation,
  owner: EntityState,
  member: EntityState | undefined,
  uncertain: boolean,
): Operation {
  const { table, toOwner } = relation.through!;
  const operation = new Operation('unlink', table, undefined, []);
  const before: unknown[] = (operation.before = []);
  relation.through!.keys.forEach(({ columns, targetColumns }, end) => {
    const saved = [owner, member][end]?.saved;
    if (saved) columns.forEach(({ index }, at) => (before[index] = saved[targetColumns[at].index]));
  });
  operation.columns = member ? table.columns : toOwner;
  operation.uncertain = uncertain;
  return operation;
}
