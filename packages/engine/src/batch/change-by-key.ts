/** An update or delete of the rows that an array names by primary key. */
import {
  automaticAssignments,
  cellChecks,
  describeValue,
  Expression,
  invalidStatement,
  invalidValue,
  junction,
  StaleDataError,
  storedNode,
  undefinedInFilter,
  unknownProperty,
  valueChecker,
  type Assignment,
  type ChangeSpec,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import type { ExecutionHost } from '../pool/request';
import type { BulkCall, Work } from './bulk-call';
import { deleteRows, matchRows, updateRows } from './change-rows';
import { looseIdentity } from './matching';
import { layoutOf, withReturned } from './returning';

/** Rows that give the same columns, and the same SQL where they give SQL. */
interface Group {
  readonly guards: readonly TableColumn[];
  readonly columns: readonly TableColumn[];
  readonly set: readonly Assignment[];
  readonly rows: unknown[][];
}

function newGroup({ kind, table, set: shared }: ChangeSpec, values: Record<string, unknown>): Group {
  const given = table.columns.filter(({ key, options }) => values[key] !== undefined && !options.primaryKey);
  const guards = given.filter(({ options }) => options.version);
  if (kind === 'delete') return { guards, columns: [], set: [], rows: [] };
  const changed = given.filter((column) => !guards.includes(column));
  const twice = changed.find((column) => shared.some((other) => other.column === column));
  if (twice) throw invalidStatement(`${twice.label} is given both by set() and by a row. Leave one out.`);
  if (changed.length + shared.length === 0)
    throw invalidStatement(`A row for ${table.label} has nothing but its key, and so changes nothing.`);
  const computed = changed.filter(({ key }) => values[key] instanceof Expression);
  const set = [
    ...automaticAssignments(table, [...changed, ...shared.map(({ column }) => column)]),
    ...shared,
    ...computed.map((column) => ({ column, value: storedNode(column, values[column.key]) })),
  ];
  return { guards, columns: changed.filter((column) => !computed.includes(column)), set, rows: [] };
}

function unknownColumn({ label, columns }: Table, key: string): never {
  throw unknownProperty(
    label,
    key,
    columns.map((column) => column.key),
  );
}

/** Checks the rows and sorts them into groups. A key that comes again starts new ones, so that its last values win. */
function groupsOf({ dialect }: ExecutionHost, spec: ChangeSpec, rows: readonly unknown[]): Group[] {
  const { table } = spec;
  const { primaryKey } = table;
  const stored = cellChecks(table, dialect);
  const compared = table.columns.map(({ type, label }) => valueChecker(dialect, type, 'compare', label));
  const identify = looseIdentity(
    primaryKey.map(({ type }) => type),
    primaryKey.map((_, index) => index),
  );
  const groups: Group[] = [];
  const [open, seen, expressions] = [new Map<string, Group>(), new Set<unknown>(), new Map<unknown, number>()];
  const matched = (values: Record<string, unknown>, { key, index, label }: TableColumn): unknown => {
    if (values[key] === undefined) throw undefinedInFilter(label);
    compared[index](values[key]);
    return values[key];
  };
  for (const row of rows) {
    if (typeof row !== 'object' || row === null || Array.isArray(row)) {
      throw invalidValue(`A row for ${table.label}`, `must be an object, but got ${describeValue(row)}`);
    }
    const values = row as Record<string, unknown>;
    const cells = primaryKey.map((column) => matched(values, column));
    let signature = '';
    for (const key in values) {
      const value = values[key];
      if (value === undefined) continue;
      signature += `${(table.findColumn(key) ?? unknownColumn(table, key)).index},`;
      if (!(value instanceof Expression)) continue;
      if (!expressions.has(value)) expressions.set(value, expressions.size);
      signature += `=${expressions.get(value)},`;
    }
    const identity = identify(cells);
    if (seen.has(identity)) for (const collection of [open, seen]) collection.clear();
    seen.add(identity);
    let group = open.get(signature);
    if (!group) {
      open.set(signature, (group = newGroup(spec, values)));
      groups.push(group);
    }
    for (const guard of group.guards) cells.push(matched(values, guard));
    for (const { key, index } of group.columns) {
      stored[index](values[key]);
      cells.push(values[key]);
    }
    group.rows.push(cells);
  }
  return groups;
}

export function planByKey(host: ExecutionHost, spec: ChangeSpec, rows: readonly unknown[], call: BulkCall): Work {
  const { kind, table, where, unfiltered, returning } = spec;
  const key = table.primaryKey;
  if (key.length === 0 || spec.from || spec.only) {
    const reason = key.length === 0 ? `${table.label} has no primary key` : 'the statement has joins or onlyTable()';
    throw invalidStatement(`Rows cannot be matched by key, since ${reason}. Use param() in where().`);
  }
  if (spec.set.some(({ column }) => key.includes(column as TableColumn))) {
    throw invalidStatement(
      `Rows are matched by the key of ${table.label}, so set() cannot change it. Use param() in where().`,
    );
  }
  const groups = groupsOf(host, spec, rows);
  const keys = (): unknown[][] => groups.flatMap((group) => group.rows.map((row) => row.slice(0, key.length)));
  const columns = [...new Set(groups.flatMap((group) => [...group.columns, ...group.set.map(({ column }) => column)]))];
  const changes = [{ table, kind, columns, keys }];

  async function write(connection: PooledConnection): Promise<number> {
    let total = 0;
    for (const group of groups) {
      const request = { ...call, ...group, table, key, where, unfiltered };
      const matched = await (kind === 'update' ? updateRows(connection, request) : deleteRows(connection, request));
      // With a filter of the statement's own, a row that does not match need not be stale.
      if (group.guards.length > 0 && !where && matched !== group.rows.length) {
        throw new StaleDataError(
          `${group.rows.length - matched} of the rows of ${table.label} no longer have the ${group.guards[0].key} that was given: ` +
            'someone else has changed or deleted them. Roll back, and read them again.',
        );
      }
      total += matched;
    }
    return total;
  }

  return (connection) =>
    connection.atomically(async () => {
      if (!returning) return { rows: [], rowCount: await write(connection), layout: layoutOf(host, table), changes };
      const node = {
        kind,
        table,
        set: [],
        where: junction('AND', [matchRows(key, keys()), where]),
        unfiltered,
        returning,
      };
      return { ...(await withReturned(connection, node, undefined, undefined, () => write(connection))), changes };
    });
}
