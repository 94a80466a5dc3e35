/** An insert of rows, or of a query's. */
import {
  cellChecks,
  cellsOf,
  Expression,
  invalidStatement,
  maySkip,
  rowsOf,
  VirtualTable,
  type Cells,
  type InsertSpec,
  type InsertStatement,
  type Params,
  type TableColumn,
} from '@athanor/compiler';
import type { DriverResult } from '../driver/dialect';
import { bindQuery, requestOf, type ExecutionHost } from '../pool/request';
import { decodeResult } from '../results/row-decoding';
import type { BulkCall, Work } from './bulk-call';
import { matchRows } from './change-rows';
import { changesOf, type Change } from './changes';
import { withKey } from './fetch-rows';
import { planParts } from './insert-parts';
import { insertRows } from './insert-rows';
import { layoutOf } from './returning';
import { countingSkips, readMarks, withCount, withMarks } from './upsert-tally';

function changeOf({ dialect }: ExecutionHost, { table, onConflict, or }: InsertSpec, rows: readonly Cells[]): Change {
  const given = [...(onConflict?.update ?? []), ...(onConflict?.set ?? []).map(({ column }) => column)];
  if (given.length === 0) return { table, kind: or === 'REPLACE' ? 'replace' : 'insert', columns: [], rows };
  const { target } = onConflict!;
  const columns = [
    ...given,
    ...table.columns.filter(({ options }) => options.version || options.onUpdate !== undefined),
  ];
  const isGiven = ({ index }: TableColumn): boolean =>
    rows.every((row) => row[index] !== undefined && !(row[index] instanceof Expression));
  // Where any unique key sets an upsert off, the target tells which rows it met only if no other key could.
  const isIdle = (key: readonly TableColumn[]): boolean =>
    key.every((column) => target.includes(column)) ||
    (key[0].generated && rows.every((row) => row[key[0].index] === undefined));
  const values = (): unknown[][] | undefined => {
    const isSure = dialect.capabilities.conflictTarget || [table.primaryKey, ...table.uniques].every(isIdle);
    return isSure && target.length > 0 && target.every(isGiven)
      ? rows.map((row) => target.map(({ index }) => row[index]))
      : undefined;
  };
  const isKey =
    target.length === table.primaryKey.length && target.every((column, index) => column === table.primaryKey[index]);
  const where = (): ReturnType<typeof matchRows> | undefined => {
    const list = values();
    return list && matchRows(target, list);
  };
  return { table, kind: 'upsert', columns, rows, keys: isKey ? values : undefined, where };
}

export function planInsert(
  host: ExecutionHost,
  spec: InsertSpec,
  params: Params | readonly unknown[] | undefined,
  call: (total: number) => BulkCall,
): { size: number; run: Work } {
  const { table, returning, onConflict, or } = spec;
  const checks = cellChecks(table, host.dialect);
  const rows = Array.from(rowsOf(spec, params), (row) => {
    const cells = cellsOf(table, row);
    for (let index = 0; index < cells.length; index++) checks[index](cells[index]);
    return cells;
  });
  const { onPage, returnKeys, pageSize = spec.pageSize } = call(rows.length);
  const named = spec.rows && !Array.isArray(params) ? (params as Params | undefined) : undefined;
  if (returnKeys && table.primaryKey.length === 0)
    throw invalidStatement(`${table.label} has no primary key for returnKeys to give.`);
  const keyed = returnKeys ? withKey(returning ?? [], table.primaryKey) : undefined;
  const request = {
    table,
    rows,
    onConflict,
    or,
    counts: true,
    readBack: keyed?.selections ?? returning,
    params: named,
    pageSize,
    onPage,
  };
  const layout = layoutOf(host, table, returning);
  const writeParts = table instanceof VirtualTable ? planParts(host, request) : undefined;
  const run: Work = async (connection) => {
    const { returned, rowCount } = await (writeParts?.(connection) ?? insertRows(connection, request));
    const changes = rowCount > 0 ? [changeOf(host, spec, rows)] : [];
    if (!request.readBack) return { rows: [], rowCount, layout, changes };
    const stored = returned.filter((row) => row !== undefined);
    const skipped =
      onConflict || or === 'IGNORE' ? rows.flatMap((_, index) => (returned[index] ? [] : [index])) : undefined;
    const insertedKeys =
      keyed &&
      stored.map((row) =>
        Object.fromEntries(table.primaryKey.map(({ key }, index) => [key, row[keyed.positions[index]]])),
      );
    return { rows: returning ? stored : [], rowCount, skipped, insertedKeys, layout, changes };
  };
  return { size: rows.length, run };
}

/** An upsert of a query's rows, where only the dialect's tally gives a true count. */
export function planTalliedInsert(host: ExecutionHost, statement: InsertStatement, params: Params | undefined): Work {
  const { node, spec } = statement;
  const tally = host.dialect.syntax.upsertTally!;
  const query = bindQuery(host.cache.prepare((node.returning ? withMarks : withCount)(node, tally)), params);
  const [layout, changes] = [layoutOf(host, spec.table, node.returning), changesOf(node, params)];
  return async (connection) => {
    const send = (): Promise<DriverResult> => connection.send(requestOf(query));
    if (node.returning) {
      const rows = readMarks(decodeResult(query.compiled, await send()).rows).filter((row) => row !== undefined);
      return { rows, rowCount: rows.length, layout, changes };
    }
    const [result, skipped] = maySkip(spec) ? await countingSkips(connection, send) : [await send(), 0];
    return { rows: [], rowCount: tally.offered(result) - skipped, layout, changes };
  };
}
