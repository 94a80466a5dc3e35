export * from './public-engine';
export { postgresTableOptions, type Partition, type PostgresTableOptions } from './sql/table-options';
export * from './types';
