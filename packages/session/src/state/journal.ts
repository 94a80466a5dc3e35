/** What objects and relations were like before the transaction, or a savepoint, changed them. */
import type { Table } from '@athanor/compiler';
import { ParentHolder, type EntityState, type Holder, type Status } from '@athanor/core';
import { emptyList } from '../empty-list';
import type { Filled } from './generated-values';

/** The work since the last commit, or since a savepoint. */
export class Span {
  states = emptyList<EntityState>();
  holders = new Map<Holder, () => void>();
  /** Tables whose rows have been deleted, or moved to other parents. */
  readonly disturbed = new Set<Table>();
  outcome: 'open' | 'kept' | 'undone' = 'open';
  /** The tick of its first write. What is read from then on may be undone with it. */
  wroteAt: number | undefined;

  constructor(readonly outer?: Span) {}

  get outermost(): Span {
    return this.outer?.outermost ?? this;
  }

  get undone(): boolean {
    return this.outcome === 'undone' || (this.outer?.undone ?? false);
  }
}

/** An object's state before a span. It hangs on the object, so it can still be applied after the object was expunged. */
export interface Undo {
  readonly span: Span;
  readonly status: Status;
  readonly saved: readonly unknown[] | undefined;
  /** For an object that was inserted: what was filled in, and the row once that is no longer its snapshot. */
  readonly filled: Filled | undefined;
  readonly inserted: readonly unknown[] | undefined;
  readonly earlier: Undo | undefined;
}

export class Journal {
  span = new Span();
  /** Objects that were inserted alike share one record. */
  private lastInsert: Undo | undefined;

  /** Call it before changing an object's status or snapshot. */
  remember(state: EntityState, filled?: Filled): void {
    const { span, lastInsert } = this;
    const { saved } = state;
    const earlier = state.undo as Undo | undefined;
    if (earlier?.span === span) {
      if (earlier.filled && !earlier.inserted) state.undo = { ...earlier, inserted: saved } satisfies Undo;
      return;
    }
    span.states.push(state);
    const isNew = state.status === 'pending' && !saved && !earlier;
    if (isNew && lastInsert?.span === span && lastInsert.filled === filled) return void (state.undo = lastInsert);
    const status = state.status === 'pending' ? 'transient' : state.status;
    const undo: Undo = { span, status, saved, filled, inserted: undefined, earlier };
    state.undo = undo;
    if (isNew) this.lastInsert = undo;
  }

  /** Call it when an object comes back, so that a rollback undoes what was done to it before. Gives whether anything was. */
  readmit(state: EntityState): boolean {
    const undo = state.undo as Undo | undefined;
    if (undo?.span.outermost !== this.span.outermost) return false;
    for (let span: Span | undefined = this.span; span; span = span.outer) span.states.push(state);
    return true;
  }

  /** Call it before changing a relation of a stored object. */
  rememberHolder(holder: Holder): void {
    const { holders } = this.span;
    if (!holders.has(holder)) holders.set(holder, imageOf(holder));
  }

  /** For a relation whose changes were made where no span saw them. Undoing cannot take those back, so it unloads it. */
  rememberUnloaded(holder: Holder): void {
    if (holder instanceof ParentHolder) return;
    const unload = (): void => {
      holder.replace(undefined);
      holder.flushedIn = undefined;
    };
    for (let span: Span | undefined = this.span; span; span = span.outer)
      if (!span.holders.has(holder)) span.holders.set(holder, unload);
  }

  /** Whether this transaction has flushed a change that only the relation shows. */
  hasFlushed(holder: Holder): boolean {
    return (
      !(holder instanceof ParentHolder) && (holder.flushedIn as Span | undefined)?.outermost === this.span.outermost
    );
  }

  noteWrite(tick: number): void {
    for (let span: Span | undefined = this.span; span; span = span.outer) span.wroteAt ??= tick;
  }

  /** Call it when rows of the table are deleted, or moved to other parents. */
  disturb(table: Table): void {
    for (let span: Span | undefined = this.span; span; span = span.outer) span.disturbed.add(table);
  }

  /** Call it before loading a collection. If undoing a span would bring back rows that the load misses, it undoes the load. */
  rememberLoad(holder: Holder): void {
    let restore: (() => void) | undefined;
    for (let span: Span | undefined = this.span; span; span = span.outer) {
      restore = span.holders.get(holder) ?? restore;
      if (span.disturbed.has(holder.relation.target.root.table))
        span.holders.set(holder, (restore ??= imageOf(holder)));
    }
  }

  beginSpan(): void {
    this.span = new Span(this.span);
  }

  /** Hands a savepoint's records to the span around it. */
  keepSpan(): void {
    const inner = this.span;
    const outer = (this.span = inner.outer!);
    inner.outcome = 'kept';
    for (const state of inner.states) outer.states.push(state);
    for (const [holder, restore] of inner.holders) if (!outer.holders.has(holder)) outer.holders.set(holder, restore);
    release(inner);
  }

  /** Ends the current span and starts a fresh one in its place. Gives what the old one recorded. */
  restart(outcome: 'kept' | 'undone'): { states: EntityState[]; holders: [Holder, () => void][] } {
    const { span } = this;
    const records = { states: span.states, holders: [...span.holders] };
    span.outcome = outcome;
    release(span);
    this.span = new Span(span.outer);
    return records;
  }

  /** Lets go of every object. */
  clear(): void {
    for (let span: Span | undefined = this.span; span; span = span.outer) release(span);
  }
}

/** Gives a function that puts back what the holder has now. */
function imageOf(holder: Holder): () => void {
  if (holder instanceof ParentHolder) {
    const { target, keyValues } = holder;
    return () => Object.assign(holder, { target, keyValues });
  }
  const members = holder.members && new Set(holder.members);
  const { flushedIn } = holder;
  return () => {
    holder.replace(members && new Set(members));
    holder.flushedIn = flushedIn;
  };
}

function release(span: Span): void {
  span.states = emptyList();
  if (span.holders.size > 0) span.holders = new Map();
}
