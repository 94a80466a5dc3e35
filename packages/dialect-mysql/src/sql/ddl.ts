import {
  columnTypeSql,
  counterSql,
  nameSql,
  qualifiedSql,
  quoteWith,
  sql,
  UnsupportedError,
  words,
  type Constraint,
  type DdlDialect,
  type DdlFeature,
  type DdlSyntax,
  type Executable,
  type Index,
  type Located,
  type ObjectSyntax,
  type SequenceObject,
  type Table,
  type TableColumn,
  type UniqueConstraint,
} from '@athanor/compiler';
import type { Server } from './server';
import { optionsOf } from './table-options';

function featuresOf({ mariadb, version }: Server): Set<DdlFeature> {
  const features = new Set<DdlFeature>(['native enums', 'virtual columns', 'index methods', 'prefix indexes']);
  if (mariadb && version >= 100_300) features.add('sequences');
  if (!mariadb) features.add('NOT NULL on computed columns');
  if (!mariadb && version >= 80_013) features.add('expression indexes');
  return features;
}

function identity({ label, identity }: TableColumn, type: string, dialect: DdlDialect): string {
  const isOther = ([name, value]: [string, unknown]): boolean => name !== 'start' && (value ?? false) !== false;
  const [option] = Object.entries(identity!).find(isOther) ?? [];
  if (option) throw new UnsupportedError(dialect.name, `the identity option "${option}", which ${label} uses`);
  return `${type} AUTO_INCREMENT`;
}

/** These places take no expression, and no spelling of a backslash means the same in every sql_mode. */
function commentLiteral(text: string): string {
  return quoteWith("'", text.replaceAll('\\', '\\\\'));
}

function tableSuffix(table: Table): string {
  const { engine = 'InnoDB', charset, collation, rowFormat, keyBlockSize } = optionsOf(table);
  const start = table.columns.find((column) => column.identity)?.identity?.start;
  const { comment } = table.options;
  return words(
    `ENGINE = ${engine}`,
    (charset || !collation) && `DEFAULT CHARSET = ${charset ?? 'utf8mb4'}`,
    collation && `COLLATE = ${collation}`,
    rowFormat && `ROW_FORMAT = ${rowFormat.toUpperCase()}`,
    keyBlockSize !== undefined && `KEY_BLOCK_SIZE = ${keyBlockSize}`,
    start !== undefined && `AUTO_INCREMENT = ${start}`,
    comment && `COMMENT = ${commentLiteral(comment)}`,
  );
}

/** MariaDB hashes a long unique column, and takes a prefix of any other. MySQL does neither. */
function checkIndexed(part: Index | UniqueConstraint, dialect: DdlDialect): void {
  if (part.kind === 'index' && part.using === 'fulltext') return;
  const whole =
    part.kind === 'index' ? part.parts.flatMap(({ column, length }) => (length ? [] : (column ?? []))) : part.columns;
  const long = whole.find((column) => /TEXT$|BLOB$|^JSON$/.test(columnTypeSql(column, dialect)));
  if (!long) return;
  const remedy = 'Use t.string(n) or t.bytes(n), or give the part of the index a length.';
  throw new UnsupportedError(dialect.name, `an index on all of ${long.label}, which has no greatest length`, remedy);
}

function inSchema(schema: string | undefined): unknown {
  return schema ?? sql`DATABASE()`;
}

export function tableExists({ schema, name }: Located): Executable {
  return sql`SELECT 1 FROM information_schema.tables WHERE table_schema = ${inSchema(schema)} AND table_name = ${name}`;
}

/** A schema is a database here, and a sequence is a kind of table. */
const objects: ObjectSyntax = {
  create(object, dialect) {
    if (object.kind === 'schema') return `CREATE DATABASE ${nameSql(object.name, dialect)} CHARACTER SET utf8mb4`;
    return words('CREATE SEQUENCE', qualifiedSql(object, dialect), counterSql((object as SequenceObject).options));
  },
  drop: (object, dialect) => `DROP ${object.kind.toUpperCase()} ${qualifiedSql(object, dialect)}`,
  exists: (object) =>
    object.kind === 'schema'
      ? sql`SELECT 1 FROM information_schema.schemata WHERE schema_name = ${object.name}`
      : tableExists(object),
  used: ({ schema, name }) => sql`SELECT 1 FROM information_schema.columns WHERE table_schema = ${inSchema(schema)}
    AND LOCATE(${`.\`${name.replaceAll('`', '``')}\`)`}, REPLACE(column_default, '"', ${'`'})) > 0`,
  nextValue: (name) => `NEXTVAL(${name})`,
};

export function ddlFor(server: Server): DdlSyntax {
  function dropConstraint({ kind }: Constraint, name: string): string {
    if (kind === 'primaryKey') return 'DROP PRIMARY KEY';
    if (kind === 'unique') return `DROP INDEX ${name}`;
    if (kind === 'foreignKey') return `DROP FOREIGN KEY ${server.mariadb ? 'IF EXISTS ' : ''}${name}`;
    return `DROP ${server.mariadb ? 'CONSTRAINT' : 'CHECK'} ${name}`;
  }

  return {
    features: featuresOf(server),
    identity,
    tableSuffix,
    dropConstraint,
    inlineIndexes: true,
    indexMethod: (using) =>
      /^(?:fulltext|spatial)$/i.test(using)
        ? { before: using.toUpperCase() }
        : { after: `USING ${using.toUpperCase()}` },
    checkIndexed: server.mariadb ? undefined : checkIndexed,
    tableExists,
    indexExists: (table, name) => sql`SELECT 1 FROM information_schema.statistics
      WHERE table_schema = ${inSchema(table.schema)} AND table_name = ${table.name} AND index_name = ${name}`,
    comments: 'inline',
    commentLiteral,
    objects,
  };
}
