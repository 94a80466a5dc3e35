import {
  columnsNamed,
  expressionSql,
  invalidMapping,
  nameListSql,
  qualifiedSql,
  type SqlDialect,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import { checkPartition, optionsOf, type Partition } from './table-options';

function partitioningColumns(table: Table): TableColumn[] {
  return columnsNamed(table, `The partitionBy of ${table.label}`, optionsOf(table).partitionBy!.columns);
}

export function partitionBySql(table: Table, dialect: SqlDialect): string | undefined {
  const method = optionsOf(table).partitionBy?.method;
  return method && `PARTITION BY ${method.toUpperCase()} ${nameListSql(partitioningColumns(table), dialect)}`;
}

function boundsSql(table: Table, partition: Partition, dialect: SqlDialect): string {
  const columns = partitioningColumns(table);
  const literal = (value: unknown, { type, label }: TableColumn): string =>
    expressionSql({ kind: 'bind', value, type, use: 'store', label: `A partition bound of ${label}` }, dialect);
  function bound(given: unknown, open: string): string {
    const values = columns.length === 1 ? [given] : (given ?? []);
    if (!Array.isArray(values) || values.length > columns.length) {
      throw invalidMapping(
        `Each bound of ${partition.name} must be a list, with a value for each partitioning column.`,
      );
    }
    return columns.map((column, at) => (values[at] === undefined ? open : literal(values[at], column))).join(', ');
  }
  if ('default' in partition) return 'DEFAULT';
  if ('in' in partition) return `FOR VALUES IN (${partition.in.map((value) => literal(value, columns[0])).join(', ')})`;
  if ('modulus' in partition) return `FOR VALUES WITH (MODULUS ${partition.modulus}, REMAINDER ${partition.remainder})`;
  return `FOR VALUES FROM (${bound(partition.from, 'MINVALUE')}) TO (${bound(partition.to, 'MAXVALUE')})`;
}

export function createPartitionStatement(table: Table, partition: Partition, dialect: SqlDialect): string {
  checkPartition(optionsOf(table).partitionBy!.method, partition);
  const name = qualifiedSql({ schema: table.schema, name: partition.name }, dialect);
  return `CREATE TABLE ${name} PARTITION OF ${qualifiedSql(table, dialect)} ${boundsSql(table, partition, dialect)}`;
}
