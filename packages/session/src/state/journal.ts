/** What a rollback needs to know. Objects and relations write it themselves, as they change. */
import type { EntityState, RelationState, RelationUndo, StoredState, UndoScope } from '@athanor/core';
import { emptyList } from '../empty-list';

/** A list that sheds, as it grows, the entries of objects that have left the `Session`, so that a stream can free them. */
class Log<Entry> {
  entries = emptyList<Entry>();
  private limit = 4096;

  constructor(private readonly ownerOf: (entry: Entry) => EntityState) {}

  add(entry: Entry): void {
    if (this.entries.push(entry) < this.limit) return;
    this.entries = this.entries.filter((kept) => this.ownerOf(kept).unitOfWork?.holdsObjects);
    this.limit = 2 * this.entries.length + 4096;
  }
}

interface RelationEntry {
  readonly relation: RelationState;
  readonly undo: RelationUndo;
}

const itself = (state: StoredState): EntityState => state;
const ownerOfRelation = ({ relation }: RelationEntry): EntityState => relation.owner;

/** The work since the last commit, or since a savepoint. */
export class TransactionScope implements UndoScope {
  outcome: 'open' | 'kept' | 'undone' = 'open';
  /** Whether it has changed anything. Until then, what is read stays true whether or not it is rolled back. */
  hasChanges = false;
  /** The objects that have an undo record for it. */
  objects = emptyList<EntityState>();
  private readLog: Log<StoredState> | undefined = undefined;
  private relationLog: Log<RelationEntry> | undefined = undefined;

  constructor(readonly outer?: TransactionScope) {}

  get outermost(): TransactionScope {
    return this.outer?.outermost ?? this;
  }

  get undone(): boolean {
    return this.outcome === 'undone' || (this.outer?.undone ?? false);
  }

  /** The objects whose columns were read after its first change. */
  get reads(): readonly StoredState[] {
    return this.readLog?.entries ?? [];
  }

  /** How to undo the changes to relations, oldest first. */
  get relations(): readonly RelationEntry[] {
    return this.relationLog?.entries ?? [];
  }

  recordRead(state: StoredState): void {
    this.readLog ??= new Log(itself);
    this.readLog.add(state);
  }

  recordRelation(relation: RelationState, undo: RelationUndo): void {
    this.relationLog ??= new Log(ownerOfRelation);
    this.relationLog.add({ relation, undo });
  }

  /** Lets go of every object. Those that outlive the `Session` may still refer to the scope. */
  release(): void {
    if (this.objects.length > 0) this.objects = emptyList();
    this.readLog = undefined;
    this.relationLog = undefined;
  }
}

export class Journal {
  /** The innermost open scope. */
  scope = new TransactionScope();
  /** The innermost open scope that has changes. Whatever is read or derived now must be undone with it. */
  changedScope: TransactionScope | undefined = undefined;

  get openScopes(): TransactionScope[] {
    const scopes = [];
    for (let scope: TransactionScope | undefined = this.scope; scope; scope = scope.outer) scopes.push(scope);
    return scopes;
  }

  /** Whether a scope, open or not, is part of the present transaction. */
  includes(scope: UndoScope | undefined): boolean {
    return scope instanceof TransactionScope && scope.outermost === this.scope.outermost;
  }

  noteChange(): void {
    if (this.changedScope === this.scope) return;
    for (const scope of this.openScopes) scope.hasChanges = true;
    this.changedScope = this.scope;
  }

  beginSavepoint(): void {
    this.scope = new TransactionScope(this.scope);
  }

  /** Hands a savepoint's records to the scope around it. */
  releaseSavepoint(): void {
    const inner = this.scope;
    const outer = inner.outer ?? inner;
    for (const state of inner.objects) outer.objects.push(state);
    for (const state of inner.reads) outer.recordRead(state);
    for (const { relation, undo } of inner.relations) outer.recordRelation(relation, undo);
    inner.outcome = 'kept';
    inner.release();
    this.enter(outer);
  }

  /** Ends the innermost scope and opens a fresh one in its place. Returns the old one, for the caller to release. */
  restart(outcome: 'kept' | 'undone'): TransactionScope {
    const { scope } = this;
    scope.outcome = outcome;
    this.enter(new TransactionScope(scope.outer));
    return scope;
  }

  private enter(scope: TransactionScope): void {
    this.scope = scope;
    let changed: TransactionScope | undefined = scope;
    while (changed && !changed.hasChanges) changed = changed.outer;
    this.changedScope = changed;
  }
}
