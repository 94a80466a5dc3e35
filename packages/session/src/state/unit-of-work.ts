import { identityAt, sameColumns, type Expression, type Statement } from '@athanor/compiler';
import { hasNoRow, type EntityState, type ForeignLink, type Holder, type Tracker } from '@athanor/core';
import { operationOf } from '../flush/operation';
import { IdentityMap } from './identity-map';
import { Intake } from './retry-guard';
import { Journal } from './journal';
import { DeletedOrphans } from './orphans';
import { PendingStates } from './pending';
import { WatchList } from '../dirty/dirty-checker';

/** What a store cannot do by itself, because it means walking the graph or the database. */
export interface StoreHost {
  cascadeSave(state: EntityState): void;
  loadRelation(holder: Holder): Promise<void>;
  query<Row>(build: () => Statement<Row>): Promise<Row[]>;
}

/** The objects of one `Session`, and what is waiting to be flushed. */
export class Store implements Tracker {
  readonly identity = new IdentityMap();
  readonly watchList = new WatchList(this);
  readonly journal = new Journal();
  readonly orphans = new DeletedOrphans();
  readonly intake = new Intake();
  pending = new PendingStates();
  /** Objects that `delete` was called on. */
  marked = new Set<EntityState>();
  /** Relations of stored objects that have changed since the last flush. */
  touched = new Set<Holder>();
  /** Ticks at each write, and whenever everything becomes stale. Objects note the tick at which they are read. */
  clock = 1;
  freshSince = 1;
  /** The tick of the latest write. */
  wroteAt = 0;
  /** The tick at which each object's snapshot last changed. Only streams ask, so the first of them makes it. */
  renewedAt: WeakMap<EntityState, number> | undefined;
  /** Grows whenever an object is added, marked or relinked, so that a flush can tell that its plan is out of date. */
  revision = 0;

  constructor(private readonly host: StoreHost) {}

  isFresh(state: EntityState): boolean {
    return state.loadedAt >= this.freshSince;
  }

  /** Makes everything stale. */
  expireAll(): void {
    this.freshSince = ++this.clock;
  }

  /** Call it before sending anything that may change rows. No rollback undoes what `autocommits`. */
  noteWrite(autocommits: boolean): void {
    this.wroteAt = ++this.clock;
    if (!autocommits) this.journal.noteWrite(this.wroteAt);
  }

  /** Takes in an object whose snapshot is set. */
  track(state: EntityState): void {
    state.tracker = this;
    state.status = 'persistent';
    this.identity.add(state);
    this.watchList.watch(state);
  }

  /** Lets go of one object, and leaves its values alone. */
  release(state: EntityState): void {
    if (state.status === 'persistent') this.identity.remove(state);
    this.pending.delete(state);
    this.marked.delete(state);
    this.watchList.forget(state);
    this.revision++;
    detach(state);
  }

  clear(): void {
    this.identity.forEach(detach);
    this.pending.all.forEach(detach);
    for (let span: typeof this.journal.span | undefined = this.journal.span; span; span = span.outer) {
      const { states } = span;
      for (let at = 0; at < states.length; at++) if (states[at].tracker === this) detach(states[at]);
    }
    this.identity.clear();
    this.watchList.clear();
    this.journal.clear();
    this.orphans.clear();
    this.dropMarks();
  }

  /** Forgets what was waiting to be flushed. */
  dropMarks(): void {
    if (this.pending.mappers.length > 0) this.pending = new PendingStates();
    if (this.marked.size > 0) this.marked = new Set();
    if (this.touched.size > 0) this.touched = new Set();
    this.revision++;
  }

  findParent({ parent, foreignKey }: ForeignLink, key: readonly unknown[]): EntityState | undefined {
    const { primaryKey } = parent.table;
    if (!sameColumns(foreignKey.targetColumns, primaryKey)) return undefined;
    const identity =
      key.length === 1 ? primaryKey[0].type.identity(key[0]) : identityAt(primaryKey.map(({ type }) => type))(key);
    return this.identity.find(parent, identity);
  }

  willChange(holder: Holder): void {
    this.revision++;
    // A flush looks at every relation of an object that has no row.
    if (hasNoRow(holder.owner)) return;
    this.touched.add(holder);
    this.journal.rememberHolder(holder);
  }

  wake(state: EntityState): void {
    this.watchList.wake(state);
  }

  isSending(state: EntityState, value: Expression): boolean {
    return operationOf(state)?.filled?.hasHeld(value) ?? false;
  }

  cascadeSave(state: EntityState): void {
    if (state.tracker !== this && state.status !== 'deleted') this.host.cascadeSave(state);
  }

  loadRelation(holder: Holder): Promise<void> {
    return this.host.loadRelation(holder);
  }

  query<Row>(build: () => Statement<Row>): Promise<Row[]> {
    return this.host.query(build);
  }
}

function detach(state: EntityState): void {
  state.tracker = undefined;
  if (state.status === 'pending') state.status = 'transient';
  else if (state.status === 'persistent') state.status = 'detached';
}
