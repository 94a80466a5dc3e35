export { sqlite } from './dialect';
export type { SqliteAggregate, SqliteFunction, SqliteOptions, SqliteValue } from './driver/options';
