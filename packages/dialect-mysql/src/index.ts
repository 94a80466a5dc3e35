export * from './public-engine';
export { mysqlTableOptions, type MysqlTableOptions } from './sql/table-options';
export { my } from './types';
