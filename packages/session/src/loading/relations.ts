/** Loads relations for many owners at once, by one query for each relation. */
import { identityAt, junction, selectedExpressions, type Identity, type SelectNode } from '@athanor/compiler';
import {
  collectionOf,
  contentsOf,
  currentParent,
  includeFilters,
  includeOrder,
  isStored,
  keysIn,
  referenceOf,
  relationStateOf,
  stateOf,
  targetSource,
  valuesAt,
  withJoinedLoads,
  type EntityState,
  type ForeignLink,
  type IncludePlan,
  type ReferenceState,
  type Relation,
  type RelationState,
  type Row,
  type StoredState,
} from '@athanor/core';
import { groupBy } from '../group-by';
import { lacksDefaults, refreshColumns, reloadOutdated } from './by-key';
import { doubtfulKeys, isText } from './collation';
import type { Call } from './context';
import { fillCollection, passLinkEditsToTwins, readJoined, relationQuery } from './fill-relations';
import { runSelect } from './read-rows';

export function planOf(relation: Relation): IncludePlan {
  return { relation, strategy: 'selectin', filters: [], children: [] };
}

/** Loads what is left of these includes. `inQuery` says that the query has filled the joined ones. */
export async function loadIncludes(
  call: Call,
  owners: readonly EntityState[],
  plans: readonly IncludePlan[],
  inQuery: boolean,
): Promise<void> {
  if (owners.length === 0 || plans.length === 0) return;
  // Relations are loaded by the owners' keys, which must be up to date first.
  await reloadOutdated(call);
  for (const plan of plans) {
    if (plan.relation.owner.shape.options.abstract) {
      // Each class with a table of its own has its own copy of the relation.
      for (const [root, group] of groupBy(owners, ({ mapper }) => mapper.root)) {
        await loadIncludes(call, group, [{ ...plan, relation: root.relation(plan.relation.key as string) }], false);
      }
      continue;
    }
    const done = inQuery && (plan.from !== undefined || plan.strategy === 'joined');
    const returned = await loadRelation(call, done ? unresolved(owners, plan.relation) : owners, plan);
    if (plan.children.length === 0) continue;
    const targets = new Set(owners.flatMap((owner) => shownIn(owner, plan.relation)));
    // Only the targets that came from a query have had their joined includes filled.
    const groups = groupBy(
      targets,
      (target) => returned.has(target) || (done && isStored(target) && hasJoined(target, plan.children)),
    );
    for (const [isFilled, group] of groups) await loadIncludes(call, group, plan.children, isFilled);
  }
}

function isLoaded(owner: EntityState, relation: Relation): boolean {
  return contentsOf(relationStateOf(owner, relation)) !== undefined;
}

function hasJoined(state: EntityState, plans: readonly IncludePlan[]): boolean {
  return plans.every(({ strategy, relation }) => strategy !== 'joined' || isLoaded(state, relation));
}

/** The owners for which a join found the stored parent, while memory has been given another. */
function unresolved(owners: readonly EntityState[], relation: Relation): EntityState[] {
  return relation.direction === 'owning' ? owners.filter((owner) => !isLoaded(owner, relation)) : [];
}

function shownIn(owner: EntityState, relation: Relation): EntityState[] {
  const contents = contentsOf(relationStateOf(owner, relation));
  return [contents ?? []].flat().map(stateOf);
}

/** Loads these relations, each as a whole. */
export async function loadRelations(call: Call, relations: Iterable<RelationState>): Promise<void> {
  for (const [relation, group] of groupBy(relations, (state) => state.relation)) {
    const owners = group.map(({ owner }) => owner);
    await loadRelation(call, owners, planOf(relation));
  }
}

/** Loads one relation for many owners. Returns the targets that the query found. */
export async function loadRelation(
  call: Call,
  owners: readonly EntityState[],
  plan: IncludePlan,
): Promise<Set<EntityState>> {
  const { relation } = plan;
  const { link, direction } = relation;
  if (direction === 'owning' && link?.kind === 'foreign') return loadParents(call, owners, plan, link);
  const stored = owners.filter(isStored);
  const found = await findMembers(call, stored, plan);
  const query = relationQuery(call, plan);
  passLinkEditsToTwins(call, relation);
  const returned = new Set<EntityState>();
  stored.forEach((owner, index) => {
    fillCollection(collectionOf(owner, relation), found[index], query);
    for (const target of found[index]) returned.add(target);
  });
  return returned;
}

async function loadParents(
  call: Call,
  owners: readonly EntityState[],
  plan: IncludePlan,
  link: ForeignLink,
): Promise<Set<EntityState>> {
  const references = owners.map((owner) => referenceOf(owner, link));
  // Further includes are loaded into the Session's own objects, and not into one that a stream has evicted.
  const isEvicted = ({ parent }: ReferenceState): boolean => parent?.unitOfWork?.holdsObjects === false;
  const wanted = references.filter((one) => needsParent(call.load, one) || mayBeHidden(one) || isEvicted(one));
  const keys = wanted.map(({ key }) => key);
  const snapshots = owners.map(({ snapshot }) => snapshot);
  const found = await findTargets(call, plan, keys);
  const query = relationQuery(call, plan);
  const returned = new Set<EntityState>();
  wanted.forEach((reference, index) => {
    const [parent = null] = found[index];
    if (parent) returned.add(parent);
    if (!reference.edit?.assigned) reference.fill(keys[index], parent, query);
  });
  for (const reference of references) reference.request();
  // The query may have refreshed an owner, and so given it another key.
  const moved = owners.filter(
    (owner, at) => owner.snapshot !== snapshots[at] && needsParent(call.load, references[at]),
  );
  return moved.length > 0 ? new Set([...returned, ...(await loadParents(call, moved, plan, link))]) : returned;
}

/** Only a query can tell whether a global filter hides the parent, even one that is at hand. */
function mayBeHidden({ relation, edit, parent }: ReferenceState): boolean {
  return relation.target.hides && !edit?.assigned && parent !== null && parent?.status !== 'pending';
}

export function needsParent({ unitOfWork }: Pick<Call['load'], 'unitOfWork'>, reference: ReferenceState): boolean {
  const parent = currentParent(reference);
  if (reference.isMissing || mayBeHidden(reference)) return !reference.isAnswered;
  if (!parent) return parent === undefined;
  if (unitOfWork?.isPersistent(parent)) return !unitOfWork.isFresh(parent) || lacksDefaults(parent);
  if (!unitOfWork || parent.status !== 'detached' || reference.edit?.assigned) return false;
  // An edit to a parent that was expunged would never be saved. One that a stream has evicted is still watched.
  return !parent.unitOfWork || !unitOfWork.isFresh(parent) || parent.loadedAt < unitOfWork.wroteAt;
}

/** Returns, for each owner, the targets that the database has for it. */
export async function findMembers(
  call: Call,
  owners: readonly StoredState[],
  plan: IncludePlan,
): Promise<Iterable<StoredState>[]> {
  const { ownerColumns } = targetSource(plan.relation);
  await refreshColumns(call, owners, ownerColumns);
  const keys = owners.map(({ snapshot }) => valuesAt(snapshot, ownerColumns));
  return findTargets(call, plan, keys);
}

const NONE: readonly StoredState[] = [];

/** Returns, for each list of owner values, the targets that it leads to. */
export async function findTargets(
  call: Call,
  plan: IncludePlan,
  keys: readonly Row[],
): Promise<Iterable<StoredState>[]> {
  const { target, from, joins, where, ownerColumns, ownerKey } = targetSource(plan.relation);
  const types = ownerColumns.map(({ type }) => type);
  const identify = identityAt(types);
  const distinct = new Map(keys.map((key) => [identify(key), key]));
  distinct.delete(undefined);
  const groups = new Map<Identity | undefined, Set<StoredState>>();

  async function query(wanted: readonly Row[]): Promise<void> {
    const base: SelectNode = {
      kind: 'select',
      selections: [{ value: target.row() }],
      from,
      joins,
      where: junction('AND', [keysIn(ownerKey, wanted), where, ...includeFilters(plan, target)]),
      orderBy: includeOrder(plan, target),
    };
    const { node, joined } = withJoinedLoads(base, target, plan.children);
    const selected = selectedExpressions(node.selections);
    const added = ownerKey.filter((column) => !selected.includes(column));
    const selections = [...node.selections, ...added.map((value) => ({ value }))];
    const positions = ownerKey.map((column) => [...selected, ...added].indexOf(column));
    const result = await runSelect(call, { ...node, selections });
    const ownerOf = identityAt(types, positions);
    const only = wanted.length === 1 ? identify(wanted[0]) : undefined;
    readJoined(call, result, joined).forEach((state, index) => {
      const key = only ?? ownerOf(result.rows[index]);
      if (state) groups.set(key, (groups.get(key) ?? new Set<StoredState>()).add(state));
    });
  }

  if (distinct.size > 0) await query([...distinct.values()]);
  if (distinct.size > 1 && ownerColumns.some(isText)) {
    // Rows that came under another spelling could belong to any owner, also to one that has others.
    const hasStrays = plan.relation.direction !== 'owning' && [...groups.keys()].some((key) => !distinct.has(key));
    const doubtful = new Set(hasStrays ? distinct.keys() : doubtfulKeys(distinct, groups.keys()));
    for (const [identity, key] of distinct) {
      if (!doubtful.has(identity)) continue;
      groups.delete(identity);
      await query([key]);
    }
  }
  return keys.map((key) => groups.get(identify(key)) ?? NONE);
}
