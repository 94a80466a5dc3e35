/** Runs a query of entities, and loads the relations that it includes. */
import {
  extended,
  identityAt,
  junction,
  selectedExpressions,
  type Identity,
  type Params,
  type SelectNode,
  type Unfiltered,
} from '@athanor/compiler';
import {
  contentsOf,
  currentParent,
  holderOf,
  includeFilters,
  includeOrder,
  keysIn,
  ParentHolder,
  stateOf,
  targetSource,
  UNLOADED,
  withJoinedLoads,
  type EntityState,
  type IncludePlan,
  type JoinedField,
  type Relation,
} from '@athanor/core';
import { planNode, type ArrayResult } from '@athanor/engine';
import { doubtfulKeys, isText } from './collation';
import type { Context } from './context';
import { withUnfiltered } from '../transaction/filters';
import { groupBy } from '../group-by';
import { fillRelation, isPartial } from './fill-relations';
import type { Load } from './hydrator';
import { fieldHydrator } from './readers';

/** What every statement of one call shares. */
export interface Call {
  readonly context: Context;
  readonly load: Load;
  readonly params?: Params;
  readonly signal?: AbortSignal;
  /** The global filters that are switched off. */
  readonly unfiltered?: Unfiltered;
  /** Whether global filters are left off the query's own tables. */
  readonly everyRow?: boolean;
}

export async function runNode(
  { context, params, signal, unfiltered, everyRow }: Call,
  node: SelectNode,
): Promise<ArrayResult> {
  const { transaction } = context;
  const runtime = transaction.routes.forNode(node);
  if (!runtime.ready) await runtime.prepareDialect(signal);
  const plan = planNode(runtime, withUnfiltered(everyRow ? extended(node, { everyRow }) : node, unfiltered), params);
  const run: typeof plan.run = (channel) => channel.actingAs({ signal }, () => plan.run(channel));
  return transaction.use(plan.effect !== 'read', signal ? run : plan.run, runtime, signal);
}

/** Gives the first entity of each row, and fills the relations that the other fields hold. */
export function readJoined(
  { rows, layout }: ArrayResult,
  joined: readonly JoinedField[],
  load: Load,
): (EntityState | null)[] {
  const hydrateRoot = fieldHydrator(layout.fields[0]);
  if (joined.length === 0) return rows.map((row) => hydrateRoot(row, load));
  const parts = joined.map((part) => ({
    ...part,
    hydrate: fieldHydrator(layout.fields[part.field]),
    found: new Map<EntityState, Set<EntityState>>(),
  }));
  const roots = rows.map((row) => {
    const states = [hydrateRoot(row, load)];
    for (const { field, ownerField, hydrate, found } of parts) {
      const owner = states[ownerField];
      const target = (states[field] = owner && hydrate(row, load));
      if (!owner) continue;
      if (!found.has(owner)) found.set(owner, new Set());
      if (target) found.get(owner)!.add(target);
    }
    return states[0];
  });
  for (const { plan, found } of parts) {
    for (const [owner, targets] of found) fillRelation(owner, plan.relation, targets, isPartial(plan), load);
  }
  return roots;
}

/** Loads what is left of these includes, by one query for each relation. `inQuery` says that joined ones are done. */
export async function loadIncludes(
  call: Call,
  owners: readonly EntityState[],
  plans: readonly IncludePlan[],
  inQuery: boolean,
): Promise<void> {
  if (owners.length === 0) return;
  for (const plan of plans) {
    if (plan.relation.owner.shape.options.abstract) {
      // Each class with a table of its own has its own copy of the relation.
      for (const [root, group] of groupBy(owners, ({ mapper }) => mapper.root)) {
        await loadIncludes(call, group, [{ ...plan, relation: root.relation(plan.relation.key!) }], false);
      }
      continue;
    }
    const done = inQuery && (plan.from !== undefined || plan.strategy === 'joined');
    const joinedChildren = await loadRelation(call, done ? unresolved(owners, plan.relation) : owners, plan);
    if (plan.children.length === 0) continue;
    const targets = new Set(owners.flatMap((owner) => membersOf(owner, plan.relation)));
    // Only the targets that came from a query have had their joined includes filled.
    const filled = (target: EntityState): boolean =>
      joinedChildren.has(target) || (done && target.saved !== undefined && isLoaded(target, plan.children));
    await loadIncludes(call, [...targets].filter(filled), plan.children, true);
    await loadIncludes(
      call,
      [...targets].filter((target) => !filled(target)),
      plan.children,
      false,
    );
  }
}

function isLoaded(state: EntityState, plans: readonly IncludePlan[]): boolean {
  return plans.every(
    ({ strategy, relation }) => strategy !== 'joined' || contentsOf(holderOf(state, relation)) !== undefined,
  );
}

/** The owners for which a join found the stored parent, while memory has been given another. */
function unresolved(owners: readonly EntityState[], relation: Relation): EntityState[] {
  return relation.direction === 'up'
    ? owners.filter((owner) => contentsOf(holderOf(owner, relation)) === undefined)
    : [];
}

function membersOf(owner: EntityState, relation: Relation): EntityState[] {
  const contents = contentsOf(holderOf(owner, relation));
  return (Array.isArray(contents) ? contents : contents ? [contents] : []).map(stateOf);
}

/** Loads one relation for many owners. Gives the targets that the query returned. */
export async function loadRelation(
  call: Call,
  owners: readonly EntityState[],
  plan: IncludePlan,
): Promise<Set<EntityState>> {
  const { relation } = plan;
  const { load } = call;
  const returned = new Set<EntityState>();
  if (relation.direction === 'up' && relation.link) {
    const holders = owners.map((owner) => holderOf(owner, relation) as ParentHolder);
    const wanted = holders.filter((holder) => needsParent(holder, load) || mayBeHidden(holder));
    const keys = wanted.map(({ keyValues }) => keyValues);
    const found = await findTargets(call, plan, keys);
    wanted.forEach((holder, index) => {
      const [target = null] = found[index];
      if (target) returned.add(target);
      // It may have been set while the query ran.
      if (holder.keyValues === keys[index] && !holder.assigned) holder.found(target, load.store?.freshSince ?? 1);
    });
    for (const holder of holders) holder.loaded = true;
    return returned;
  }
  const stored = owners.filter(({ saved }) => saved);
  const found = await findMembers(call, stored, plan);
  stored.forEach((owner, index) => {
    fillRelation(owner, relation, found[index], isPartial(plan), load);
    for (const target of found[index]) returned.add(target);
  });
  return returned;
}

/** Only a query can tell whether a global filter hides the parent, even one that is at hand. */
function mayBeHidden(holder: ParentHolder): boolean {
  return (
    holder.relation.target.hides && !holder.assigned && holder.target !== null && holder.target?.status !== 'pending'
  );
}

export function needsParent(holder: ParentHolder, { store }: Pick<Load, 'store'>): boolean {
  const target = currentParent(holder);
  if (holder.missing || mayBeHidden(holder)) return holder.checkedAt < (store?.freshSince ?? 1);
  if (!target) return target === undefined;
  if (target.status !== 'persistent' || target.tracker !== store) return false;
  return !store!.isFresh(target) || lacksDefaults(target);
}

/** Whether a narrower query left out a column that is normally loaded. */
export function lacksDefaults({ partial, mapper, saved }: EntityState): boolean {
  return partial && mapper.defaultColumns.some(({ index }) => saved![index] === UNLOADED);
}

export function planOf(relation: Relation): IncludePlan {
  return { relation, strategy: 'selectin', filters: [], children: [] };
}

/** Gives, for each stored owner, the targets that the database has for it. */
export function findMembers(
  call: Call,
  owners: readonly EntityState[],
  plan: IncludePlan,
): Promise<Iterable<EntityState>[]> {
  const { ownerColumns } = targetSource(plan.relation);
  return findTargets(
    call,
    plan,
    owners.map(({ saved }) => ownerColumns.map(({ index }) => saved![index])),
  );
}

const NONE: readonly EntityState[] = [];

/** Gives, for each list of owner values, the targets that it leads to. */
export async function findTargets(
  call: Call,
  plan: IncludePlan,
  keys: readonly (readonly unknown[])[],
): Promise<Iterable<EntityState>[]> {
  const { target, from, joins, where, ownerColumns, ownerKey } = targetSource(plan.relation);
  const types = ownerColumns.map(({ type }) => type);
  const identify = identityAt(types);
  const distinct = new Map(keys.map((key) => [identify(key), key]));
  distinct.delete(undefined);
  const groups = new Map<Identity | undefined, Set<EntityState>>();

  async function query(wanted: readonly (readonly unknown[])[]): Promise<void> {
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
    const result = await runNode(call, { ...node, selections });
    const ownerOf = identityAt(types, positions);
    const only = wanted.length === 1 ? identify(wanted[0]) : undefined;
    readJoined(result, joined, call.load).forEach((state, index) => {
      const key = only ?? ownerOf(result.rows[index]);
      const group = groups.get(key);
      if (group) group.add(state!);
      else groups.set(key, new Set([state!]));
    });
  }

  if (distinct.size > 0) await query([...distinct.values()]);
  if (distinct.size > 1 && ownerColumns.some(isText)) {
    // Rows that came under another spelling could belong to any owner, also to one that has others.
    const hasStrays = plan.relation.direction !== 'up' && [...groups.keys()].some((key) => !distinct.has(key));
    for (const key of hasStrays ? distinct.keys() : doubtfulKeys(distinct, groups.keys())) {
      groups.delete(key);
      await query([distinct.get(key)!]);
    }
  }
  return keys.map((key) => groups.get(identify(key)) ?? NONE);
}
