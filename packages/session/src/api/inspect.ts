/** Read-only descriptions of mappings and of objects. */
import type { ColumnType } from '@athanor/compiler';
import {
  currentParent,
  holdersOf,
  mapperOf,
  ParentHolder,
  stateOf,
  UNLOADED,
  type Cascade,
  type ColumnKey,
  type EntityClass,
  type EntityState,
  type Holder,
  type Mapper,
  type RelationKey,
  type RelationKind,
  type Status,
} from '@athanor/core';
import { catchUp } from '../sync/reattach';
import { editedColumns } from '../dirty/snapshots';
import type { Store } from '../state/unit-of-work';

/** What `inspect` tells of an entity class. */
export interface MappingInfo {
  readonly table: string;
  readonly schema: string | undefined;
  /** Property names. */
  readonly primaryKey: readonly string[];
  readonly columns: readonly {
    readonly property: string;
    readonly name: string;
    readonly type: ColumnType;
    readonly nullable: boolean;
    readonly generated: boolean;
  }[];
  readonly relations: readonly {
    readonly property: string;
    readonly kind: RelationKind;
    readonly target: EntityClass;
    readonly cascade: readonly Cascade[];
    readonly viewOnly: boolean;
  }[];
}

/** Unflushed changes to one relation. An object that was replaced is listed only if it is in the `Session`. */
export interface RelationChanges {
  readonly added: readonly object[];
  readonly removed: readonly object[];
}

/** What `inspect` tells of an object. */
export interface ObjectInfo<E> {
  readonly status: Status;
  /** The primary key that its row has in the database. */
  readonly key: Partial<Pick<E, ColumnKey<E>>> | undefined;
  /** Whether the next `get` or query will refresh it. */
  readonly stale: boolean;
  /** Columns that have not been loaded. */
  readonly unloaded: readonly ColumnKey<E>[];
  /** Unflushed edits. `before` is undefined for a new object, and for a column that was never loaded. */
  readonly changes: { readonly [K in ColumnKey<E>]?: { readonly before: E[K] | undefined; readonly after: E[K] } };
  readonly relationChanges: { readonly [K in RelationKey<E>]?: RelationChanges };
}

/** Describes how a class is mapped, or the state and unflushed changes of an object. */
export function inspect(entityClass: EntityClass): MappingInfo;
export function inspect<E extends object>(entity: E): ObjectInfo<E>;
export function inspect(subject: object): MappingInfo | ObjectInfo<Record<string, unknown>> {
  return typeof subject === 'function' ? mappingInfo(mapperOf(subject)) : objectInfo(stateOf(subject));
}

function mappingInfo(mapper: Mapper): MappingInfo {
  const { name: table, schema, primaryKey, columns } = mapper.table;
  return {
    table,
    schema,
    primaryKey: primaryKey.map(({ key }) => key),
    columns: columns.map(({ key, name, type, nullable, generated }) => ({
      property: key,
      name,
      type,
      nullable,
      generated,
    })),
    relations: mapper.relationFields.map(({ key, kind }) => {
      const { target, cascades, link } = mapper.relation(key);
      const cascade = (Object.keys(cascades) as Cascade[]).filter((name) => cascades[name]);
      return { property: key, kind, target: target.target, cascade, viewOnly: !link };
    }),
  };
}

function objectInfo(state: EntityState): ObjectInfo<Record<string, unknown>> {
  catchUp(state);
  const { saved, status, tracker, mapper } = state;
  const { columns, primaryKey } = mapper.table;
  const edited = saved ? editedColumns(state) : columns.filter((column) => state.read(column) !== undefined);
  const changes = edited.map((column) => {
    const before = saved?.[column.index];
    return [
      column.key,
      { before: before === UNLOADED ? undefined : column.type.copy(before), after: state.read(column) },
    ];
  });
  const relationChanges = holdersOf(state)
    .filter(({ relation }) => relation.key !== undefined)
    .map((holder) => [holder.relation.key, changesOf(holder)] as const)
    .filter(([, { added, removed }]) => added.length + removed.length > 0);
  return {
    status,
    key: saved && Object.fromEntries(primaryKey.map(({ key, index, type }) => [key, type.copy(saved[index])])),
    stale: status === 'persistent' && state.loadedAt < tracker!.freshSince,
    unloaded: columns.filter((column) => state.read(column) === UNLOADED).map(({ key }) => key),
    changes: Object.fromEntries(changes),
    relationChanges: Object.fromEntries(relationChanges),
  };
}

function changesOf(holder: Holder): RelationChanges {
  const { owner, relation } = holder;
  const entities = (states: readonly (EntityState | null | undefined)[]): object[] =>
    states.flatMap((state) => (state ? [state.entity] : []));
  if (holder instanceof ParentHolder) {
    const key = relation.ownerColumns.map(({ index }) => owner.saved?.[index] ?? null);
    const before = key.includes(null) ? null : owner.tracker?.findParent(holder.link, key);
    const after = currentParent(holder);
    const isSame = before === after || (before === undefined && !holder.assigned);
    return isSame ? { added: [], removed: [] } : { added: entities([after]), removed: entities([before]) };
  }
  if (!owner.saved) return { added: entities(holder.known), removed: [] };
  const listed = (wanted: boolean): object[] =>
    entities([...(holder.changes ?? [])].filter(([, { present }]) => present === wanted).map(([member]) => member));
  return { added: listed(true), removed: listed(false) };
}

/** The stored objects with an edited column or a changed relation. */
export function dirtyStates(store: Store): EntityState[] {
  const candidates = new Set([
    ...(store.watchList.scan(true) ?? []),
    ...Array.from(store.touched, ({ owner }) => owner),
  ]);
  const isChanged = (holder: Holder): boolean =>
    holder instanceof ParentHolder ? holder.orphaned : holder.exclusive || (holder.changes?.size ?? 0) > 0;
  return [...candidates].filter(
    (state) =>
      state.tracker === store &&
      state.status === 'persistent' &&
      !store.marked.has(state) &&
      (editedColumns(state).length > 0 || holdersOf(state).some(isChanged)),
  );
}
