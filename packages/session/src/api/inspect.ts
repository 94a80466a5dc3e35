/** Read-only descriptions of mappings and of objects. */
import type { ColumnType } from '@athanor/compiler';
import {
  currentParent,
  isStored,
  mapperOf,
  referenceOf,
  ReferenceState,
  relationsOf,
  sameRow,
  stateOf,
  UNLOADED,
  type Cascade,
  type CollectionState,
  type ColumnKey,
  type EntityClass,
  type EntityState,
  type Mapper,
  type Parent,
  type RelationKey,
  type RelationKind,
  type RelationState,
  type Status,
} from '@athanor/core';
import { editedColumns } from '../dirty/snapshots';
import { catchUpWithRollback } from '../state/lifecycle';
import type { UnitOfWork } from '../state/unit-of-work';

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
  catchUpWithRollback(state);
  const { snapshot, status, unitOfWork, mapper } = state;
  const { columns, primaryKey } = mapper.table;
  const edited = isStored(state) ? editedColumns(state) : columns.filter((column) => state.read(column) !== undefined);
  const changes = edited.map((column) => {
    const before = snapshot?.[column.index];
    return [
      column.key,
      { before: before === UNLOADED ? undefined : column.type.copy(before), after: state.read(column) },
    ];
  });
  const relationChanges = relationsOf(state)
    .filter(({ relation }) => relation.key !== undefined)
    .map((relation) => [relation.relation.key, changesOf(relation)] as const)
    .filter(([, listed]) => listsAny(listed));
  return {
    status,
    key: snapshot && Object.fromEntries(primaryKey.map(({ key, index, type }) => [key, type.copy(snapshot[index])])),
    stale: status === 'persistent' && state.loadedAt < (unitOfWork?.freshSince ?? 0),
    unloaded: columns.filter((column) => state.read(column) === UNLOADED).map(({ key }) => key),
    changes: Object.fromEntries(changes),
    relationChanges: Object.fromEntries(relationChanges),
  };
}

function entitiesOf(states: readonly Parent[]): object[] {
  return states.flatMap((state) => (state ? [state.entity] : []));
}

function listsAny({ added, removed }: RelationChanges): boolean {
  return added.length + removed.length > 0;
}

/** Whether the member was there before the edits, as far as memory knows. */
function wasMember(collection: CollectionState, member: EntityState): boolean | undefined {
  const { owner, relation } = collection;
  if (relation.link?.kind !== 'foreign') return collection.stores(member) || collection.isLinked(member);
  const parent = referenceOf(member, relation.link).storedParent;
  return parent === undefined && !owner.unitOfWork ? collection.stores(member) || undefined : sameRow(parent, owner);
}

function changesOf(relation: RelationState): RelationChanges {
  if (relation instanceof ReferenceState) {
    const after = currentParent(relation);
    const before = relation.storedParent;
    if (sameRow(before, after)) return { added: [], removed: [] };
    const isHere = before?.unitOfWork?.holdsObjects;
    return { added: entitiesOf([after]), removed: entitiesOf([isHere ? before : null]) };
  }
  const edits = [...relation.edits];
  const added = edits.filter(([member, edit]) => edit !== 'remove' && wasMember(relation, member) !== true);
  const removed = edits.filter(([member, edit]) => edit === 'remove' && wasMember(relation, member) !== false);
  // `set` leaves it to the flush to unlink the members that a filter may have come to hide.
  const leftOut = relation.isReplaced ? relation.storedMembers.filter((member) => !relation.editOf(member)) : [];
  const leaving = [...removed.map(([member]) => member), ...leftOut.filter(({ status }) => status === 'persistent')];
  return { added: entitiesOf(added.map(([member]) => member)), removed: entitiesOf(leaving) };
}

/** The stored objects with an edited column or a changed relation. */
export function dirtyStates(unitOfWork: UnitOfWork): EntityState[] {
  const { dirtyChecker, dirtyRelations, toDelete } = unitOfWork;
  const candidates = new Set([...(dirtyChecker.scan(true) ?? []), ...Array.from(dirtyRelations, ({ owner }) => owner)]);
  const isChanged = (relation: RelationState): boolean => {
    if (relation instanceof ReferenceState) return relation.edit?.orphaned === true;
    return (relation.isReplaced && !relation.isComplete) || listsAny(changesOf(relation));
  };
  return [...candidates].filter(
    (state) =>
      unitOfWork.isPersistent(state) &&
      !toDelete.has(state) &&
      (editedColumns(state).length > 0 || relationsOf(state).some(isChanged)),
  );
}
