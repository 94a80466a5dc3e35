/** Copies a graph of objects from outside the `Session`, the sources, onto the `Session`'s own, their counterparts. */
import type { TableColumn } from '@athanor/compiler';
import {
  addMember,
  collectionOf,
  collectionsShowing,
  copyValue,
  currentParent,
  isStored,
  referenceOf,
  ReferenceState,
  relatedStates,
  relationsOf,
  removeMember,
  setMembers,
  setParent,
  stateOf,
  UNLOADED,
  type CollectionState,
  type EntityState,
  type Mapper,
  type RelationState,
  type Row,
} from '@athanor/core';
import { isEdited } from '../dirty/snapshots';
import { StaleDataError } from '../errors';
import {
  findByKey,
  groupByMapper,
  isCurrent,
  keyIdentity,
  keyValues,
  loadByKeys,
  storedKeyOf,
} from '../loading/by-key';
import { withLoad } from '../loading/call';
import type { Call, Context } from '../loading/context';
import { blankMaker } from '../loading/hydrator';
import { cascadesTo, reachable } from '../state/graph';
import { catchUpWithRollback } from '../state/lifecycle';
import { add } from '../state/membership';
import { MergeMemory, type MergeRecord } from '../state/merge-memory';
import { checkNoLostLinks } from '../state/reattach';
import type { UnitOfWork } from '../state/unit-of-work';
import { dropGone } from './bulk-rows';

type Counterparts = Map<EntityState, EntityState>;

function keyOf(source: EntityState): Row | undefined {
  if (isStored(source)) return storedKeyOf(source);
  const values = source.mapper.table.primaryKey.map((column) => [column.key, source.read(column)]);
  return values.some(([, value]) => value === undefined)
    ? undefined
    : keyValues(source.mapper, Object.fromEntries(values));
}

/** The members that a source's collection has lost. */
function removedFrom(relation: RelationState): EntityState[] {
  if (relation instanceof ReferenceState || !relation.relation.cascades.merge) return [];
  return [...relation.edits].flatMap(([member, edit]) => (edit === 'remove' ? member : []));
}

/** A stored member that has left for another parent is merged too, so that it is not taken for an orphan. */
function mergedAlong(relation: RelationState): EntityState[] {
  const { link } = relation.relation;
  const hasMoved = (member: EntityState): boolean =>
    link?.kind === 'foreign' && isStored(member) && currentParent(referenceOf(member, link)) !== null;
  return cascadesTo(relation, 'merge').concat(isStored(relation.owner) ? removedFrom(relation).filter(hasMoved) : []);
}

/** Returns the `Session`'s object for `root`. It costs at most one query for each class in the graph. */
export async function merge(context: Context, root: EntityState): Promise<EntityState> {
  const { unitOfWork, gate } = context;
  if (unitOfWork.holds(root)) return root;
  // What merge reads decides what is written, and a replica may lag.
  gate.routes.leaveReplicas();
  if (gate.routes.takeReplicaReads()) unitOfWork.markAllStale();
  unitOfWork.merges ??= new MergeMemory();
  const memory = unitOfWork.merges;

  const { walked, stops, inFull } = findSources(unitOfWork, memory, root);
  const counterparts: Counterparts = new Map();
  for (const state of [...walked, ...stops]) {
    const record = !inFull.has(state) && memory.isUnchanged(state) && memory.recall(state);
    if (record) counterparts.set(state, record.counterpart);
  }
  const sources = [...walked].filter((source) => !counterparts.has(source));
  const relations = sources.flatMap(relationsOf).filter((relation) => needsCopy(memory, inFull, relation));
  // A removed member that never had a row matters only if an earlier merge gave it one.
  const removed = relations.flatMap(removedFrom).filter((member) => member.snapshot || memory.recall(member));
  removed.forEach(catchUpWithRollback);
  sources.forEach(checkNoLostLinks);
  await withLoad(context, {}, (call) => findCounterparts(call, memory, counterparts, sources, removed));

  const own = (state: EntityState): EntityState => counterparts.get(state) ?? state;
  const copies = sources.map((source) => columnsToCopy(source, own(source), memory.recall(source), inFull.has(source)));
  sources.forEach((source, at) => {
    for (const column of copies[at]) own(source).edit(column, copyValue(column, source.read(column)));
  });
  for (const source of sources) add(unitOfWork, own(source));
  for (const relation of relations) {
    if (!relation.relation.cascades.merge) continue;
    if (relation instanceof ReferenceState) copyParent(relation, own);
    else if (relation.relation.link) copyMembers(relation, own);
  }
  for (const source of sources) if (source.mapper.links.length > 0) settlePositions(unitOfWork, source, own(source));
  for (const source of sources) memory.remember(source, own(source), unitOfWork.journal.scope, source === root);
  memory.watchGraph(walked, stops);
  return own(root);
}

interface Sources {
  readonly walked: ReadonlySet<EntityState>;
  /** Sources of an earlier merge, beyond which nothing has changed. */
  readonly stops: readonly EntityState[];
  /** Those that are copied whether or not they have changed: the root and, if it is merged again, its members. */
  readonly inFull: ReadonlySet<EntityState>;
}

function findSources(unitOfWork: UnitOfWork, memory: MergeMemory, root: EntityState): Sources {
  const isOutside = (state: EntityState): boolean => {
    catchUpWithRollback(state);
    return state.unitOfWork !== unitOfWork;
  };
  catchUpWithRollback(root);
  const isRepeated = memory.recall(root)?.wasRoot === true;
  if (isRepeated && !keyOf(root)) {
    // A graph with no key that is merged again is a template, and makes new rows each time.
    for (const source of reachable([root], mergedAlong, isOutside)) {
      const record = !keyOf(source) && memory.recall(source);
      if (record) memory.forget(record.counterpart);
    }
  }
  const childrenIn = (relation: RelationState): EntityState[] => {
    const { direction } = relation.relation;
    const isOwned = direction === 'inverse' || (direction === 'across' && relation.owner === root);
    return isRepeated && isOwned ? cascadesTo(relation, 'merge') : [];
  };
  const inFull = reachable([root], childrenIn, isOutside);
  const edited = new Set(memory.editedSources());
  const stops: EntityState[] = [];
  const mayHaveChanged = (relation: RelationState): EntityState[] =>
    memory.isWatched(relation.owner) && !needsCopy(memory, inFull, relation) ? [] : mergedAlong(relation);
  const walked = reachable(inFull, mayHaveChanged, (state) => {
    const isStop = memory.isWatched(state) && !edited.has(state);
    if (isStop) stops.push(state);
    return !isStop && isOutside(state);
  });
  if ([...edited].every((source) => walked.has(source))) return { walked, stops, inFull };
  // Only a walk of the whole graph can tell whether the other edited sources belong to it.
  return { walked: reachable(inFull, mergedAlong, isOutside), stops: [], inFull };
}

/** A collection that was merged before, and has not been edited since, has nothing to pass on. */
function needsCopy(memory: MergeMemory, inFull: ReadonlySet<EntityState>, relation: RelationState): boolean {
  return relation instanceof ReferenceState || inFull.has(relation.owner) || !memory.hasSameRelations(relation.owner);
}

/** A source with no row gets a new object. Several sources with one key share theirs. */
async function findCounterparts(
  call: Call,
  memory: MergeMemory,
  counterparts: Counterparts,
  sources: readonly EntityState[],
  removed: readonly EntityState[],
): Promise<void> {
  const isSource = new Set(sources);
  for (const [mapper, group] of groupByMapper(new Set([...sources, ...removed]))) {
    const keys = group.map(keyOf);
    const found = await findRows(call, mapper, group, keys);
    const made = new Map<unknown, EntityState>();
    group.forEach((state, index) => {
      const key = keys[index];
      const existing = found[index] ?? madeBefore(state, key, memory.recall(state));
      if (existing) counterparts.set(state, existing);
      if (existing || !isSource.has(state)) return;
      if (state.snapshot && !state.deleted) throw rowMissing(mapper);
      const identity = key ? mapper.derive(keyIdentity)(key) : state;
      const blank = made.get(identity) ?? stateOf(mapper.derive(blankMaker)());
      made.set(identity, blank);
      counterparts.set(state, blank);
    });
  }
}

/** The new object that an earlier merge made for a source, if no look-up by key could find it. */
function madeBefore(
  source: EntityState,
  key: Row | undefined,
  record: MergeRecord | undefined,
): EntityState | undefined {
  if (!record || source.snapshot || (key && record.counterpart.snapshot)) return undefined;
  const { primaryKey } = source.mapper.table;
  const keepsKey = primaryKey.every((column) => column.type.equals(source.read(column), record.values[column.index]));
  return keepsKey ? record.counterpart : undefined;
}

function rowMissing({ name, hides }: Mapper): Error {
  const hidden = hides ? ', or a global filter of this Session hides it' : '';
  return new StaleDataError(`This ${name} cannot be merged: its row has been deleted since it was read${hidden}.`);
}

function isGiven(value: unknown): boolean {
  return value !== undefined && value !== UNLOADED;
}

/** Each row is read with the deferred columns that the sources have, so that equal values are not written again. */
async function findRows(
  call: Call,
  mapper: Mapper,
  group: readonly EntityState[],
  keys: readonly (Row | undefined)[],
): Promise<(EntityState | undefined)[]> {
  const { unitOfWork } = call.context;
  const also = mapper.table.columns.filter(
    (column) => !mapper.defaultColumns.includes(column) && group.some((source) => isGiven(source.read(column))),
  );
  const atHand = keys.map((key) => {
    const state = key && findByKey(unitOfWork, mapper, key);
    const isWhole = state && also.every(({ index }) => state.snapshot[index] !== UNLOADED);
    return isWhole && isCurrent(unitOfWork, state) ? state : undefined;
  });
  const wanted = keys.filter((key, index): key is Row => key !== undefined && !atHand[index]);
  const loaded = await loadByKeys(call, mapper, wanted, { also });
  const missing = mapper.hides ? [] : wanted.filter((_, index) => !loaded[index]);
  dropGone(
    unitOfWork,
    missing.flatMap((key) => findByKey(unitOfWork, mapper, key) ?? []),
  );
  let next = 0;
  return keys.map((key, index) => key && (atHand[index] ?? loaded[next++]));
}

/** Checks the source's version. A source that was merged before passes on only what has changed, unless it is `inFull`. */
function columnsToCopy(
  source: EntityState,
  counterpart: EntityState,
  record: MergeRecord | undefined,
  inFull: boolean,
): TableColumn[] {
  const { mapper, snapshot } = counterpart;
  const { version } = mapper;
  const earlier = record?.counterpart === counterpart ? record.values : undefined;
  const holds = (row: Row | undefined, column: TableColumn): boolean =>
    row !== undefined && column.type.equals(source.read(column), row[column.index]);
  // A record is forgotten when another writer moves the version, so only this Session's flushes can have done so since.
  if (version && snapshot && isGiven(source.read(version)) && !holds(snapshot, version) && !holds(earlier, version)) {
    throw new StaleDataError(
      `This ${mapper.name} cannot be merged: its row has another ${version.key} by now. Read it again.`,
    );
  }
  return source.mapper.table.columns.filter((column) => {
    if (column.computed || !isGiven(source.read(column)) || (column.options.version && snapshot)) return false;
    return inFull || !holds(earlier, column);
  });
}

function copyParent(reference: ReferenceState, own: (state: EntityState) => EntityState): void {
  const { owner, link, edit, keyWasAssigned } = reference;
  const [parent = null] = relatedStates(reference).map(own);
  if (!parent && !(edit?.assigned && !keyWasAssigned)) return;
  const theirs = referenceOf(own(owner), link);
  if (parent && currentParent(theirs) === parent && !theirs.edit) theirs.request();
  else setParent(own(owner), link, parent);
}

/** A member that was appended to another list has no position yet. One that was copied may be another member's by now. */
function settlePositions(unitOfWork: UnitOfWork, source: EntityState, counterpart: EntityState): void {
  if (!isStored(source) || !isStored(counterpart)) return;
  for (const link of counterpart.mapper.links) {
    if (!link.inverses.some(({ options }) => options.position !== undefined)) continue;
    const reference = referenceOf(counterpart, link);
    for (const list of collectionsShowing(reference, currentParent(reference))) {
      const { options, target } = list.relation;
      if (options.position === undefined) continue;
      const column = target.table.column(options.position);
      if (source.read(column) === undefined && !reference.isStoredUnder(list.owner))
        counterpart.edit(column, undefined);
      if (isEdited(counterpart, column) && unitOfWork.holds(list.owner)) unitOfWork.willEdit(list);
    }
  }
}

/** A collection replaces its counterpart only if it was set as a whole. Otherwise it may know only some of the members. */
function copyMembers(collection: CollectionState, own: (state: EntityState) => EntityState): void {
  const theirs = collectionOf(own(collection.owner), collection.relation);
  if (collection.isReplaced) return setMembers(theirs, collection.members.map(own));
  // Removals go first, since a member and the one that replaced it may have one key, and so one counterpart.
  for (const member of removedFrom(collection).map(own))
    if (member.unitOfWork === theirs.owner.unitOfWork) removeMember(theirs, member);
  for (const [member, edit] of [...collection.edits]) if (edit !== 'remove') addMember(theirs, own(member));
}
