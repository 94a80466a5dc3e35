export { postgresTableOptions, type Partition, type PostgresTableOptions } from './sql/table-options';
export { postgres } from './dialect';
export { advisoryLock, copyFrom, copyTo, notify, withAdvisoryLock } from './driver/features';
export type { AdvisoryKey, AdvisoryLockOptions } from './driver/features';
export { listen } from './driver/listen';
export type { ListenOptions, Notification, Subscription } from './driver/listen';
export type { PostgresOptions } from './driver/options';
export * from './types';
