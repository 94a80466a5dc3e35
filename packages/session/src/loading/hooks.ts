import { ENTITY_EVENTS, type EntityEvent, type EntityState } from '@athanor/core';
import { Listeners, type CallQueues } from '@athanor/engine';

const SESSION_EVENTS = [
  'beforeFlush',
  'afterFlush',
  'beforeCommit',
  'afterCommit',
  'beforeRollback',
  'afterRollback',
] as const;

/** What can happen to a `Session` as a whole. */
export type SessionEvent = (typeof SESSION_EVENTS)[number];

/** Delivers events to listeners and to entities' own methods. Each is awaited, and may call the `Session`. */
export class Hooks {
  readonly listeners = new Listeners<Record<SessionEvent | EntityEvent, object>>([...SESSION_EVENTS, ...ENTITY_EVENTS]);

  private delivered = false;

  constructor(
    private readonly session: object,
    private readonly queues: CallQueues,
  ) {}

  has(event: SessionEvent | EntityEvent): boolean {
    return this.listeners.of(event).length > 0;
  }

  /** Whether any listener has run since this was last asked. */
  takeDelivered(): boolean {
    const { delivered } = this;
    this.delivered = false;
    return delivered;
  }

  async emit(event: SessionEvent): Promise<void> {
    if (!this.has(event)) return;
    this.delivered = true;
    await this.queues.nest(event, async () => {
      for (const listener of this.listeners.of(event)) await listener(this.session);
    });
  }

  async emitFor(event: EntityEvent, states: readonly EntityState[]): Promise<void> {
    if (states.length === 0) return;
    this.delivered = true;
    await this.queues.nest(event, async () => {
      for (const { entity, mapper } of states) {
        for (const key of mapper.hooks.get(event) ?? [])
          await (entity[key] as (session: object) => unknown)(this.session);
        for (const listener of this.listeners.of(event)) await listener(entity);
      }
    });
  }
}
