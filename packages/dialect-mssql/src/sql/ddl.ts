import {
  constraintName,
  expressionSql,
  junction,
  qualifiedSql,
  sql,
  storageOf,
  UnsupportedError,
  words,
  columnTypeSql,
  type Constraint,
  type CounterOptions,
  type DdlDialect,
  type DdlFeature,
  type DdlSyntax,
  type Index,
  type Located,
  type ObjectSyntax,
  type SequenceObject,
  type Table,
  type TableColumn,
  type UniqueConstraint,
} from '@athanor/compiler';
import { keyClauses } from './cascades';
import { NAME } from '../types/codecs';
import { comment } from './comments';
import { MAX_DIGITS } from '../types/decimals';
import { asCondition, asValue } from './render/conditions';
import { collationSql, quote } from './syntax';

const FEATURES: DdlFeature[] = [
  'sequences',
  'virtual columns',
  'SET DEFAULT as an action',
  'NULLS NOT DISTINCT',
  'partial indexes',
  'covering indexes',
];
const BOUND = 2n ** 63n;

/** A name as OBJECT_ID takes it. */
function objectName({ schema, name }: Located): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

function identity({ label, identity }: TableColumn, type: string): string {
  const { start, increment = 1, always: _, ...others } = identity!;
  const [option] = Object.entries(others).find(([, value]) => (value ?? false) !== false) ?? [];
  if (option) throw new UnsupportedError(NAME, `the identity option "${option}", which ${label} uses`);
  return `${type} IDENTITY(${start ?? (increment > 0 ? 1 : -1)}, ${increment})`;
}

function columnType(column: TableColumn, type: string, dialect: DdlDialect): string {
  const { kind, parameters } = storageOf(dialect, column.type);
  if (kind !== 'decimal' || (parameters.precision ?? 0) <= MAX_DIGITS) return type;
  throw new UnsupportedError(NAME, `decimals of more than ${MAX_DIGITS} digits, as ${column.label} has`);
}

/** A computed column declares no type, and would take that of its expression. */
function computed(column: TableColumn, dialect: DdlDialect): string {
  const { virtual, collation } = column.options;
  if (collation !== undefined)
    throw new UnsupportedError(
      NAME,
      `a collation on the computed column ${column.label}`,
      'Use collate() in its expression.',
    );
  const value = expressionSql(asValue(column.computedAs!), dialect);
  return words(`AS CAST(${value} AS ${columnTypeSql(column, dialect)})`, !virtual && 'PERSISTED');
}

/** The server's own unique keys take NULLs for equal, and so allow one row without a value. */
function allowsNulls({ columns, nullsNotDistinct }: UniqueConstraint | Index): boolean {
  return !nullsNotDistinct && columns.some(({ nullable }) => nullable);
}

function constraints(declared: Constraint[]): Constraint[] {
  return declared.flatMap((constraint): Constraint[] => {
    if (constraint.kind === 'check') return [{ ...constraint, condition: asCondition(constraint.condition) }];
    if (constraint.kind !== 'unique' || constraint.deferrable) return [constraint];
    return allowsNulls(constraint) ? [] : [{ ...constraint, nullsNotDistinct: undefined }];
  });
}

/** A unique key that must allow any number of NULLs is an index of the rows that have none. */
function indexes(declared: Index[], table: Table, dialect: DdlDialect): Index[] {
  const ofConstraints = table.uniqueConstraints.filter(allowsNulls).map((unique): Index => {
    const { columns } = unique;
    const parts = columns.map((column) => ({ column, value: column.node }));
    return { kind: 'index', table, columns, parts, unique: true, name: constraintName(unique, dialect) };
  });
  return [...ofConstraints, ...declared].map((index) => {
    const where = index.where && asCondition(index.where);
    const nullable = index.unique && allowsNulls(index) ? index.columns.filter((column) => column.nullable) : [];
    if (nullable.length === 0) return { ...index, where, nullsNotDistinct: undefined };
    const computed = nullable.find((column) => column.computed);
    if (computed) throw new UnsupportedError(NAME, `a unique key on ${computed.label}, which is computed and nullable`);
    const present = nullable.map(({ node }) => ({ kind: 'isNull', operand: node, negated: true }) as const);
    return { ...index, where: junction('AND', [where, ...present]) };
  });
}

function checkIndexed({ columns }: Index | UniqueConstraint, dialect: DdlDialect): void {
  const long = columns.find((column) => /\(max\)$/i.test(columnTypeSql(column, dialect)));
  if (!long) return;
  throw new UnsupportedError(
    NAME,
    `an index on ${long.label}, which has no greatest length`,
    'Use t.string(n) or t.bytes(n).',
  );
}

/** The options that `sequence()` leaves out mean what they do elsewhere. The server's own start is the least bigint. */
export function sequenceCounter(options: CounterOptions): CounterOptions {
  const { increment = 1, cycle = false, cache } = options;
  const { min = increment > 0 ? 1 : -BOUND, max = increment > 0 ? BOUND - 1n : -1 } = options;
  return { start: options.start ?? (increment > 0 ? min : max), increment, min, max, cycle, ...(cache && { cache }) };
}

/** Everything but the start. */
export function sequenceSql(options: CounterOptions): string {
  const { increment, min, max, cycle, cache } = sequenceCounter(options);
  return words(
    `INCREMENT BY ${increment} MINVALUE ${min} MAXVALUE ${max}`,
    cycle ? 'CYCLE' : 'NO CYCLE',
    cache !== undefined && `CACHE ${cache}`,
  );
}

const objects: ObjectSyntax = {
  create(object, dialect) {
    if (object.kind === 'schema') return `CREATE SCHEMA ${quote(object.name)}`;
    const { options } = object as SequenceObject;
    return `CREATE SEQUENCE ${qualifiedSql(object, dialect)} AS bigint START WITH ${sequenceCounter(options).start} ${sequenceSql(options)}`;
  },
  drop: (object, dialect) => `DROP ${object.kind.toUpperCase()} ${qualifiedSql(object, dialect)}`,
  exists: (object) =>
    object.kind === 'schema'
      ? sql`SELECT 1 FROM sys.schemas WHERE name = ${object.name}`
      : sql`SELECT 1 FROM sys.sequences WHERE object_id = OBJECT_ID(${objectName(object)})`,
  used: (object) => sql`SELECT 1 FROM sys.default_constraints
    WHERE CHARINDEX(N'NEXT VALUE FOR', definition) > 0 AND CHARINDEX(${quote(object.name)}, definition) > 0`,
  nextValue: (name) => `NEXT VALUE FOR ${name}`,
};

export const ddl: DdlSyntax = {
  features: new Set(FEATURES),
  identity,
  columnType,
  computed,
  collation: collationSql,
  constraints,
  indexes,
  keyClauses,
  checkIndexed,
  dropConstraint: (_, name) => `DROP CONSTRAINT ${name}`,
  dropsIndexOnTable: true,
  tableExists: (table) => sql`SELECT 1 FROM sys.tables WHERE object_id = OBJECT_ID(${objectName(table)})`,
  indexExists: (table, name) =>
    sql`SELECT 1 FROM sys.indexes WHERE object_id = OBJECT_ID(${objectName(table)}) AND name = ${name}`,
  comments: 'statement',
  comment,
  objects,
};
