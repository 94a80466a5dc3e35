export * from './public-engine';
export { sqliteTableOptions, type SqliteTableOptions } from './sql/table-options';
export { sqliteTimestamp, type TimestampStorage } from './types';
