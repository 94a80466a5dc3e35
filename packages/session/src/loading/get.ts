import { checkChoice, checkOptions, type LockNode, type Unfiltered } from '@athanor/compiler';
import {
  checkFilterNames,
  checkStrategy,
  includePlans,
  type EntityState,
  type LoadStrategy,
  type Mapper,
} from '@athanor/core';
import type { Context } from './context';
import { checkUnfiltered } from '../transaction/filters';
import { findInStore, isCurrent, loadByKeys, type KeyValues } from './by-key';
import { withLoad } from './query';
import { loadIncludes } from './run-select';

export interface GetOptions<Tree = undefined> {
  readonly include?: Tree;
  /** How relations below the first level are loaded. */
  readonly strategy?: LoadStrategy;
  /** Locks the row until the transaction ends, and refreshes its object. */
  readonly lock?: 'update' | 'share';
  /** Switches off these global filters, or all of them. */
  readonly unfiltered?: Unfiltered;
  readonly signal?: AbortSignal;
}

/** Gives the object for each key, from memory where it is current there. The rest are loaded by one query. */
export async function getByKeys(
  context: Context,
  mapper: Mapper,
  keys: readonly KeyValues[],
  options: GetOptions<unknown>,
  autoflush: () => Promise<void> | undefined,
): Promise<(object | null)[]> {
  checkOptions('get()', options, ['include', 'strategy', 'lock', 'unfiltered', 'signal']);
  const { store } = context;
  const { include, signal } = options;
  const unfiltered = checkUnfiltered(options.unfiltered);
  if (Array.isArray(unfiltered)) checkFilterNames(unfiltered);
  const lock: LockNode | undefined = options.lock && {
    kind: 'lock',
    mode: checkChoice('lock', options.lock, ['update', 'share']),
  };
  const plans =
    include === undefined ? [] : includePlans(mapper, include, checkStrategy(options.strategy ?? 'selectin'));
  const atHand = (key: KeyValues): EntityState | undefined => {
    const state = findInStore(store, mapper, key);
    return state && !lock && isCurrent(store, state) ? state : undefined;
  };
  let states = keys.map(atHand);
  // A waiting delete may cascade to an object that looks current.
  if (states.includes(undefined) || plans.length > 0 || store.marked.size > 0) {
    await autoflush();
    states = keys.map(atHand);
    await withLoad(context, { lock, signal, unfiltered }, async (call) => {
      const missing = keys.filter((_, index) => !states[index]);
      const loaded = await loadByKeys(call, mapper, missing, { lock });
      let next = 0;
      states = states.map((state) => state ?? loaded[next++]);
      await loadIncludes(
        call,
        [...new Set(states)].filter((state) => state !== undefined),
        plans,
        false,
      );
    });
  }
  return states.map((state) => (state && !store.marked.has(state) ? state.entity : null));
}
