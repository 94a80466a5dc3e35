/** Copies a graph of objects from outside the `Session` onto the `Session`'s own. */
import {
  addMember,
  currentParent,
  holdersOf,
  parentHolder,
  membersHolder,
  ParentHolder,
  relatedStates,
  removeMember,
  setMembers,
  setParent,
  stateOf,
  UNLOADED,
  type EntityState,
  type Holder,
} from '@athanor/core';
import type { Context } from '../loading/context';
import { StaleDataError } from '../errors';
import {
  findInStore,
  groupByMapper,
  isCurrent,
  keyIdentity,
  keyValues,
  loadByKeys,
  savedKey,
  type KeyValues,
} from '../loading/by-key';
import { blankMaker } from '../loading/hydrator';
import { withLoad } from '../loading/query';
import { addToStore, cascaded } from '../state/membership';
import { catchUp, checkRelationsHeld } from './reattach';

type Counterparts = Map<EntityState, EntityState>;

function keyOf(source: EntityState): KeyValues | undefined {
  if (source.saved) return savedKey(source);
  const values = source.mapper.table.primaryKey.map((column) => [column.key, source.read(column)]);
  return values.some(([, value]) => value === undefined)
    ? undefined
    : keyValues(source.mapper, Object.fromEntries(values));
}

/** The objects that a relation of a source mentions without merging them: those it lost, and those it does not cascade to. */
function mentioned(holder: Holder): EntityState[] {
  const removed = holder instanceof ParentHolder ? [] : [...(holder.changes?.keys() ?? [])];
  return holder.relation.cascades.merge ? removed.filter(({ saved }) => saved) : [];
}

/** The members that have left a collection for another parent, and so are no orphans. */
function movedAway(holder: Holder): EntityState[] {
  const { link } = holder.relation;
  return link?.kind === 'foreign'
    ? mentioned(holder).filter((member) => currentParent(parentHolder(member, link)) !== null)
    : [];
}

function sourcesOf(root: EntityState, isOutside: (state: EntityState) => boolean): Set<EntityState> {
  const sources = new Set<EntityState>();
  const isNew = (state: EntityState): boolean => isOutside(state) && !sources.has(state);
  for (let roots = [root]; roots.length > 0;) {
    const reached = [...cascaded(roots, 'merge', isNew)];
    for (const state of reached) sources.add(state);
    roots = reached.flatMap(holdersOf).flatMap(movedAway).filter(isNew);
  }
  return sources;
}

/** Gives the `Session`'s object for `root`. It costs one query for each class in the graph. */
export async function merge(context: Context, root: EntityState): Promise<EntityState> {
  const { store } = context;
  if (root.tracker === store && root.status !== 'deleted') return root;
  const sources = sourcesOf(root, (state) => state.tracker !== store);
  const others = [...sources].flatMap((source) => holdersOf(source).flatMap(mentioned));
  for (const state of [...sources, ...others]) catchUp(state);
  for (const source of sources) if (source.status === 'detached') checkRelationsHeld(source);
  const counterparts = await findCounterparts(context, new Set([...sources, ...others]), sources);
  for (const source of sources) checkVersion(source, counterparts.get(source)!);
  for (const source of sources) copyColumns(source, counterparts.get(source)!);
  for (const source of sources) addToStore(store, counterparts.get(source)!);
  for (const source of sources) {
    for (const holder of holdersOf(source)) if (holder.relation.cascades.merge) copyRelation(holder, counterparts);
  }
  return counterparts.get(root)!;
}

/** A source with no row gets a new object. Several sources with one key share theirs. */
async function findCounterparts(
  context: Context,
  all: ReadonlySet<EntityState>,
  sources: ReadonlySet<EntityState>,
): Promise<Counterparts> {
  const { store } = context;
  const counterparts: Counterparts = new Map();
  await withLoad(context, {}, async (call) => {
    for (const [mapper, group] of groupByMapper(all)) {
      const keys = group.map(keyOf);
      const atHand = keys.map((key) => key && findInStore(store, mapper, key));
      const wanted = keys.filter(
        (key, index): key is KeyValues => key !== undefined && !(atHand[index] && isCurrent(store, atHand[index])),
      );
      const loaded = await loadByKeys(call, mapper, wanted);
      const byKey = new Map(wanted.map((key, index) => [key, loaded[index]]));
      const made = new Map<unknown, EntityState>();
      group.forEach((source, index) => {
        const key = keys[index];
        let counterpart = key && (byKey.has(key) ? byKey.get(key) : atHand[index]);
        if (!counterpart && sources.has(source)) {
          if (source.saved && source.status !== 'deleted') {
            throw new StaleDataError(
              `This ${mapper.name} cannot be merged: its row has been deleted since it was read.`,
            );
          }
          const identity = key ? mapper.derive(keyIdentity)(key) : source;
          if (!made.has(identity)) made.set(identity, stateOf(mapper.derive(blankMaker)()));
          counterpart = made.get(identity);
        }
        if (counterpart) counterparts.set(source, counterpart);
      });
    }
  });
  return counterparts;
}

function checkVersion(source: EntityState, { mapper, saved }: EntityState): void {
  const { version } = mapper;
  const seen = version && source.read(version);
  if (!version || !saved || seen === undefined || version.type.equals(seen, saved[version.index])) return;
  throw new StaleDataError(
    `This ${mapper.name} cannot be merged: its row has another ${version.key} by now. Read it again.`,
  );
}

function copyColumns(source: EntityState, target: EntityState): void {
  for (const column of source.mapper.table.columns) {
    const value = source.read(column);
    if (value === undefined || value === UNLOADED || column.computed) continue;
    // A value of the wrong type is passed on as it is, for the flush to refuse.
    target.write(column, value !== null && column.type.definition.check(value) ? value : column.type.copy(value));
  }
}

/** A collection replaces its counterpart only if it was set as a whole. Otherwise it may know only some of the members. */
function copyRelation(holder: Holder, counterparts: Counterparts): void {
  const target = counterparts.get(holder.owner)!;
  const own = (state: EntityState): EntityState => counterparts.get(state) ?? state;
  const members = relatedStates(holder).map(own);
  if (holder instanceof ParentHolder) {
    if (members.length > 0 || (holder.assigned && holder.agrees)) setParent(target, holder.link, members[0] ?? null);
    return;
  }
  const theirs = membersHolder(target, holder.relation);
  if (holder.assigned) return setMembers(theirs, members);
  if (!holder.owner.saved) return members.forEach((member) => addMember(theirs, member));
  // Removals go first, since a member and the one that replaced it may have one key, and so one counterpart.
  const changes = [...(holder.changes ?? [])];
  for (const [member, { present }] of changes)
    if (!present && own(member).tracker === target.tracker) removeMember(theirs, own(member));
  for (const [member, { present }] of changes) if (present) addMember(theirs, own(member));
}
