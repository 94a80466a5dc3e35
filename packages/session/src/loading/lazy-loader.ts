import { ReferenceState, type RelationState } from '@athanor/core';
import type { CallQueue, CallQueues } from '@athanor/engine';
import { withLoad } from './call';
import type { Context } from './context';
import { loadRelations, needsParent } from './relations';

interface Batch {
  readonly relations: Set<RelationState>;
  readonly done: Promise<void>;
}

/** Whether an unflushed edit of a column could change what the relation holds. */
function dependsOnColumns(relation: RelationState): boolean {
  if (!relation.owner.snapshot) return false;
  return relation instanceof ReferenceState ? relation.relation.target.hides : relation.isComputed;
}

/** Gathers the `load()` calls of one tick into one query for each relation. */
export class LazyLoader {
  private readonly batches = new Map<CallQueue, Batch>();

  constructor(
    private readonly context: Context,
    private readonly queues: CallQueues,
    /** Runs work in its turn, after an autoflush. */
    private readonly enqueue: (work: () => Promise<void>) => Promise<void>,
  ) {}

  async load(relation: RelationState): Promise<void> {
    if (!this.needsQuery(relation) && !dependsOnColumns(relation)) return;
    const queue = this.queues.current;
    const batch = this.batches.get(queue) ?? this.startBatch(queue);
    batch.relations.add(relation);
    await batch.done;
  }

  /** A reference whose parent is at hand needs none, and counts as loaded from here on. */
  private needsQuery(relation: RelationState): boolean {
    if (!(relation instanceof ReferenceState)) return !relation.isCurrent;
    if (needsParent(this.context, relation)) return true;
    relation.request();
    return false;
  }

  /** It takes its place in the queue at once, so that a later call cannot overtake it, and waits there for the tick to end. */
  private startBatch(queue: CallQueue): Batch {
    const relations = new Set<RelationState>();
    const close = (): void => {
      if (this.batches.get(queue)?.relations === relations) this.batches.delete(queue);
    };
    // A tick that is queued from a microtask comes after all other microtasks, and so after every load that they start.
    const tickEnded = new Promise<void>((resolve) => queueMicrotask(() => process.nextTick(resolve))).then(close);
    const batch = { relations, done: this.enqueue(() => tickEnded.then(() => this.run(relations))).finally(close) };
    this.batches.set(queue, batch);
    return batch;
  }

  private run(relations: ReadonlySet<RelationState>): Promise<void> {
    const { context } = this;
    const wanted = [...relations].filter(
      (relation) => relation.owner.unitOfWork === context.unitOfWork && this.needsQuery(relation),
    );
    return withLoad(context, {}, (call) => loadRelations(call, wanted));
  }
}
