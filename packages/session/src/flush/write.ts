/** Sends the steps of a flush. It writes into operations, and never into objects. */
import { Expression, shapeOf, storedNode, type Cells, type TableColumn } from '@athanor/compiler';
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
import type { Operation } from './operation';
import { gather } from './stored-rows';

const pick = (cells: readonly unknown[], columns: readonly TableColumn[]): unknown[] =>
  columns.map(({ index }) => cells[index]);

function partition(operations: readonly Operation[], keyOf: (operation: Operation) => unknown): Iterable<Operation[]> {
  return groupBy(operations, keyOf).values();
}

function guardsOf({ table }: Operation): TableColumn[] {
  return table.columns.filter(({ options }) => options.version);
}

export async function writeStep(
  channel: PooledConnection,
  step: readonly Operation[],
  keyChanges: KeyChanges,
): Promise<void> {
  const [{ kind, state }] = step;
  step.forEach((operation) => operation.copyKeys());
  if (kind === 'insert') {
    for (const group of state ? [step] : partition(step, ({ uncertain }) => uncertain))
      await writeInserts(channel, group);
  } else if (kind === 'delete' || kind === 'unlink') {
    for (const group of partition(step, ({ columns, uncertain }) => (uncertain ? columns : undefined)))
      await writeDeletes(channel, group);
  } else {
    for (const group of partitionUpdates(step)) {
      const only = group.length === 1 && kind === 'update' ? group[0] : undefined;
      const resume = only && channel.host.dialect.postponeKeys && (await postponeReferringKeys(channel, only));
      await writeUpdates(channel, group);
      if (!only) continue;
      if (only.whole) gather(only);
      await keyChanges.propagate(channel, only.whole ?? only);
      if (resume) await resume();
    }
  }
  step.forEach(markDone);
}

function markDone(operation: Operation): void {
  operation.done = true;
  const written = operation.main?.done ? operation.main : operation;
  if (written.whole) gather(written);
}

async function writeInserts(channel: PooledConnection, operations: readonly Operation[]): Promise<void> {
  const [{ table, uncertain }] = operations;
  const rows = operations.map(({ cells }) => cells);
  const onConflict = uncertain ? { target: table.primaryKey, update: [] } : undefined;
  await insertRows(channel, { table, rows, onConflict, readBack: 'computed' });
}

async function writeDeletes(channel: PooledConnection, operations: readonly Operation[]): Promise<void> {
  const [first] = operations;
  const { table, uncertain } = first;
  const key = first.kind === 'unlink' ? first.columns : table.primaryKey;
  const guards = guardsOf(first);
  const rows = operations.map(({ before }) => pick(before!, [...key, ...guards]));
  const matched = await deleteRows(channel, { table, key, guards, rows });
  if (!uncertain && matched !== rows.length)
    throw rowsMissed(table.label, 'DELETE', rows.length, matched, guards.length > 0);
}

function partitionUpdates(step: readonly Operation[]): Iterable<Operation[]> {
  let plain: { readonly like: Operation; readonly shape: unknown } | undefined;
  return partition(step, (operation) => {
    const { columns, state } = operation;
    // Only a filled property can have held SQL.
    const isPlain = state !== undefined && !operation.filled && !operation.main;
    if (isPlain && plain?.like.columns === columns && plain.like.state!.mapper === state.mapper) return plain.shape;
    const shape = updateShape(operation);
    if (isPlain && shape !== operation) plain = { like: operation, shape };
    return shape;
  });
}

/** Equal for updates that can share a statement: the same columns, and the same SQL where they are set to SQL. */
function updateShape(operation: Operation): unknown {
  const { columns, cells } = operation;
  const main = operation.main ?? operation;
  const whole = main.whole ?? main;
  // A key that others refer to is changed row by row, each followed by its referrers.
  const mayBeReferred = columns.some((column) => column.options.primaryKey || whole.state!.mapper.incoming.length > 0);
  if (mayBeReferred && operation === main && referringKeys(whole).length > 0) return operation;
  let shape = '';
  for (const { index } of columns) {
    const cell = cells[index];
    shape += `${index},`;
    if (!(cell instanceof Expression)) continue;
    const { key, binds } = shapeOf({ kind: 'raw', text: [], nodes: [cell.node] });
    if (binds.some(({ value }) => Array.isArray(value))) return operation;
    shape +=
      key + JSON.stringify(binds.map(({ type, value }) => (value === null ? null : String(type!.identity(value)))));
  }
  return shape;
}

/** The row as the database has it just now. A patch works on the row of its main operation. */
function currentRow({ main, before }: Operation): Readonly<Cells> {
  if (!main) return before!;
  return main.done ? main.cells : main.before!;
}

async function writeUpdates(channel: PooledConnection, operations: readonly Operation[]): Promise<void> {
  const [first] = operations;
  const { table } = first;
  const key = table.primaryKey;
  const guards = guardsOf(first);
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
  if (typeof rows[0][0] !== 'object') rows.sort((a, b) => (a[0]! < b[0]! ? -1 : a[0]! > b[0]! ? 1 : 0));
  const matched = await updateRows(channel, { table, key, guards, columns, set, rows });
  if (matched !== rows.length) throw rowsMissed(table.label, 'UPDATE', rows.length, matched, guards.length > 0);
  for (const { main, cells } of first.kind === 'patch' ? operations : [])
    if (main?.done) for (const { index } of columns) main.cells[index] = cells[index];
  await readBack(
    channel,
    operations,
    table.columns.filter((column) => computed.includes(column) || column.options.serverOnUpdate),
  );
}

/** A query, rather than RETURNING, sees what triggers did on every database. The rows are locked, so it is exact. */
async function readBack(
  channel: PooledConnection,
  operations: readonly Operation[],
  columns: readonly TableColumn[],
): Promise<void> {
  if (columns.length === 0) return;
  const [{ table }] = operations;
  const rows = operations.map(({ main, cells }) => (!main ? cells : main.done ? main.cells : main.ownBefore()));
  const fetched = await fetchRows(channel, {
    table,
    key: table.primaryKey,
    rows,
    selections: columnSelections(columns),
  });
  if (fetched.includes(undefined))
    throw rowsMissed(table.label, 'UPDATE', rows.length, fetched.filter(Boolean).length, false);
  operations.forEach(({ main }, at) => {
    columns.forEach((column, position) => {
      rows[at][column.index] = fetched[at]![position];
      if (main?.done && main.state) main.fill(column);
    });
  });
}
