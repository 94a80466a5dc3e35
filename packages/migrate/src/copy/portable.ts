/** Tables that any database can hold, in the place of ones that were declared or reflected for another. */
import {
  ColumnSpec,
  Expression,
  now,
  sequencesIn,
  t,
  Table,
  type ColumnType,
  type Index,
  type TableColumn,
  type TableOptions,
} from '@athanor/compiler';

/** The portable tables, in the order given, and what they lack. */
export interface PortableTables {
  readonly tables: readonly Table[];
  readonly warnings: readonly string[];
}

const PORTABLE: Readonly<Record<string, (type: ColumnType) => ColumnType>> = {
  integer: ({ parameters: { bits = 32, unsigned } }) =>
    bits + Number(unsigned ?? false) <= 16 ? t.smallint() : unsigned && bits === 32 ? t.bigint() : t.integer(),
  bigint: ({ parameters }) => (parameters.unsigned ? t.decimal(20) : t.bigint()),
  year: () => t.smallint(),
  oid: () => t.bigint(),
  float: () => t.float({ finite: false }),
  decimal: ({ parameters: { precision, scale } }) =>
    precision === undefined ? t.decimal() : t.decimal(precision, scale),
  money: () => t.decimal(19, 2),
  string: ({ parameters }) => t.string(parameters.length),
  enum: ({ parameters }) => t.enum(parameters.values!),
  // A reflected timestamp may hold more places than its declaration tells.
  timestamp: () => t.timestamp({ precision: 6 }),
  bytes: ({ parameters }) => t.bytes(parameters.length),
  uuid: t.uuid,
  date: t.date,
  time: t.time,
  preciseTimestamp: t.preciseTimestamp,
  localTimestamp: t.localTimestamp,
  interval: t.interval,
  boolean: t.boolean,
  json: t.json,
  hstore: t.json,
};

/** Arrays, sets and ranges become JSON, and whatever else has no portable form becomes text. */
export function portableType(type: ColumnType): ColumnType {
  if (Object.hasOwn(PORTABLE, type.kind)) return PORTABLE[type.kind](type);
  return type.definition.member ? t.json() : t.text();
}

function plainData(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (ArrayBuffer.isView(value)) return `\\x${Buffer.from(value as Uint8Array).toString('hex')}`;
  if (Array.isArray(value)) return value.map(plainData);
  if (typeof value !== 'object' || value === null) return value;
  if (typeof (value as Date).toISOString === 'function') return (value as Date).toISOString();
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plainData(member)]));
}

/** A value as its portable type holds it. */
export function portableValue(value: unknown, from: ColumnType, to: ColumnType): unknown {
  if (value === null || from.kind === to.kind) return value;
  if (to.kind === 'bigint') return BigInt(value as number);
  return to.kind === 'text' || to.kind === 'decimal' ? String(plainData(value)) : plainData(value);
}

const NOW = /^(?:now\(\)|current_timestamp(?:\(\d?\))?)$/i;

function portableColumn(column: TableColumn, warn: (what: string) => void): ColumnSpec {
  const { name, nullable, options, generated, defaultExpression: node } = column;
  const type = portableType(column.type);
  const { serverDefault: given, primaryKey, comment } = options;
  const counts = generated && (type.kind === 'integer' || type.kind === 'bigint');
  const isNow =
    type.kind === 'timestamp' && (node?.kind === 'now' || (node?.kind === 'raw' && NOW.test(node.text.join('?'))));
  const constant = node && !(given instanceof Expression) ? portableValue(given, column.type, type) : undefined;
  if (column.type.kind === 'opaque') warn(`the type of ${name}, whose values become text`);
  if (column.computed) warn(`the expression of ${name}, whose values are kept`);
  if (options.collation) warn(`the collation of ${name}`);
  if (column.identity && !counts) warn(`the numbering of ${name}`);
  if (node && constant === undefined && !isNow && !(counts && sequencesIn(node).length > 0))
    warn(`the default of ${name}`);
  return new ColumnSpec(type, {
    name,
    nullable,
    primaryKey,
    generated: counts,
    comment,
    serverDefault: isNow ? now() : constant,
  });
}

function isPlain({ parts, where, using }: Index): boolean {
  return (
    !where &&
    !using &&
    parts.every(({ column, length }) => column && !length && portableType(column.type).kind !== 'json')
  );
}

/**
 * The same tables with only `t`'s types, their keys, plain indexes and constant defaults, so that `createAll` can make
 * them in any database. Constraints and indexes are named anew, since databases differ in where a name must be unique.
 */
export function portableTables(tables: readonly Table[]): PortableTables {
  const warnings: string[] = [];
  const made = new Map<Table, Table>();
  const keysOf = ({ columns }: { columns: readonly TableColumn[] }): string[] => columns.map(({ key }) => key);
  const distinct = <T extends { columns: readonly TableColumn[] }>(parts: readonly T[]): T[] => [
    ...new Map(parts.map((part) => [JSON.stringify(keysOf(part)), part])).values(),
  ];
  for (const table of tables) {
    const warn = (what: string): void => void warnings.push(`${table.label} loses ${what}.`);
    const specs = new Map(table.columns.map((column) => [column.key, portableColumn(column, warn)]));
    for (const { kind, name } of [
      ...table.checks,
      ...table.exclusions,
      ...table.indexes.filter((index) => !isPlain(index)),
    ]) {
      warn(name === undefined ? `one ${kind}` : `the ${kind} ${name}`);
    }
    for (const { target } of table.foreignKeys)
      if (!tables.includes(target)) warn(`its foreign key to ${target.label}`);
    const indexes = table.indexes.filter(isPlain);
    const options: TableOptions = {
      schema: table.schema,
      comment: table.options.comment,
      primaryKey: table.primaryKeyConstraint && { columns: keysOf(table.primaryKeyConstraint) },
      unique: distinct([...table.uniqueConstraints, ...indexes.filter(({ unique }) => unique)]).map(keysOf),
      indexes: distinct(indexes.filter(({ unique }) => !unique)).map(keysOf),
      foreignKeys: distinct(table.foreignKeys.filter(({ target }) => tables.includes(target))).map((key) => ({
        columns: keysOf(key),
        references: () => key.targetColumns.map((column) => made.get(key.target)!.ownColumns[column.key]),
        onDelete: key.onDelete,
        onUpdate: key.onUpdate,
      })),
    };
    made.set(table, new Table(table.name, specs, options, table.label));
  }
  return { tables: [...made.values()], warnings };
}
