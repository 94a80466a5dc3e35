import {
  counterSql,
  nameSql,
  qualifiedSql,
  sql,
  storageSql,
  words,
  type DdlDialect,
  type DdlFeature,
  type DdlSyntax,
  type Executable,
  type Located,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import { qualifiedName } from '../types/quoting';
import { objects } from './objects';
import { createPartitionStatement, partitionBySql } from './partitions';
import { optionsOf } from './table-options';

export { qualifiedName };

function identity(column: TableColumn, type: string): string {
  const counter = counterSql(column.identity!);
  return words(
    type,
    `GENERATED ${column.identity!.always ? 'ALWAYS' : 'BY DEFAULT'} AS IDENTITY`,
    counter && `(${counter})`,
  );
}

function tableSuffix(table: Table, dialect: DdlDialect): string {
  const { inherits = [], storage, tablespace } = optionsOf(table);
  const parents = inherits.map((name) => qualifiedSql({ schema: table.schema, name }, dialect));
  return words(
    parents.length > 0 && `INHERITS (${parents.join(', ')})`,
    partitionBySql(table, dialect),
    storage && storageSql(storage, dialect),
    tablespace && `TABLESPACE ${nameSql(tablespace, dialect)}`,
  );
}

export const ddl: DdlSyntax = {
  features: new Set<DdlFeature>([
    'native enums',
    'sequences',
    'NOT NULL on computed columns',
    'deferrable foreign keys',
    'deferrable unique constraints',
    'MATCH FULL',
    'SET DEFAULT as an action',
    'NULLS NOT DISTINCT',
    'exclusion constraints',
    'partial indexes',
    'expression indexes',
    'covering indexes',
    'index methods',
    'operator classes',
    'collations in indexes',
    'NULLS FIRST or LAST in indexes',
    'index storage settings',
    'index tablespaces',
    'concurrent indexes',
  ]),
  identity,
  tablePrefix: (table) => (optionsOf(table).unlogged ? 'UNLOGGED ' : ''),
  tableSuffix,
  afterTable: (table, dialect) =>
    (optionsOf(table).partitions ?? []).map((partition) => createPartitionStatement(table, partition, dialect)),
  tableNeeds: (table) => (optionsOf(table).extensions ?? []).map((name) => ({ kind: 'extension', name })),
  dropConstraint: (_, name) => `DROP CONSTRAINT IF EXISTS ${name}`,
  tableExists,
  indexExists: (table, name) => sql`SELECT i.indisvalid FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
    WHERE i.indrelid = to_regclass(${qualifiedName(table)}) AND c.relname = ${name}`,
  comments: 'statement',
  objects,
};

export function tableExists(table: Located): Executable {
  return sql`SELECT 1 WHERE to_regclass(${qualifiedName(table)}) IS NOT NULL`;
}
