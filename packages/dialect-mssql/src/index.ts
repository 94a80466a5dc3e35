export { mssql } from './dialect';
export type { MssqlOptions } from './driver/options';
