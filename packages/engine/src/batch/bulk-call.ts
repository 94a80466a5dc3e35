import type { PooledConnection } from '../pool/pooled-connection';
import type { ExecutionResult } from './changes';

/** What the work of a bulk operation is given besides its statement and rows. */
export interface BulkCall {
  readonly pageSize?: number;
  readonly returnKeys?: boolean;
  /** Told the number of rows in each statement that was sent. */
  readonly onPage?: (rows: number) => void;
}

/** Work whose arguments have all been checked. */
export type Work = (connection: PooledConnection) => Promise<ExecutionResult>;
