import { classify } from './errors';

const LONGEST_PAUSE = 50;

export function isBusy(error: unknown): boolean {
  return classify(error).kind === 'lockUnavailable';
}

/**
 * Waits for SQLite's locks without its busy handler, which would block the event loop, and with it any writer in this
 * process that holds the lock. Waiters poll, for other processes, and are woken at once by a commit in this one.
 */
export class LockWaits {
  /** The connection of this engine that last took the write lock by beginning a transaction. */
  writer: { readonly writing: boolean } | undefined;
  private readonly sleepers = new Set<() => void>();

  constructor(private readonly timeout: number) {}

  /**
   * Repeats `attempt` while it fails on a lock, unless `givesUp` says otherwise. One that `writes` is not even made while
   * it is sure to fail, since the driver's errors cost more than a short transaction does.
   */
  async retry<T>(attempt: () => T, givesUp?: () => boolean, writes = false): Promise<T> {
    const deadline = performance.now() + this.timeout;
    const isLast = (): boolean => performance.now() >= deadline || givesUp?.() === true;
    for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      try {
        if (!writes || !this.writer?.writing || isLast()) return attempt();
      } catch (error) {
        if (!isBusy(error) || isLast()) throw error;
      }
      await this.sleep(pause);
    }
  }

  unlocked(): void {
    for (const wake of this.sleepers) wake();
  }

  private sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, milliseconds);
      this.sleepers.add(wake);
    });
  }
}
