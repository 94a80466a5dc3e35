/** Copies a graph of objects from outside the `Session`, the sources, onto the `Session`'s own, their counterparts. */
import {
  addMember,
  collectionOf,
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
import { differsFrom, MergeMemory, type MergeRecord } from '../state/merge-memory';
import { checkNoLostLinks } from '../state/reattach';

type Counterparts = Map<EntityState, EntityState>;

function keyOf(source: EntityState): Row | undefined {
  if (isStored(source)) return storedKeyOf(source);
  const values = source.mapper.table.primaryKey.map((column) => [column.key, source.read(column)]);
  return values.some(([, value]) => value === undefined)
    ? undefined
    : keyValues(source.mapper, Object.fromEntries(values));
}

/** The stored members that a source's collection has lost. */
function removedFrom(relation: RelationState): EntityState[] {
  if (relation instanceof ReferenceState || !relation.relation.cascades.merge) return [];
  return [...relation.edits].flatMap(([member, edit]) => (edit === 'remove' && member.snapshot ? member : []));
}

/** A member that has left for another parent is merged too, so that it is not taken for an orphan. */
function mergedAlong(relation: RelationState): EntityState[] {
  const { link } = relation.relation;
  const hasMoved = (member: EntityState): boolean =>
    link?.kind === 'foreign' && currentParent(referenceOf(member, link)) !== null;
  return cascadesTo(relation, 'merge').concat(removedFrom(relation).filter(hasMoved));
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

  catchUpWithRollback(root);
  const isSettled = memory.settledBesides(root);
  let metSettled = false;
  const walked = reachable([root], mergedAlong, (state) => {
    catchUpWithRollback(state);
    metSettled ||= isSettled(state);
    return state.unitOfWork !== unitOfWork && !isSettled(state);
  });
  const isUnchanged = (source: EntityState): boolean => {
    const record = memory.recall(source);
    return record !== undefined && !differsFrom(source, record);
  };
  const sources = [...walked].filter((source) => source === root || !isUnchanged(source));
  const removed = sources.flatMap(relationsOf).flatMap(removedFrom);
  removed.forEach(catchUpWithRollback);
  sources.forEach(checkNoLostLinks);

  const counterparts = await withLoad(context, {}, (call) => findCounterparts(call, memory, root, sources, removed));
  const own = (state: EntityState): EntityState =>
    counterparts.get(state) ?? memory.recall(state)?.counterpart ?? state;
  const baselines = sources.map((source) => baselineOf(source, own(source), memory.recall(source), source === root));
  sources.forEach((source, at) => copyColumns(source, own(source), baselines[at]));
  for (const source of sources) add(unitOfWork, own(source));
  for (const relation of sources.flatMap(relationsOf)) {
    if (!relation.relation.cascades.merge) continue;
    if (relation instanceof ReferenceState) copyParent(relation, own);
    else if (relation.relation.link) copyMembers(relation, own);
  }
  for (const source of sources) memory.remember(source, own(source), unitOfWork.journal.scope, source === root);
  memory.watchGraph(walked, metSettled);
  return own(root);
}

/** A source with no row gets a new object. Several sources with one key share theirs. */
async function findCounterparts(
  call: Call,
  memory: MergeMemory,
  root: EntityState,
  sources: readonly EntityState[],
  removed: readonly EntityState[],
): Promise<Counterparts> {
  const counterparts: Counterparts = new Map();
  const isSource = new Set(sources);
  for (const [mapper, group] of groupByMapper(new Set([...sources, ...removed]))) {
    const keys = group.map(keyOf);
    const found = await findRows(call, mapper, group, keys);
    const made = new Map<unknown, EntityState>();
    group.forEach((state, index) => {
      const key = keys[index];
      const existing = found[index] ?? insertedBefore(call, memory.recall(state), state, state === root);
      if (existing) counterparts.set(state, existing);
      if (existing || !isSource.has(state)) return;
      if (state.snapshot && !state.deleted)
        throw new StaleDataError(`This ${mapper.name} cannot be merged: its row has been deleted since it was read.`);
      const identity = key ? mapper.derive(keyIdentity)(key) : state;
      const blank = made.get(identity) ?? stateOf(mapper.derive(blankMaker)());
      made.set(identity, blank);
      counterparts.set(state, blank);
    });
  }
  return counterparts;
}

/** The new object that an earlier merge made for a source. One that is itself merged twice is a template, and makes two. */
function insertedBefore(
  { context }: Call,
  record: MergeRecord | undefined,
  source: EntityState,
  isRoot: boolean,
): EntityState | undefined {
  if (!record || source.snapshot || !context.unitOfWork.holds(record.counterpart)) return undefined;
  const { primaryKey } = source.mapper.table;
  const keepsKey = primaryKey.every((column) => column.type.equals(source.read(column), record.values[column.index]));
  return keepsKey && !(isRoot && record.wasRoot) ? record.counterpart : undefined;
}

/** Each row is read with the deferred columns that the sources have, so that equal values are not written again. */
async function findRows(
  call: Call,
  mapper: Mapper,
  group: readonly EntityState[],
  keys: readonly (Row | undefined)[],
): Promise<(EntityState | undefined)[]> {
  const { unitOfWork } = call.context;
  const isGiven = (value: unknown): boolean => value !== undefined && value !== UNLOADED;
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
  let next = 0;
  return keys.map((key, index) => key && (atHand[index] ?? loaded[next++]));
}

/**
 * Checks the source's version. Returns the values that it had at an earlier merge, if only what differs from those is to
 * be copied: the counterpart has the others, or has rightly been edited since.
 */
function baselineOf(
  source: EntityState,
  counterpart: EntityState,
  record: MergeRecord | undefined,
  isRoot: boolean,
): Row | undefined {
  const { mapper, snapshot } = counterpart;
  const { version } = mapper;
  const earlier = record?.counterpart === counterpart ? record.values : undefined;
  const seen = version && source.read(version);
  if (!version || !snapshot || seen === undefined || version.type.equals(seen, snapshot[version.index]))
    return isRoot ? undefined : earlier;
  // Only this Session's own flushes have moved the version since that merge.
  if (earlier && version.type.equals(seen, earlier[version.index])) return earlier;
  throw new StaleDataError(
    `This ${mapper.name} cannot be merged: its row has another ${version.key} by now. Read it again.`,
  );
}

function copyColumns(source: EntityState, target: EntityState, baseline: Row | undefined): void {
  for (const column of source.mapper.table.columns) {
    const value = source.read(column);
    if (value === undefined || value === UNLOADED || column.computed) continue;
    if (!baseline || !column.type.equals(value, baseline[column.index])) target.edit(column, copyValue(column, value));
  }
}

function copyParent(reference: ReferenceState, own: (state: EntityState) => EntityState): void {
  const { owner, link, edit, keyWasAssigned } = reference;
  const [parent = null] = relatedStates(reference).map(own);
  if (!parent && !(edit?.assigned && !keyWasAssigned)) return;
  const theirs = referenceOf(own(owner), link);
  if (parent && currentParent(theirs) === parent && !theirs.edit) theirs.request();
  else setParent(own(owner), link, parent);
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
