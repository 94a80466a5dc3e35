export { mysqlTableOptions, type MysqlTableOptions } from './sql/table-options';
export { my } from './types';
export { mysql } from './dialect';
export type { MysqlOptions } from './driver/options';
