import type { Runtime } from '@athanor/engine';
import type { Hooks } from './hooks';
import type { Store } from '../state/unit-of-work';
import type { Transaction } from '../transaction/transaction';

/** The parts of a `Session`, for the modules that do its work. */
export interface Context {
  readonly runtime: Runtime;
  readonly store: Store;
  readonly transaction: Transaction;
  readonly hooks: Hooks;
}
