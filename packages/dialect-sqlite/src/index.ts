export { sqliteTableOptions, type SqliteTableOptions } from './sql/table-options';
export { sqliteTimestamp, type TimestampStorage } from './types';
export { sqlite } from './dialect';
export type { SqliteAggregate, SqliteFunction, SqliteOptions, SqliteValue } from './driver/options';
