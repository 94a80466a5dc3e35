export { mysql } from './dialect';
export type { MysqlOptions } from './driver/options';
