import { ParentHolder, type Holder } from '@athanor/core';
import type { CallQueue, CallQueues } from '@athanor/engine';
import type { Context } from './context';
import { groupBy } from '../group-by';
import type { Store } from '../state/unit-of-work';
import { withLoad } from './query';
import { loadRelation, needsParent, planOf } from './run-select';

interface Batch {
  readonly holders: Set<Holder>;
  readonly done: Promise<void>;
}

function needsQuery(holder: Holder, store: Store): boolean {
  if (!(holder instanceof ParentHolder)) return !holder.members || !holder.complete || holder.exclusive;
  holder.loaded ||= !needsParent(holder, { store });
  return needsParent(holder, { store });
}

/** Gathers the `load()` calls of one tick into one query for each relation. */
export class LazyLoader {
  private readonly batches = new Map<CallQueue, Batch>();

  constructor(
    private readonly context: Context,
    private readonly lanes: CallQueues,
    /** Runs work in its turn, after an autoflush. */
    private readonly enqueue: (work: () => Promise<void>) => Promise<void>,
  ) {}

  async load(holder: Holder): Promise<void> {
    if (!needsQuery(holder, this.context.store)) return;
    const lane = this.lanes.current;
    let batch = this.batches.get(lane);
    if (!batch) {
      const holders = new Set<Holder>();
      this.batches.set(lane, (batch = { holders, done: this.dispatch(lane, holders) }));
    }
    batch.holders.add(holder);
    await batch.done;
  }

  /** It takes its place in the queue at once, so that a later call cannot overtake it, and waits there for the tick to end. */
  private async dispatch(lane: CallQueue, holders: ReadonlySet<Holder>): Promise<void> {
    const close = (): void => void (this.batches.get(lane)?.holders === holders && this.batches.delete(lane));
    // A tick that is queued from a microtask comes after all other microtasks, and so after every load that they start.
    const tickEnded = new Promise<void>((resolve) => queueMicrotask(() => process.nextTick(resolve))).then(close);
    try {
      await this.enqueue(() => tickEnded.then(() => this.run(holders)));
    } finally {
      close();
    }
  }

  private run(holders: ReadonlySet<Holder>): Promise<void> {
    const { context } = this;
    const wanted = [...holders].filter(
      (holder) => holder.owner.tracker === context.store && needsQuery(holder, context.store),
    );
    const byRelation = groupBy(wanted, ({ relation }) => relation);
    return withLoad(context, {}, async (call) => {
      for (const [relation, group] of byRelation) {
        await loadRelation(
          call,
          group.map(({ owner }) => owner),
          planOf(relation),
        );
      }
    });
  }
}
