import { checkChoice, invalidOption } from '@athanor/compiler';
import type { Notice } from '../driver/dialect';

/** A statement that is about to be sent. */
export interface QueryEvent {
  readonly sql: string;
  /** As the driver is given them. */
  readonly params: readonly unknown[];
  /** Set when rows are written in batches: this is batch `number` of `of`, counted from 1. */
  readonly batch?: BatchInfo;
}

export interface BatchInfo {
  readonly number: number;
  readonly of: number;
  readonly rows: number;
}

/** A statement that can still be changed: assign to `sql` or `params`. Throw to refuse it. */
export interface BeforeExecuteEvent {
  sql: string;
  params: readonly unknown[];
}

/** A statement that has succeeded. */
export interface AfterExecuteEvent extends QueryEvent {
  readonly rowCount: number;
  /** In milliseconds. */
  readonly duration: number;
}

/** A statement, or an attempt to connect, that has failed. The caller gets the same error. */
export interface ErrorEvent {
  readonly error: unknown;
  /** Undefined for an attempt to connect. */
  readonly sql?: string;
}

/** Something happened to one of the pool's connections. */
export interface PoolEvent {
  /** Counted from 1 for each engine. */
  readonly connectionId: number;
}

/** A connection has come back to the pool. */
export interface CheckinEvent extends PoolEvent {
  /** The milliseconds for which it was borrowed. */
  readonly duration: number;
}

/** The public `EngineEvents` as this layer sees them. `connect` carries a `Connection`, so `createEngine` delivers it. */
export interface MonitorEvents {
  beforeExecute: BeforeExecuteEvent;
  query: QueryEvent;
  afterExecute: AfterExecuteEvent;
  error: ErrorEvent;
  connect: never;
  checkout: PoolEvent;
  checkin: CheckinEvent;
  close: PoolEvent;
  notice: Notice;
}

export const ENGINE_EVENTS: readonly (keyof MonitorEvents)[] = [
  'beforeExecute',
  'query',
  'afterExecute',
  'error',
  'connect',
  'checkout',
  'checkin',
  'close',
  'notice',
];

type Listener<Event> = (event: Event) => unknown;

const NONE: readonly never[] = [];

/** The listeners of a fixed set of events. */
export class Listeners<Events> {
  private readonly byName = new Map<keyof Events, readonly Listener<never>[]>();

  /** False until the first listener is added, which lets hot paths skip every look-up. */
  used = false;

  constructor(private readonly names: readonly (keyof Events & string)[]) {}

  /** Gives a function that unsubscribes. */
  on<Name extends keyof Events & string>(name: Name, listener: Listener<Events[Name]>): () => void {
    checkChoice('The name of the event', name, this.names);
    if (typeof listener !== 'function') throw invalidOption('on() takes the name of an event and a function.');
    const entry: Listener<Events[Name]> = (event) => listener(event);
    this.used = true;
    // Lists are replaced and never changed, so a listener may unsubscribe while an event is being delivered.
    this.byName.set(name, [...this.of(name), entry]);
    return () => {
      const others = this.of(name).filter((other) => other !== entry);
      this.byName.set(name, others);
    };
  }

  of<Name extends keyof Events>(name: Name): readonly Listener<Events[Name]>[] {
    return (this.byName.get(name) ?? NONE) as readonly Listener<Events[Name]>[];
  }
}
