/** Sends the steps of a flush. It writes what the database answers into operations, and never into objects. */
import { Expression, shapeOf, storedNode, type Table, type TableColumn } from '@athanor/compiler';
import { valuesAt, type Row } from '@athanor/core';
import {
  columnSelections,
  deleteRows,
  fetchRows,
  insertRows,
  updateRows,
  type PooledConnection,
} from '@athanor/engine';
import { rowsMissed } from '../errors';
import { groupBy } from '../group-by';
import { postponeReferringKeys, referringKeys, type KeyChanges } from './key-changes';
import {
  copyKeys,
  type Delete,
  type Link,
  type Operation,
  type PostUpdate,
  type RowOperation,
  type Unlink,
  type Update,
} from './operation';
import { copyToEntityRow } from './table-rows';

type AnyUpdate = Update | PostUpdate;

function versionColumns({ columns }: Table): TableColumn[] {
  return columns.filter(({ options }) => options.version);
}

function entityRowOf(operation: RowOperation): RowOperation {
  return operation.origin?.entityRow ?? operation;
}

/** All the operations of a step are of one kind and one table. */
export async function writeStep(
  connection: PooledConnection,
  step: readonly Operation[],
  keyChanges: KeyChanges,
): Promise<void> {
  const [{ kind, table }] = step;
  step.forEach(copyKeys);
  if (kind === 'insert')
    await insertRows(connection, { table, rows: step.map(({ cells }) => cells), readBack: 'computed' });
  else if (kind === 'link') await writeLinks(connection, step as Link[]);
  else if (kind === 'unlink') await writeUnlinks(connection, step as Unlink[]);
  else if (kind === 'delete') await writeDeletes(connection, step as Delete[]);
  else for (const group of groupUpdates(step as AnyUpdate[])) await writeUpdateGroup(connection, group, keyChanges);
  step.forEach(markDone);
}

function markDone(operation: Operation): void {
  operation.done = true;
  if (operation.kind === 'link' || operation.kind === 'unlink') return;
  const written = operation.kind === 'postUpdate' ? operation.main : operation;
  if (written.done && written.origin) copyToEntityRow(written, written.origin);
}

async function writeLinks(connection: PooledConnection, links: readonly Link[]): Promise<void> {
  const [{ table }] = links;
  for (const [mayExist, group] of groupBy(links, (link) => link.mayExist)) {
    const onConflict = mayExist ? { target: table.primaryKey, update: [] } : undefined;
    await insertRows(connection, { table, rows: group.map(({ cells }) => cells), onConflict, readBack: 'computed' });
  }
}

async function writeUnlinks(connection: PooledConnection, unlinks: readonly Unlink[]): Promise<void> {
  for (const group of groupBy(unlinks, ({ columns, mayBeGone }) => mayBeGone && columns).values()) {
    const [{ table, columns, mayBeGone }] = group;
    const rows = group.map(({ cells }) => valuesAt(cells, columns));
    const matched = await deleteRows(connection, { table, key: columns, guards: [], rows });
    if (!mayBeGone && matched !== rows.length) throw rowsMissed(table.label, 'DELETE', rows.length, matched, false);
  }
}

async function writeDeletes(connection: PooledConnection, deletes: readonly Delete[]): Promise<void> {
  const [{ table }] = deletes;
  const guards = versionColumns(table);
  const matchedOn = [...table.primaryKey, ...guards];
  const rows = deletes.map(({ before }) => valuesAt(before, matchedOn));
  const matched = await deleteRows(connection, { table, key: table.primaryKey, guards, rows });
  if (matched !== rows.length) throw rowsMissed(table.label, 'DELETE', rows.length, matched, guards.length > 0);
}

function groupUpdates(step: readonly AnyUpdate[]): Iterable<AnyUpdate[]> {
  let plain: { readonly like: Update; readonly shape: unknown } | undefined;
  return groupBy(step, (operation) => {
    // Only a property that is to get a generated value can have held SQL.
    if (operation.kind !== 'update' || operation.generated || operation.origin) return updateShape(operation);
    const { columns, state } = operation;
    if (plain?.like.columns === columns && plain.like.state.mapper === state.mapper) return plain.shape;
    const shape = updateShape(operation);
    if (shape !== operation) plain = { like: operation, shape };
    return shape;
  }).values();
}

/** Equal for updates that can share a statement: the same columns, and the same SQL where they are set to SQL. */
function updateShape(operation: AnyUpdate): unknown {
  const { columns, cells } = operation;
  if (operation.kind === 'update') {
    // A key that others refer to is changed row by row, each followed by its referrers.
    const mayBeReferred =
      operation.state.mapper.incoming.length > 0 || columns.some(({ options }) => options.primaryKey);
    if (mayBeReferred && referringKeys(entityRowOf(operation)).length > 0) return operation;
  }
  let shape = '';
  for (const { index } of columns) {
    const cell = cells[index];
    shape += `${index},`;
    if (!(cell instanceof Expression)) continue;
    const { key, binds } = shapeOf({ kind: 'raw', text: [], nodes: [cell.node] });
    if (binds.some(({ value }) => Array.isArray(value))) return operation;
    shape +=
      key + JSON.stringify(binds.map(({ type, value }) => (value === null ? null : String(type?.identity(value)))));
  }
  return shape;
}

async function writeUpdateGroup(
  connection: PooledConnection,
  group: readonly AnyUpdate[],
  keyChanges: KeyChanges,
): Promise<void> {
  const [only] = group;
  if (group.length > 1 || only.kind !== 'update') return writeUpdates(connection, group);
  const entityRow = entityRowOf(only) as Update;
  const resume = connection.host.dialect.postponeKeys && (await postponeReferringKeys(connection, entityRow));
  await writeUpdates(connection, group);
  if (only.origin) copyToEntityRow(only, only.origin);
  await keyChanges.propagate(connection, entityRow);
  if (resume) await resume();
}

/** The row as the database has it just now. A post-update works on the row of its main operation. */
function currentRow(operation: AnyUpdate): Row {
  if (operation.kind === 'update') return operation.before;
  const { main } = operation;
  return main.done || main.kind === 'insert' ? main.cells : main.before;
}

async function writeUpdates(connection: PooledConnection, operations: readonly AnyUpdate[]): Promise<void> {
  const [first] = operations;
  const { table } = first;
  const key = table.primaryKey;
  const guards = versionColumns(table);
  const computed = first.columns.filter(({ index }) => first.cells[index] instanceof Expression);
  const columns = first.columns.filter((column) => !computed.includes(column));
  const set = computed.map((column) => ({ column, value: storedNode(column, first.cells[column.index]) }));
  const matchedOn = [...key, ...guards];
  const rows = operations.map((operation) => {
    const current = currentRow(operation);
    const row = new Array<unknown>(matchedOn.length + columns.length);
    for (let at = 0; at < matchedOn.length; at++) row[at] = current[matchedOn[at].index];
    for (let at = 0; at < columns.length; at++) row[matchedOn.length + at] = operation.cells[columns[at].index];
    return row;
  });
  // Writers that lock rows in the same order cannot deadlock over them.
  if (typeof rows[0][0] !== 'object') (rows as string[][]).sort((a, b) => (a[0] < b[0] ? -1 : a[0] > b[0] ? 1 : 0));
  const matched = await updateRows(connection, { table, key, guards, columns, set, rows });
  if (matched !== rows.length) throw rowsMissed(table.label, 'UPDATE', rows.length, matched, guards.length > 0);
  for (const operation of operations) {
    if (operation.kind !== 'postUpdate' || !operation.main.done) continue;
    for (const { index } of columns) operation.main.cells[index] = operation.cells[index];
  }
  const changedByDatabase = table.columns.filter(
    (column) => computed.includes(column) || column.options.serverOnUpdate,
  );
  if (changedByDatabase.length > 0) await readBack(connection, operations, changedByDatabase);
}

/** A query, rather than RETURNING, sees what triggers did on every database. The rows are locked, so it is exact. */
async function readBack(
  connection: PooledConnection,
  operations: readonly AnyUpdate[],
  columns: readonly TableColumn[],
): Promise<void> {
  const [{ table }] = operations;
  const rows = operations.map(rowAfter);
  const selections = columnSelections(columns);
  const fetched = (await fetchRows(connection, { table, key: table.primaryKey, rows, selections })).filter(
    (row) => row !== undefined,
  );
  if (fetched.length < rows.length) throw rowsMissed(table.label, 'UPDATE', rows.length, fetched.length, false);
  operations.forEach((operation, at) => {
    const main = operation.kind === 'postUpdate' ? operation.main : undefined;
    columns.forEach((column, position) => {
      rows[at][column.index] = fetched[at][position];
      if (main?.done && !main.origin) main.generate(column);
    });
  });
}

/** Where the row is kept, for editing, once this update has been written. */
function rowAfter(operation: AnyUpdate): unknown[] {
  if (operation.kind === 'update') return operation.cells;
  const { main } = operation;
  if (main.done || main.kind === 'insert') return main.cells;
  const before = [...main.before];
  main.before = before;
  return before;
}
