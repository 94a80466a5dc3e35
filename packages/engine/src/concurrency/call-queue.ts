/**
 * The order in which the calls of a `Session` or a `Connection` run. They wait their turn in one queue. A savepoint's
 * function or a listener runs during another call's turn, so it gets a queue of its own, which its calls find through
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
    /** The queue, of any `Session`, in which it was opened. */
    readonly outer?: CallQueue,
  ) {
    super();
  }
}

const context = new AsyncLocalStorage<CallQueue>();
let openQueues = 0;

export class CallQueues {
  private readonly root = new CallQueue(this);
  private readonly nested: CallQueue[] = [];

  /** The queue of whoever is calling. */
  get current(): CallQueue {
    if (this.nested.length === 0) return this.root;
    let queue = context.getStore();
    while (queue && (queue.owner !== this || queue.closed)) queue = queue.outer;
    return queue ?? this.root;
  }

  /** Whether a savepoint is open that the caller is not inside. */
  get outsideSavepoint(): boolean {
    if (this.nested.length === 0) return false;
    return this.nested.findLastIndex((queue) => queue.purpose === 'savepoint') > this.nested.indexOf(this.current);
  }

  async nest<T>(purpose: string, work: () => Promise<T> | T): Promise<T> {
    const queue = new CallQueue(this, purpose, context.getStore());
    this.nested.push(queue);
    openQueues++;
    try {
      return await context.run(queue, work);
    } finally {
      // Calls that were started and not awaited still belong to this turn.
      while (!queue.idle) await queue.run(() => undefined);
      queue.closed = true;
      this.nested.splice(this.nested.indexOf(queue), 1);
      // Tracking contexts slows every promise in the process, so it is on only while it is needed.
      openQueues--;
      if (openQueues === 0) context.disable();
    }
  }
}
