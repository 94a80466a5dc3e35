/** Plans the rows of link tables, and checks that every new member of a collection is going to exist. */
import {
  CollectionState,
  existingCollection,
  isStored,
  oppositeOf,
  referenceOf,
  twinOf,
  type EntityState,
  type Relation,
  type RelationState,
  type StoredState,
  type Through,
} from '@athanor/core';
import { unsavedTarget } from '../errors';
import type { UnitOfWork } from '../state/unit-of-work';
import type { Deletions } from './deletions';
import { Link, Unlink } from './operation';
import { takeKey } from './plan-rows';

export function planLinks(
  unitOfWork: UnitOfWork,
  edited: readonly RelationState[],
  { deletes }: Deletions,
): (Link | Unlink)[] {
  const operations: (Link | Unlink)[] = [];
  for (const collection of edited) {
    if (!(collection instanceof CollectionState) || deletes.has(collection.owner)) continue;
    const { owner, relation } = collection;
    const { link, through } = relation;
    for (const [member, edit] of collection.edits) {
      if (!link || deletes.has(twinOf(member, owner))) continue;
      const isHeld = unitOfWork.holds(member);
      if (link.kind === 'foreign') {
        // The member's own row carries the link, so only a member of the Session can be moved here.
        const isWritten = edit === 'remove' || isHeld;
        if (!isWritten && (member.deleted || !referenceOf(member, link).isStoredUnder(owner)))
          throw unsavedTarget(relation, member);
      } else if (through && (relation === link.main || !isHeld)) {
        // Both ends record each edit, and the main one speaks for the two.
        const isLinked = isLinkStored(collection, member, isHeld);
        if (edit !== 'remove' && isLinked !== true)
          operations.push(linkRow(relation, through, owner, member, isLinked));
        if (edit === 'remove' && isLinked !== false && isStored(owner) && isStored(member) && !member.deleted)
          operations.push(unlinkRows(through, [owner, member], isLinked === undefined));
      }
    }
  }
  for (const state of deletes) {
    if (!isStored(state)) continue;
    for (const { link, through } of state.mapper.relations)
      if (link && through) operations.push(unlinkRows(through, [state], true));
  }
  return operations;
}

function isLinkStored(collection: CollectionState, member: EntityState, isHeld: boolean): boolean | undefined {
  const opposite = isHeld ? existingCollection(member, oppositeOf(collection.relation)) : undefined;
  return collection.isLinked(member) ?? opposite?.isLinked(collection.owner);
}

function linkRow(
  relation: Relation,
  { table, keys: [toOwner, toTarget] }: Through,
  owner: EntityState,
  member: EntityState,
  isLinked: false | undefined,
): Link {
  const operation = new Link(table, isLinked === undefined);
  takeKey(operation, toOwner, owner, relation);
  takeKey(operation, toTarget, member, relation);
  return operation;
}

/** Given only an owner, it stands for all of that one's rows. */
function unlinkRows({ table, toOwner, keys }: Through, ends: readonly StoredState[], mayBeGone: boolean): Unlink {
  const cells: unknown[] = [];
  ends.forEach(({ snapshot }, end) => {
    const { columns, targetColumns } = keys[end];
    for (let at = 0; at < columns.length; at++) cells[columns[at].index] = snapshot[targetColumns[at].index];
  });
  return new Unlink(table, cells, ends.length > 1 ? table.columns : toOwner, mayBeGone);
}
