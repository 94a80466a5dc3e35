export * from './driver/catalog';
export * from './driver/dialect';
export * from './driver/errors';
export * from './driver/format-query';
export * from './driver/hosts';
export * from './driver/load-driver';
export * from './driver/schema-tools';
export * from './driver/sql-text';
export * from './driver/url';

export * from './observe/events';
export * from './observe/monitor';

export * from './concurrency/call-queue';
export * from './concurrency/cancellation';
export * from './concurrency/queue';

export * from './results/plain-row';
export * from './results/result';
export * from './results/row-decoding';

export * from './streaming/cursor';
export * from './streaming/row-stream';

export { checkTransactionOptions, TRANSACTION_OPTIONS } from './pool/control-statements';
export * from './pool/options';
export * from './pool/pool';
export * from './pool/pooled-connection';
export type * from './pool/request';
export * from './pool/runtime';

export * from './batch';

export * from './execution/plan';
export * from './execution/retry';
export * from './execution/runner';

export * from './api/create-engine';
export * from './api/engine';
export * from './api/recording';

export * from './schema/create-drop';

export * from './transaction/group';
export { recoverTransactions, type Recovery } from './transaction/two-phase';
