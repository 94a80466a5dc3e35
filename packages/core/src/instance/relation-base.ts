import type { Params, Unfiltered } from '@athanor/compiler';
import type { Relation } from '../mapping/relation';
import type { IncludePlan } from '../statements/includes';
import { reportEdit } from './accessors';
import type { RelationState } from './relation-state';
import type { EntityState, RelationUndo, UndoScope } from './state';

/** What a query asked of a relation, and under which filters. All the relations that it fills share one of these. */
export interface RelationQuery {
  readonly plan: IncludePlan;
  readonly params: Params | undefined;
  readonly unfiltered: Unfiltered | undefined;
  /** The tick of its answer. It is zero, which is stale, unless it asked for the whole relation under the usual filters. */
  readonly loadedAt: number;
}

/**
 * One relation of one object. Like a column, it has a stored side, which says what the database has, and unflushed edits
 * that lie over it. Every change to the stored side journals itself. Edits need no journal: a rollback drops them.
 */
export abstract class RelationBase {
  /** Counts its edits. */
  revision = 0;
  /** The latest query that filled it. */
  protected query: RelationQuery | undefined = undefined;
  /** The tick at which a query last gave the whole answer, under the `Session`'s own filters. Zero if it is stale. */
  protected loadedAt = 0;
  private lastScope: UndoScope | undefined = undefined;
  /** The scope whose journal can restore the whole stored side, and so needs no further entries. */
  private savedIn: UndoScope | undefined = undefined;

  constructor(
    readonly owner: EntityState,
    readonly relation: Relation,
  ) {}

  abstract get hasEdits(): boolean;

  /** Forgets what the database has. */
  abstract unload(): void;

  get loadedBy(): RelationQuery | undefined {
    return this.query;
  }

  /** The latest scope that changed the stored side. */
  get changedIn(): UndoScope | undefined {
    return this.lastScope;
  }

  markStale(): void {
    this.loadedAt = 0;
  }

  /** For a stored side that shows what a rollback has undone, and that the journal cannot restore. */
  distrust(): void {
    this.unload();
    this.lastScope = undefined;
  }

  protected noteAnswer(query: RelationQuery | undefined): void {
    this.query = query;
    this.loadedAt = query?.loadedAt ?? 0;
  }

  protected get isFresh(): boolean {
    return this.loadedAt > 0 && this.loadedAt >= (this.owner.unitOfWork?.freshSince ?? Infinity);
  }

  /** Whether the `Session` has written since the query, which may have changed who passes a condition. */
  protected get predatesWrite(): boolean {
    return this.loadedAt < (this.owner.unitOfWork?.wroteAt ?? 0);
  }

  protected willEdit(this: RelationState): void {
    this.owner.unitOfWork?.willEdit(this);
    this.revision++;
    reportEdit(this.owner);
  }

  /** Call it before changing the stored side. `restores` says whether `undo` puts back all of it, or one member. */
  protected journal(this: RelationState, restores: 'all' | 'part', undo: RelationUndo): void {
    const scope = this.owner.unitOfWork?.undoScopeFor(this.owner);
    if (!scope || scope === this.savedIn) return;
    const { lastScope } = this;
    scope.recordRelation(this, () => {
      this.lastScope = lastScope;
      return undo();
    });
    this.lastScope = scope;
    if (restores === 'all') this.savedIn = scope;
  }
}
