/**
 * The order in which the calls of a `Session` or a `Connection` run. They wait their turn in one queue. A savepoint's
 * function or a listener runs during another call's turn, so it gets a lane of its own, which its calls find through
 * their asynchronous context.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { Queue } from './queue';

export class CallQueue extends Queue {
  closed = false;

  constructor(
    readonly owner: CallQueues,
    /** What it was opened for; undefined for the outermost. */
    readonly purpose?: string,
    /** The lane, of any `Session`, in which it was opened. */
    readonly outer?: CallQueue,
  ) {
    super();
  }
}

const context = new AsyncLocalStorage<CallQueue>();
let openLanes = 0;

export class CallQueues {
  private readonly root = new CallQueue(this);
  private readonly nested: CallQueue[] = [];

  /** The lane of whoever is calling. */
  get current(): CallQueue {
    if (this.nested.length === 0) return this.root;
    let lane = context.getStore();
    while (lane && (lane.owner !== this || lane.closed)) lane = lane.outer;
    return lane ?? this.root;
  }

  /** Whether a savepoint is open that the caller is not inside. */
  get outsideSavepoint(): boolean {
    if (this.nested.length === 0) return false;
    return this.nested.findLastIndex((lane) => lane.purpose === 'savepoint') > this.nested.indexOf(this.current);
  }

  async nest<T>(purpose: string, work: () => Promise<T> | T): Promise<T> {
    const lane = new CallQueue(this, purpose, context.getStore());
    this.nested.push(lane);
    openLanes++;
    try {
      return await context.run(lane, work);
    } finally {
      // Calls that were started and not awaited still belong to this turn.
      while (!lane.idle) await lane.run(() => undefined);
      lane.closed = true;
      this.nested.splice(this.nested.indexOf(lane), 1);
      // Tracking contexts slows every promise in the process, so it is on only while it is needed.
      if (--openLanes === 0) context.disable();
    }
  }
}
