import type { Statement, TableColumn } from '@athanor/compiler';
import {
  hasNoRow,
  isStored,
  rowKey,
  type EarlierState,
  type EntityState,
  type ForeignLink,
  type Mapper,
  type RelationState,
  type Row,
  type StoredState,
  type UndoScope,
  type UnitOfWorkHooks,
} from '@athanor/core';
import { DirtyChecker } from '../dirty/dirty-checker';
import type { GeneratedValues } from './generated-values';
import { IdentityMap } from './identity-map';
import { Journal, type TransactionScope } from './journal';
import type { MergeMemory } from './merge-memory';
import { DeletedOrphans } from './orphans';
import { PendingStates } from './pending';
import { PinnedColumns } from './pinned-columns';
import { RetryGuard } from './retry-guard';

/** What an object was before a scope changed it. It hangs on the object, so it still works once that has left. */
export interface UndoRecord extends EarlierState {
  readonly scope: TransactionScope;
  /** The properties that the scope's first write gave values, and the row that it wrote once that is not the snapshot. */
  readonly generated: GeneratedValues | undefined;
  readonly written: Row | undefined;
  readonly earlier: UndoRecord | undefined;
}

export function undoRecordOf(state: EntityState): UndoRecord | undefined {
  return state.undo as UndoRecord | undefined;
}

/** What a unit of work cannot do by itself, because it means walking the graph or asking the database. */
export interface UnitOfWorkHost {
  cascadeSave(state: EntityState): void;
  loadRelation(relation: RelationState): Promise<void>;
  query<Result>(build: () => Statement<Result>): Promise<Result[]>;
}

/** The objects of one `Session`, and what is waiting to be flushed. `lifecycle.ts` moves objects in, out and between. */
export class UnitOfWork implements UnitOfWorkHooks {
  readonly holdsObjects = true;
  readonly identity = new IdentityMap();
  readonly dirtyChecker = new DirtyChecker(this);
  readonly journal = new Journal();
  readonly orphans = new DeletedOrphans();
  readonly retryGuard = new RetryGuard();
  readonly pending = new PendingStates();
  /** The objects that `delete` was called on. */
  readonly toDelete = new Set<EntityState>();
  /** The edited relations of objects that have a row. A flush looks at every relation of the others. */
  readonly dirtyRelations = new Set<RelationState>();
  readonly pinned = new PinnedColumns();
  merges: MergeMemory | undefined = undefined;
  /** Whether a flush has made its plan and not yet ended its writes. */
  isWriting = false;
  /** Grows whenever an object is added, marked or relinked, so that a flush can tell that its findings are out of date. */
  revision = 0;

  /** Ticks at each event that may outdate what was read before it. Objects and relations note when they were read. */
  clock = 1;
  freshSince = 1;
  wroteAt = 0;
  rolledBackAt = 0;
  /** The tick at which each object's snapshot last changed. Only streams ask, so the first of them makes the map. */
  snapshotTicks: WeakMap<EntityState, number> | undefined = undefined;
  private evicted: Set<Mapper> | undefined = undefined;
  private expunged: Map<Mapper, number> | undefined = undefined;

  constructor(private readonly host: UnitOfWorkHost) {}

  get hasWork(): boolean {
    return this.pending.size + this.toDelete.size + this.dirtyRelations.size + this.pinned.entries.size > 0;
  }

  /** Whether the object is pending or persistent here. */
  holds(state: EntityState): boolean {
    return state.unitOfWork === this && !state.deleted;
  }

  isPersistent(state: EntityState): state is StoredState {
    return this.holds(state) && isStored(state);
  }

  isFresh(state: EntityState): boolean {
    return state.loadedAt >= this.freshSince;
  }

  markAllStale(): void {
    this.freshSince = ++this.clock;
  }

  /** Call it before sending anything that may change rows. No rollback undoes a statement that `autocommits`. */
  noteWrite(autocommits: boolean): void {
    if (this.evicted) for (const root of this.evicted) this.noteExpunge(root);
    this.evicted = undefined;
    this.wroteAt = ++this.clock;
    if (!autocommits) this.journal.noteChange();
  }

  /** Collections go on showing an object that has left, but must be loaded again before they are relied on. */
  noteExpunge({ root }: Mapper): void {
    this.expunged = (this.expunged ?? new Map<Mapper, number>()).set(root, ++this.clock);
  }

  /** An evicted object is as good as one in the `Session` until the next write, which it does not follow. */
  noteEviction({ root }: Mapper): void {
    this.evicted = (this.evicted ?? new Set<Mapper>()).add(root);
  }

  expungedAt({ root }: Mapper): number {
    return this.expunged?.get(root) ?? 0;
  }

  findRow(state: EntityState): StoredState | undefined {
    const key = rowKey(state);
    return key === undefined ? undefined : this.identity.of(state.mapper).get(key);
  }

  findParent(link: ForeignLink, key: Row): StoredState | undefined {
    return this.identity.parentOf(link, key);
  }

  findChildren(link: ForeignLink, parent: EntityState): StoredState[] {
    return isStored(parent)
      ? this.identity.childrenOf(link, parent.snapshot).filter((child) => this.isFresh(child))
      : [];
  }

  undoScopeFor(state: EntityState): UndoScope | undefined {
    const scope = this.journal.changedScope;
    const undo = undoRecordOf(state);
    // An object that loses its row keeps its relations as the program built them.
    const wouldLoseRow = !state.snapshot || (undo !== undefined && undo.scope === scope && !undo.snapshot);
    return wouldLoseRow ? undefined : scope;
  }

  willEdit(relation: RelationState): void {
    this.revision++;
    if (!hasNoRow(relation.owner)) this.dirtyRelations.add(relation);
  }

  markDirty(state: EntityState, assigned?: TableColumn): void {
    if (!this.isPersistent(state)) return;
    this.dirtyChecker.markDirty(state);
    if (assigned) this.pinned.noteAssignment(state, assigned);
  }

  pin(state: EntityState, column: TableColumn): void {
    if (this.isPersistent(state)) this.pinned.pin(state, column);
  }

  cascadeSave(state: EntityState): void {
    if (state.unitOfWork !== this && (!state.deleted || state.undo?.scope.undone)) this.host.cascadeSave(state);
  }

  loadRelation(relation: RelationState): Promise<void> {
    return this.host.loadRelation(relation);
  }

  query<Result>(build: () => Statement<Result>): Promise<Result[]> {
    return this.host.query(build);
  }
}
