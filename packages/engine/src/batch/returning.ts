/** RETURNING for updates and deletes, by queries in the same transaction where the database has none. */
import {
  identityAt,
  junction,
  UnsupportedError,
  type DeleteNode,
  type Params,
  type SelectNode,
  type Selection,
  type Table,
  type UpdateNode,
} from '@athanor/compiler';
import type { BatchInfo } from '../observe/events';
import type { PooledConnection } from '../pool/pooled-connection';
import type { ExecutionHost } from '../pool/request';
import type { ArrayResult, Layout } from '../results/row-decoding';
import { matchRows } from './change-rows';
import { columnSelections, withKey } from './fetch-rows';

type ChangeNode = UpdateNode | DeleteNode;

export function lacksReturning({ dialect }: ExecutionHost, node: ChangeNode): boolean {
  return (
    node.returning !== undefined &&
    (!dialect.capabilities[`${node.kind}Returning`] || (node.table as Table).options.returning === false)
  );
}

/** Refuses a statement whose rows could not be found again. */
export function checkFindable({ dialect }: ExecutionHost, node: ChangeNode): void {
  const { primaryKey, label } = node.table as Table;
  const changesKey = node.kind === 'update' && node.set.some(({ column }) => primaryKey.some((key) => key === column));
  if (primaryKey.length > 0 && !changesKey) return;
  const why = changesKey ? `that changes the key of ${label}` : `on ${label}, which has no primary key`;
  throw new UnsupportedError(
    dialect.name,
    `${node.kind.toUpperCase()} … RETURNING ${why}`,
    'Select the rows in the same transaction instead.',
  );
}

/**
 * Locks the rows that pass the filter, has `change` change them, and gives them as `returning` asks: deleted ones as they
 * were, and updated ones as they are. `change` is given a condition for exactly those rows.
 */
export async function withReturned(
  connection: PooledConnection,
  node: ChangeNode,
  params: Params | undefined,
  batch: BatchInfo | undefined,
  change: (only: SelectNode['where']) => Promise<number>,
): Promise<ArrayResult> {
  const table = node.table as Table;
  const returning = node.returning!;
  const { primaryKey } = table;
  const { selections, positions } = withKey(
    node.kind === 'delete' ? returning : columnSelections(primaryKey),
    primaryKey,
  );
  const only = node.only ? [table] : undefined;
  const locking: SelectNode = {
    kind: 'select',
    selections,
    from: [table, ...(node.from ?? [])],
    where: node.where,
    only,
    unfiltered: node.unfiltered,
    lock: { kind: 'lock', mode: 'update' },
  };
  const identify = identityAt(
    primaryKey.map(({ type }) => type),
    positions,
  );
  // A join may find one row several times.
  const found = [
    ...new Map((await connection.run(locking, params, batch)).rows.map((row) => [identify(row), row])).values(),
  ];
  const where = matchRows(
    primaryKey,
    found.map((row) => positions.map((position) => row[position])),
  );
  const rowCount = await change(where);
  const query: SelectNode = {
    kind: 'select',
    selections: returning,
    from: [table],
    where,
    only,
    unfiltered: node.unfiltered,
    everyRow: true,
  };
  if (node.kind === 'update' && found.length > 0) return { ...(await connection.run(query, params, batch)), rowCount };
  return { rows: found, rowCount, layout: layoutOf(connection.host, table, returning) };
}

/** Where `selections` lie in a row. It comes from the cache, so that the readers that are made for it are kept too. */
export function layoutOf({ cache }: ExecutionHost, table: Table, selections: readonly Selection[] = []): Layout {
  return cache.prepare({ kind: 'select', selections, from: [table] }).compiled;
}

/** Runs an update or delete, whether or not the database has RETURNING for it. */
export function runChange(
  connection: PooledConnection,
  node: ChangeNode,
  params: Params | undefined,
  batch: BatchInfo | undefined,
): Promise<ArrayResult> {
  if (!lacksReturning(connection.host, node)) return connection.run(node, params, batch);
  return withReturned(connection, node, params, batch, async (only) => {
    const change = { ...node, where: junction('AND', [node.where, only]), returning: undefined };
    return (await connection.run(change, params, batch)).rowCount;
  });
}
