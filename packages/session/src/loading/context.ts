import type { Params, Unfiltered } from '@athanor/compiler';
import type { UnitOfWork } from '../state/unit-of-work';
import type { Gate } from '../transaction/gate';
import type { Transaction } from '../transaction/transaction';
import type { Hooks } from './hooks';
import type { Load } from './load';

/** The parts of a `Session`, for the modules that do its work. */
export interface Context {
  readonly unitOfWork: UnitOfWork;
  readonly transaction: Transaction;
  readonly gate: Gate;
  readonly hooks: Hooks;
}

/** What every query of one call shares. */
export interface Call {
  readonly context: Context;
  readonly load: Load;
  readonly params?: Params;
  /** The global filters that the call switches off. */
  readonly unfiltered?: Unfiltered;
  /** Whether global filters are left off the query's own tables. */
  readonly everyRow?: boolean;
}
