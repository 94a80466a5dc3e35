/** The schemas, extensions, types and sequences that PostgreSQL keeps beside its tables. */
import {
  codecOf,
  counterSql,
  expressionSql,
  nameSql,
  qualifiedSql,
  sql,
  textSql,
  words,
  type DdlDialect,
  type Executable,
  type ObjectSyntax,
  type SchemaObject,
} from '@athanor/compiler';
import { qualifiedName } from '../types/quoting';

const KEYWORDS = {
  sequence: 'SEQUENCE',
  enum: 'TYPE',
  range: 'TYPE',
  domain: 'DOMAIN',
  schema: 'SCHEMA',
  extension: 'EXTENSION',
};

function definitionSql(object: SchemaObject, dialect: DdlDialect): string {
  switch (object.kind) {
    case 'sequence':
      return counterSql(object.options);
    case 'enum':
      return `AS ENUM (${object.values.map((value) => textSql(value, dialect)).join(', ')})`;
    case 'domain':
      return words(
        `AS ${codecOf(dialect, object.base).ddl}`,
        object.default && `DEFAULT (${expressionSql(object.default, dialect)})`,
        object.notNull && 'NOT NULL',
        ...object.checks.map(
          ({ name, condition }) => `CONSTRAINT ${nameSql(name, dialect)} CHECK (${expressionSql(condition, dialect)})`,
        ),
      );
    case 'range': {
      const multirange = qualifiedSql({ schema: object.schema, name: object.multirange }, dialect);
      const difference = object.difference ? `, SUBTYPE_DIFF = ${object.difference}` : '';
      return `AS RANGE (SUBTYPE = ${codecOf(dialect, object.subtype).ddl}, MULTIRANGE_TYPE_NAME = ${multirange}${difference})`;
    }
    default:
      return '';
  }
}

function exists(object: SchemaObject): Executable {
  if (object.kind === 'schema') return sql`SELECT 1 FROM pg_namespace WHERE nspname = ${object.name}`;
  if (object.kind === 'extension') return sql`SELECT 1 FROM pg_extension WHERE extname = ${object.name}`;
  const name = qualifiedName(object);
  if (object.kind === 'sequence') return sql`SELECT 1 WHERE to_regclass(${name}) IS NOT NULL`;
  // The name alone could be a built-in type's, or that of a table's rows.
  return sql`SELECT 1 FROM pg_type WHERE oid = to_regtype(${name}) AND typtype::text = ${object.kind[0]}`;
}

/** A type is also in use through its array and multirange. The functions that come with a range type do not count. */
function used(object: SchemaObject): Executable {
  const name = qualifiedName(object);
  if (object.kind === 'sequence') {
    return sql`SELECT 1 FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = to_regclass(${name})
      AND deptype = 'n'`;
  }
  return sql`WITH RECURSIVE own (classid, objid) AS (
      SELECT 'pg_type'::regclass::oid, to_regtype(${name})::oid
      UNION SELECT d.classid, d.objid FROM pg_depend d JOIN own ON (d.refclassid, d.refobjid) = (own.classid, own.objid)
        WHERE d.deptype IN ('i', 'a'))
    SELECT 1 FROM pg_depend d JOIN own ON (d.refclassid, d.refobjid) = (own.classid, own.objid)
    WHERE (d.classid, d.objid) NOT IN (SELECT * FROM own) AND d.classid <> 'pg_cast'::regclass`;
}

export const objects: ObjectSyntax = {
  create: (object, dialect) =>
    words('CREATE', KEYWORDS[object.kind], qualifiedSql(object, dialect), definitionSql(object, dialect)),
  drop: (object, dialect) => `DROP ${KEYWORDS[object.kind]} ${qualifiedSql(object, dialect)}`,
  exists,
  used,
  nextValue: (name, dialect) => `nextval(${textSql(name, dialect)})`,
};
