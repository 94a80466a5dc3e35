import { checkChoice, checkOptions, type LockNode, type Unfiltered } from '@athanor/compiler';
import {
  checkFilterNames,
  checkStrategy,
  includePlans,
  type LoadStrategy,
  type Mapper,
  type StoredState,
} from '@athanor/core';
import type { Context } from './context';
import { checkUnfiltered } from '../transaction/filters';
import { findByKey, isCurrent, loadByKeys, type KeyValues } from './by-key';
import { withLoad } from './call';
import { loadIncludes } from './relations';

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

/** Returns the object for each key, from memory where it is current there. The rest are loaded by one query. */
export async function getByKeys(
  context: Context,
  mapper: Mapper,
  keys: readonly KeyValues[],
  options: GetOptions<unknown>,
  autoflush: () => Promise<void> | undefined,
): Promise<(object | null)[]> {
  checkOptions('get()', options, ['include', 'strategy', 'lock', 'unfiltered', 'signal']);
  const { unitOfWork } = context;
  const { include } = options;
  const unfiltered = checkUnfiltered(options.unfiltered);
  if (Array.isArray(unfiltered)) checkFilterNames(unfiltered);
  const lock: LockNode | undefined = options.lock && {
    kind: 'lock',
    mode: checkChoice('lock', options.lock, ['update', 'share']),
  };
  const plans =
    include === undefined ? [] : includePlans(mapper, include, checkStrategy(options.strategy ?? 'selectin'));
  const atHand = (key: KeyValues): StoredState | undefined => {
    const state = findByKey(unitOfWork, mapper, key);
    return state && !lock && isCurrent(unitOfWork, state) ? state : undefined;
  };
  let states = keys.map(atHand);
  // A waiting delete may cascade to an object that looks current.
  if (states.includes(undefined) || plans.length > 0 || unitOfWork.toDelete.size > 0) {
    await autoflush();
    states = keys.map(atHand);
    await withLoad(context, { lock, unfiltered }, async (call) => {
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
  return states.map((state) => (state && !unitOfWork.toDelete.has(state) ? state.entity : null));
}
