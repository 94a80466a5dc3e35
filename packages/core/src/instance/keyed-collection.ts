import type { Identity, TableColumn } from '@athanor/compiler';
import { Collection, collectionStateOf, notLoaded } from './collection';
import type { CollectionState, MemberIndex } from './collection-state';
import { EditWatch } from './edit-watch';
import { removeMember } from './links';
import { sameRow } from './row-map';
import { stateOf, type EntityState } from './state';

/** The members of one collection by key. It follows a key that the program edits. */
class KeyIndex implements MemberIndex {
  private readonly column: TableColumn;
  private readonly keys = new Map<EntityState, Identity | undefined>();
  private readonly members = new Map<Identity | undefined, Set<EntityState>>();
  private readonly watch = new EditWatch(() => [this.column]);

  constructor(private readonly collection: CollectionState) {
    const { target, options } = collection.relation;
    this.column = target.table.column(options.keyBy as string);
    for (const member of collection.members) this.add(member);
  }

  add(member: EntityState): void {
    this.file(member);
    this.watch.edited(member);
  }

  dispose(): void {
    this.watch.clear();
  }

  keyOf(member: EntityState): Identity | undefined {
    return this.identify(member.read(this.column));
  }

  identify(key: unknown): Identity | undefined {
    const { type } = this.column;
    return key === null || key === undefined || type.definition.check(key) ? undefined : type.identity(key);
  }

  /** Files again the members whose keys have been edited. */
  update(): void {
    for (const member of this.watch.check((state) => this.keyOf(state) !== this.keys.get(state))) this.file(member);
  }

  /** The members that were filed under this key and still have it, the latest last. */
  find(key: Identity | undefined): EntityState[] {
    const filed = key === undefined ? [] : [...(this.members.get(key) ?? [])];
    for (const member of filed) if (!this.collection.shows(member)) this.forget(member);
    return filed.filter((member) => this.keys.has(member) && this.keyOf(member) === key);
  }

  private file(member: EntityState): void {
    const key = this.keyOf(member);
    this.members.get(this.keys.get(member))?.delete(member);
    this.keys.set(member, key);
    this.members.set(key, (this.members.get(key) ?? new Set<EntityState>()).add(member));
  }

  private forget(member: EntityState): void {
    this.members.get(this.keys.get(member))?.delete(member);
    this.keys.delete(member);
    this.watch.delete(member);
  }
}

function indexOf(collection: CollectionState): KeyIndex {
  collection.index ??= new KeyIndex(collection);
  return collection.index as KeyIndex;
}

/** Has each added member replace the others with its key. Stored members that share a key are both kept. */
export function dropReplacedMembers(collection: CollectionState, added?: readonly EntityState[]): void {
  const edited = added ?? [...collection.edits.keys()];
  if (edited.length === 0) return;
  const index = indexOf(collection);
  index.update();
  // Of two that were added with one key, the later wins.
  for (const member of edited.toReversed()) {
    if (!collection.shows(member)) continue;
    const key = index.keyOf(member);
    for (const other of index.find(key)) {
      const [ours, theirs] = [member.snapshot, other.snapshot];
      // Either key may turn out to have been changed by another writer.
      const keepsKey = (state: EntityState, snapshot: unknown): boolean =>
        state.snapshot === snapshot || index.keyOf(state) === key;
      const sharesKey = (): boolean => keepsKey(member, ours) && keepsKey(other, theirs);
      if (!sameRow(other, member)) removeMember(collection, other, sharesKey);
    }
  }
}

/** A collection with one member for each value of the property named by the relation's `keyBy`. */
export class KeyedCollection<T extends object, Key = string> extends Collection<T> {
  /** The member with this key. The collection must be loaded. */
  get(key: Key): T | undefined {
    const collection = collectionStateOf(this);
    if (!collection.isLoaded) throw notLoaded(collection);
    const index = indexOf(collection);
    const wanted = index.identify(key);
    if (index.find(wanted).length === 0) index.update();
    return index.find(wanted).at(-1)?.entity as T | undefined;
  }

  /** Whether a member has this key. */
  has(key: Key): boolean {
    return this.get(key) !== undefined;
  }

  /** Removes the member with this key. The collection must be loaded. */
  delete(key: Key): boolean {
    const member = this.get(key);
    if (member) this.remove(member);
    return member !== undefined;
  }

  /** Each object replaces the member that has its key: at once if the collection is loaded, or else when it is. */
  override add(...members: readonly T[]): void {
    super.add(...members);
    dropReplacedMembers(collectionStateOf(this), members.map(stateOf));
  }
}
