/** Begins and ends a call that loads objects. */
import type { LockNode, Unfiltered } from '@athanor/compiler';
import { IdentityMap } from '../state/identity-map';
import { reloadOutdated } from './by-key';
import type { Call, Context } from './context';
import type { Load } from './load';

interface LoadOptions {
  readonly untracked?: boolean;
  readonly refresh?: boolean;
  readonly lock?: LockNode;
  readonly unfiltered?: Unfiltered;
}

export function startLoad({ unitOfWork, hooks }: Context, { untracked, refresh, lock }: LoadOptions): Load {
  return {
    identity: untracked ? new IdentityMap() : unitOfWork.identity,
    unitOfWork: untracked ? undefined : unitOfWork,
    refresh: refresh === true || lock !== undefined,
    lock,
    keepsAll: hooks.has('afterLoad'),
    made: [],
    outdated: [],
    stream: undefined,
  };
}

/** Completes the objects that a call could only partly refresh, and announces those that it made. */
export async function finishLoad(call: Call): Promise<void> {
  await reloadOutdated(call);
  await call.context.hooks.emitFor('afterLoad', call.load.made);
}

/** Runs `work` as one call, whose objects are announced together. */
export async function withLoad<T>(
  context: Context,
  options: LoadOptions,
  work: (call: Call) => Promise<T>,
): Promise<T> {
  const call = { context, load: startLoad(context, options), unfiltered: options.unfiltered };
  const result = await work(call);
  await finishLoad(call);
  return result;
}
