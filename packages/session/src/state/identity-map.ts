import { identityAt, sameColumns, type Identity, type TableColumn } from '@athanor/compiler';
import type { ForeignLink, Mapper, Row, StoredState } from '@athanor/core';
import { cellIdentity } from '@athanor/engine';
import { emptyList } from '../empty-list';

/** The objects of one class by some columns of their snapshots, such as a foreign key. */
class ColumnIndex {
  private readonly groups = new Map<Identity | undefined, Set<StoredState>>();
  private readonly identify: (row: Row) => Identity | undefined;

  constructor(
    private readonly mapper: Mapper,
    columns: readonly TableColumn[],
  ) {
    this.identify = cellIdentity(columns);
  }

  get(key: Identity | undefined): StoredState[] {
    return [...(this.groups.get(key) ?? [])];
  }

  add(state: StoredState): void {
    const key = state.mapper.isA(this.mapper) ? this.identify(state.snapshot) : undefined;
    if (key !== undefined) this.groups.set(key, (this.groups.get(key) ?? new Set<StoredState>()).add(state));
  }

  remove(state: StoredState): void {
    const key = state.mapper.isA(this.mapper) ? this.identify(state.snapshot) : undefined;
    const group = this.groups.get(key);
    if (group?.delete(state) && group.size === 0) this.groups.delete(key);
  }
}

/**
 * The objects of one hierarchy, by key. Rows mostly come in the order of a numeric key, and a key above all others needs
 * no look-up. Such objects wait in a list, and are indexed only when a lower key is asked for.
 */
export class KeyedStates {
  private indexed: Map<Identity | undefined, StoredState> | undefined;
  private waiting = emptyList<StoredState>();
  private highest = -Infinity;
  private byColumns: Map<readonly TableColumn[], ColumnIndex> | undefined;

  constructor(readonly root: Mapper) {}

  get size(): number {
    return (this.indexed?.size ?? 0) + this.waiting.length;
  }

  get(key: Identity | undefined): StoredState | undefined {
    return typeof key === 'number' && key > this.highest ? undefined : this.index().get(key);
  }

  /** Files the object under its `key`, which must then stay as it is until the object is removed. */
  add(state: StoredState): void {
    const { key } = state;
    if (typeof key === 'number' && key > this.highest) {
      this.highest = key;
      this.waiting.push(state);
    } else this.index().set(key, state);
    if (this.byColumns) this.addToColumnIndexes(state);
  }

  remove(state: StoredState): void {
    if (this.get(state.key) === state) this.index().delete(state.key);
    this.removeFromColumnIndexes(state);
  }

  /** An object whose key stays needs only these two, before and after its snapshot changes. */
  removeFromColumnIndexes(state: StoredState): void {
    if (this.byColumns) for (const index of this.byColumns.values()) index.remove(state);
  }

  addToColumnIndexes(state: StoredState): void {
    if (this.byColumns) for (const index of this.byColumns.values()) index.add(state);
  }

  /** The objects of a class whose snapshots have these values. The first call for some columns builds their index. */
  where(mapper: Mapper, columns: readonly TableColumn[], key: Identity | undefined): StoredState[] {
    this.byColumns ??= new Map();
    const known = this.byColumns.get(columns);
    if (known) return known.get(key).filter((state) => state.mapper.isA(mapper));
    const index = new ColumnIndex(ownerOf(mapper, columns), columns);
    this.forEach((state) => index.add(state));
    this.byColumns.set(columns, index);
    return this.where(mapper, columns, key);
  }

  values(): Iterable<StoredState> {
    return this.index().values();
  }

  /** `visit` must not add or remove any. */
  forEach(visit: (state: StoredState) => void): void {
    if (this.indexed) for (const state of this.indexed.values()) visit(state);
    const { waiting } = this;
    for (let at = 0; at < waiting.length; at++) visit(waiting[at]);
  }

  private index(): Map<Identity | undefined, StoredState> {
    this.indexed ??= new Map();
    const { indexed, waiting } = this;
    if (waiting.length === 0) return indexed;
    for (let at = 0; at < waiting.length; at++) indexed.set(waiting[at].key, waiting[at]);
    this.waiting = emptyList();
    return indexed;
  }
}

/** The highest class of the hierarchy that has all these columns. */
function ownerOf(mapper: Mapper, columns: readonly TableColumn[]): Mapper {
  const { base } = mapper;
  return base && columns.every((column) => base.table.columns.includes(column)) ? ownerOf(base, columns) : mapper;
}

/** One object for each row. */
export class IdentityMap {
  private last: KeyedStates | undefined;
  /** All of them, once there are several. */
  private byRoot: Map<Mapper, KeyedStates> | undefined;

  /** The objects of the class's whole hierarchy, since they share their keys. */
  of({ root }: Mapper): KeyedStates {
    const { last } = this;
    if (last?.root === root) return last;
    if (last) this.byRoot ??= new Map([[last.root, last]]);
    this.last = this.byRoot?.get(root) ?? new KeyedStates(root);
    this.byRoot?.set(root, this.last);
    return this.last;
  }

  find(mapper: Mapper, key: Identity | undefined): StoredState | undefined {
    const state = this.of(mapper).get(key);
    return state?.mapper.isA(mapper) ? state : undefined;
  }

  /** The object for the row that a foreign key refers to. */
  parentOf({ parent, foreignKey }: ForeignLink, key: Row): StoredState | undefined {
    const { targetColumns } = foreignKey;
    if (key.includes(null)) return undefined;
    const identity =
      key.length === 1
        ? targetColumns[0].type.identity(key[0])
        : identityAt(targetColumns.map(({ type }) => type))(key);
    if (sameColumns(targetColumns, parent.table.primaryKey)) return this.find(parent, identity);
    return this.of(parent).where(parent, targetColumns, identity).at(-1);
  }

  /** The objects whose rows refer to this row. */
  childrenOf({ child, foreignKey }: ForeignLink, parent: Row): StoredState[] {
    return this.of(child).where(child, foreignKey.columns, cellIdentity(foreignKey.targetColumns)(parent));
  }

  /** Every class that may have objects here. */
  get mappers(): Mapper[] {
    const hierarchies = this.byRoot ? [...this.byRoot.values()] : [this.last];
    return hierarchies.flatMap((states) => (states ? [states.root, ...states.root.descendants] : []));
  }

  all(): StoredState[] {
    const states: StoredState[] = [];
    this.forEach((state) => states.push(state));
    return states;
  }

  /** `visit` must not add or remove any. */
  forEach(visit: (state: StoredState) => void): void {
    if (this.byRoot) for (const states of this.byRoot.values()) states.forEach(visit);
    else this.last?.forEach(visit);
  }

  clear(): void {
    // Not `Map.clear`, whose old table leads to the new one: garbage that has grown old would keep later objects alive.
    this.byRoot = undefined;
    this.last = undefined;
  }
}
