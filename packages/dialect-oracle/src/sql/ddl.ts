import {
  columnTypeSql,
  counterSql,
  invalidMapping,
  locate,
  nameSql,
  qualifiedSql,
  quoteWith,
  sql,
  Table,
  TableColumn,
  UnsupportedError,
  words,
  type CounterOptions,
  type DdlDialect,
  type DdlSyntax,
  type Executable,
  type ForeignKey,
  type Index,
  type ObjectSyntax,
  type UniqueConstraint,
} from '@athanor/compiler';
import { MAX_DIGITS } from '../types/limits';
import { ownerSql, storedName } from './names';

export function counterClauses({ cache, ...others }: CounterOptions): string {
  return cache === 1 ? words(counterSql(others), 'NOCACHE') : counterSql({ ...others, cache });
}

export function identityClause({ identity }: TableColumn, options = counterClauses(identity!)): string {
  return words('GENERATED', identity!.always ? 'ALWAYS' : 'BY DEFAULT', 'AS IDENTITY', options && `(${options})`);
}

function columnType({ label }: TableColumn, type: string, { name }: DdlDialect): string {
  if (!(Number(/^NUMBER\((\d+)/i.exec(type)?.[1]) > MAX_DIGITS)) return type;
  throw new UnsupportedError(name, `a decimal of more than ${MAX_DIGITS} digits, as ${label} is`);
}

/** A key that should follow a change is deferrable instead, so that a flush can change it and then re-point its rows. */
function keyClauses(
  { table, onDelete, onUpdate, deferrable }: ForeignKey,
  { name }: DdlDialect,
): ReturnType<NonNullable<DdlSyntax['keyClauses']>> {
  if (onUpdate === 'set null' || onUpdate === 'set default')
    throw new UnsupportedError(name, `ON UPDATE ${onUpdate.toUpperCase()}, which ${table.label} uses`);
  return {
    onDelete: onDelete === 'restrict' || onDelete === 'no action' ? undefined : onDelete,
    onUpdate: undefined,
    deferrable: deferrable ?? (onUpdate === 'cascade' ? 'immediate' : undefined),
  };
}

/** The catalog says which keys can be postponed and are not already, so that this suits a schema made by other means too. */
export function postponeKeys(keys: readonly ForeignKey[], postponed: boolean, dialect: DdlDialect): string {
  const tables = [...new Set(keys.map(({ table }) => table))].map((table) => {
    const { schema, name } = locate(table, dialect);
    return `(owner = ${ownerSql(schema)} AND table_name = ${quoteWith("'", storedName(name))})`;
  });
  return (
    "BEGIN FOR k IN (SELECT owner, constraint_name FROM all_constraints WHERE constraint_type = 'R' " +
    `AND "DEFERRABLE" = 'DEFERRABLE' AND "DEFERRED" = 'IMMEDIATE' AND (${tables.join(' OR ')})) LOOP ` +
    `EXECUTE IMMEDIATE 'SET CONSTRAINT "' || k.owner || '"."' || k.constraint_name || '" ${postponed ? 'DEFERRED' : 'IMMEDIATE'}'; ` +
    'END LOOP; END;'
  );
}

function checkIndexed(part: Index | UniqueConstraint, dialect: DdlDialect): void {
  const columns = part.kind === 'index' ? part.parts.flatMap(({ column }) => column ?? []) : part.columns;
  const long = columns.find((column) => /LOB\b/i.test(columnTypeSql(column, dialect)));
  if (long)
    throw new UnsupportedError(
      dialect.name,
      `an index on ${long.label}, which is a LOB`,
      'Use t.string(n) or t.bytes(n).',
    );
}

/** An index can have no comment. */
function comment(
  subject: Table | TableColumn | Index,
  text: string | undefined,
  dialect: DdlDialect,
): string | undefined {
  const literal = quoteWith("'", text ?? '');
  if (subject instanceof Table) return `COMMENT ON TABLE ${qualifiedSql(subject, dialect)} IS ${literal}`;
  if (!(subject instanceof TableColumn)) return undefined;
  return `COMMENT ON COLUMN ${qualifiedSql(subject.table, dialect)}.${nameSql(subject.name, dialect)} IS ${literal}`;
}

const owner = (schema: string | undefined): Executable => sql.raw(ownerSql(schema));

const objects: ObjectSyntax = {
  create(object, dialect) {
    // A schema is a user, whom an administrator must create.
    if (object.kind === 'schema') return undefined;
    if (object.kind !== 'sequence') throw invalidMapping(`Oracle has no ${object.kind} such as "${object.name}".`);
    return words('CREATE SEQUENCE', qualifiedSql(object, dialect), counterClauses(object.options));
  },
  drop: (object, dialect) => `DROP SEQUENCE ${qualifiedSql(object, dialect)}`,
  exists: ({ kind, schema, name }) =>
    kind === 'schema'
      ? sql`SELECT 1 FROM all_users WHERE username = ${storedName(name)}`
      : sql`SELECT 1 FROM all_sequences WHERE sequence_owner = ${owner(schema)} AND sequence_name = ${storedName(name)}`,
  // A default is a LONG, which SQL cannot search until XML has made text of it.
  used({ schema, name }) {
    const before =
      "SELECT data_default FROM all_tab_columns WHERE default_length > 0 AND table_name NOT LIKE 'BIN$%' AND owner = ";
    return sql`SELECT 1 FROM DUAL WHERE INSTR(REPLACE(DBMS_XMLGEN.GETXML(${before + ownerSql(schema)}), '&quot;', '"'),
      ${`"${storedName(name)}".`}) > 0`;
  },
  nextValue: (name) => `${name}.NEXTVAL`,
};

export const ddl: DdlSyntax = {
  features: new Set([
    'sequences',
    'virtual columns',
    'NOT NULL on computed columns',
    'deferrable foreign keys',
    'deferrable unique constraints',
    'expression indexes',
  ]),
  identity: (column, type) => `${type} ${identityClause(column)}`,
  alwaysVirtual: true,
  qualifiesIndex: true,
  columnType,
  keyClauses,
  dropConstraint: (_, name) => `DROP CONSTRAINT ${name}`,
  checkIndexed,
  tableExists: ({ schema, name }) => sql`SELECT 1 FROM all_objects
    WHERE owner = ${owner(schema)} AND object_name = ${storedName(name)} AND object_type IN ('TABLE', 'VIEW')`,
  indexExists: ({ schema, name: table }, name) => sql`SELECT 1 FROM all_indexes
    WHERE table_owner = ${owner(schema)} AND table_name = ${storedName(table)} AND index_name = ${storedName(name)}`,
  comments: 'statement',
  comment,
  objects,
};
