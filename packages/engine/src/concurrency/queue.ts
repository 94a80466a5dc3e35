/** Runs asynchronous tasks one at a time, in the order they were given. */
export class Queue {
  private busy = false;
  private waiting: (() => void)[] = [];
  private next = 0;

  /** A task starts at once, before this returns, if nothing else is running. */
  async run<T>(task: () => Promise<T> | T): Promise<T> {
    if (this.busy) await new Promise<void>((resolve) => this.waiting.push(resolve));
    this.busy = true;
    try {
      return await task();
    } finally {
      if (this.next < this.waiting.length) this.waiting[this.next++]();
      else {
        this.busy = false;
        if (this.next > 0) this.waiting = [];
        this.next = 0;
      }
    }
  }

  get idle(): boolean {
    return !this.busy;
  }
}
