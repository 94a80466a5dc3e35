/**
 * The server refuses a foreign key whose action could reach a table twice: by a cycle, or by two paths (error 1785). No
 * table is reached twice if, for each one, the tables that can set off its keys' actions are all different. That can be
 * told from a table and those that it refers to, so the answer does not depend on which tables are created together.
 */
import { UnsupportedError, type ForeignKey, type ReferentialAction, type Table } from '@athanor/compiler';
import { NAME } from '../types/codecs';

type Event = 'onDelete' | 'onUpdate';

/** The action, if it changes rows. An identity cannot be updated, so a key that refers to one has nothing to follow. */
function actionOf(key: ForeignKey, event: Event): ReferentialAction | undefined {
  const action = key[event];
  if (action === 'restrict' || action === 'no action') return undefined;
  return event === 'onUpdate' && key.targetColumns.every(({ identity }) => identity) ? undefined : action;
}

/** The tables where the event sets off the key's action. */
function originsOf(key: ForeignKey, event: Event): Set<Table> {
  const origins = new Set([key.target]);
  for (const table of origins) {
    for (const other of table.foreignKeys) {
      const action = actionOf(other, event);
      if (event === 'onUpdate' ? action : action === 'cascade') origins.add(other.target);
    }
  }
  return origins;
}

function isLinkTable({ columns, foreignKeys }: Table): boolean {
  return (
    foreignKeys.length === 2 &&
    foreignKeys.every(({ onDelete, onUpdate }) => onDelete === 'cascade' && onUpdate === 'cascade') &&
    columns.every((column) => foreignKeys.some((key) => key.columns.includes(column)))
  );
}

function canAct(key: ForeignKey, event: Event): boolean {
  const { table } = key;
  // A flush deletes the link rows of an owner, and may not know of those of a target. So the target's key goes first.
  const keys = isLinkTable(table) ? table.foreignKeys.toReversed() : table.foreignKeys;
  const reached = new Set([table]);
  for (const other of keys) {
    if (!actionOf(other, event)) continue;
    const origins = [...originsOf(other, event)];
    const isClear = !origins.some((origin) => reached.has(origin));
    // A migration asks about copies of keys.
    if (other.columns === key.columns) return isClear;
    if (isClear) for (const origin of origins) reached.add(origin);
  }
  return true;
}

/**
 * An action that the server would refuse is left out, and the key then refuses the change instead. A delete action that
 * a mapping asks for is relied on, so there the table is refused.
 */
export function keyClauses(key: ForeignKey): Pick<ForeignKey, Event | 'deferrable'> {
  const kept = (event: Event): ReferentialAction | undefined => (canAct(key, event) ? actionOf(key, event) : undefined);
  const onDelete = kept('onDelete');
  if (!onDelete && actionOf(key, 'onDelete') && !isLinkTable(key.table)) {
    throw new UnsupportedError(
      NAME,
      `onDelete: '${key.onDelete}' on ${key.columns.map(({ label }) => label).join(', ')}, since a delete could then reach ${key.table.label} by a cycle or by two paths`,
      "Leave onDelete out, and give the other side of the relation cascade: ['delete'] if its rows are to be deleted.",
    );
  }
  return { onDelete, onUpdate: kept('onUpdate'), deferrable: key.deferrable };
}
