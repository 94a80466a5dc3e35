import { checkOptions, invalidOption, type Table } from '@athanor/compiler';
import type { EntityClass } from '@athanor/core';
import {
  checkDuration,
  checkFlag,
  checkSignal,
  checkTransactionOptions,
  TRANSACTION_OPTIONS,
  type Engine,
  type SchemaChoice,
  type TransactionOptions,
} from '@athanor/engine';
import { type FilterOptions } from './filters';

/** Entities and tables that live in another database than the `Session`'s own. */
export interface EngineBinding {
  readonly engine: Engine;
  /** Their link tables go with them. */
  readonly entities: readonly (EntityClass | Table)[];
}

/** The options of a `Session`. */
export interface SessionOptions extends TransactionOptions, FilterOptions {
  /** Whether queries flush first. The default is true. */
  readonly autoflush?: boolean;
  /** Whether objects count as stale after a commit. The default is true. */
  readonly expireOnCommit?: boolean;
  /** Commits each statement at once, and each flush as a whole, unless `begin()` was called. */
  readonly autocommit?: boolean;
  /** Where the tables are, such as a tenant's schema. It does not apply to names inside SQL text. */
  readonly schema?: SchemaChoice;
  /** Stops everything that the `Session` sends, flushes and lazy loads included. A commit under way is never stopped. */
  readonly signal?: AbortSignal;
  /** Replaces the engine's `statementTimeout`. */
  readonly statementTimeout?: number;
  /** Names the `Session` in the message of a pool timeout. */
  readonly label?: string;
  /** Read-only copies of the engine's database. One of them answers the reads, until the `Session` first writes. */
  readonly replicas?: readonly Engine[];
  readonly binds?: readonly EngineBinding[];
  /** Commits on several databases in two phases, so that all of them commit or none does. */
  readonly twoPhase?: boolean;
}

const FLAGS = ['autoflush', 'expireOnCommit', 'autocommit', 'twoPhase'] as const;
const OTHERS = ['schema', 'signal', 'statementTimeout', 'label', 'replicas', 'binds', 'filterParams', 'unfiltered'];
export const SESSION_OPTIONS = [...FLAGS, ...TRANSACTION_OPTIONS, ...OTHERS];

export function checkSessionOptions(options: SessionOptions): void {
  checkOptions('A Session', options, SESSION_OPTIONS);
  checkTransactionOptions(options);
  for (const flag of FLAGS) checkFlag(flag, options[flag]);
  checkSignal(options.signal);
  if (options.statementTimeout !== undefined) checkDuration('statementTimeout', options.statementTimeout);
  if (options.autocommit && (options.isolation || options.readOnly))
    throw invalidOption('isolation and readOnly describe a transaction, so they cannot be combined with autocommit.');
}
