import { invalidStatement, junction, type Expression, type SelectNode } from '@athanor/compiler';
import { includeOrder } from '../statements/includes';
import { SelectBuilder } from '../statements/select';
import { keysIn, targetSource } from '../statements/target-source';
import type { CollectionState } from './collection-state';

/** Selects one collection's members in order, or `aggregate` over them. */
export function membersQuery<Row, T>(
  { owner, relation }: CollectionState,
  aggregate?: Expression,
  orderBy?: unknown,
): SelectBuilder<Row, T> {
  const { target, from, joins, where, ownerColumns, ownerKey } = targetSource(relation);
  const key = ownerColumns.map((column) => (owner.snapshot ? owner.snapshot[column.index] : owner.read(column)));
  if (key.includes(undefined))
    throw invalidStatement(`${relation.label} cannot be queried until its owner has a key. Flush first.`);
  const node: SelectNode = {
    kind: 'select',
    selections: [{ value: aggregate?.node ?? target.row() }],
    from,
    joins,
    where: junction('AND', [keysIn(ownerKey, key.includes(null) ? [] : [key]), where]),
  };
  const defaultOrder = aggregate ? undefined : includeOrder({ relation, orderBy }, target);
  return new SelectBuilder(node, target, { defaultOrder });
}
