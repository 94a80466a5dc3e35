/**
 * A stale ordered list or keyed collection must be loaded again before it is changed. Adding to a large one with a commit
 * after each member would then be quadratic, so a small query first asks whether the members in memory will do.
 */
import { count, exprOf, junction, max, min, type ColumnNode } from '@athanor/compiler';
import { keysIn, membersQuery, onlyAppended, scopeOfMapper, type CollectionState } from '@athanor/core';
import type { Call } from '../loading/context';
import { readStates, runSelect } from '../loading/read-rows';

const LARGE = 32;

/** Whether the collection's edits can be written without loading its members again. */
export async function canSkipLoad(call: Call, collection: CollectionState): Promise<boolean> {
  if (collection.isReplaced || collection.storedCount <= LARGE) return false;
  const { keyBy, position } = collection.relation.options;
  if (keyBy !== undefined) return hasNoOtherWithKeys(call, collection, keyBy);
  return position !== undefined && onlyAppended(collection) !== undefined && isNumbered(call, collection, position);
}

function columnOf({ relation: { target } }: CollectionState, key: string): readonly ColumnNode[] {
  return scopeOfMapper(target).nodes([target.table.column(key)]);
}

/** Whether the database has the positions 0, 1, 2 and so on, for as many members as memory has. */
async function isNumbered(call: Call, list: CollectionState, key: string): Promise<boolean> {
  const position = exprOf(columnOf(list, key)[0]);
  const aggregates = [count(), count(position, { distinct: true }), min(position), max(position)];
  const selections = aggregates.map(({ node }) => ({ value: node }));
  const { rows } = await runSelect(call, { ...membersQuery(list, count()).base, selections });
  const size = list.storedCount;
  return [size, size, 0, size - 1].every((expected, at) => rows[0][at] === expected);
}

/** Whether every row that has the key of an added member has been dealt with already. */
async function hasNoOtherWithKeys(call: Call, collection: CollectionState, key: string): Promise<boolean> {
  const column = collection.relation.target.table.column(key);
  const keys = [...collection.edits].filter(([, edit]) => edit !== 'remove').map(([member]) => member.read(column));
  if (keys.some((value) => value === null || column.type.definition.check(value))) return false;
  const all = membersQuery(collection).base;
  const withKeys = keysIn(
    columnOf(collection, key),
    keys.map((value) => [value]),
  );
  const result = await runSelect(call, { ...all, where: junction('AND', [all.where, withKeys]) });
  return readStates(result, call.load).every((member) => member && collection.editOf(member));
}
