/** How objects enter and leave a `Session`, with the cascades that need no query. */
import { ArgumentError } from '@athanor/compiler';
import {
  checkRelationField,
  holdersOf,
  ParentHolder,
  relatedStates,
  restoreLinks,
  type Cascade,
  type EntityState,
  type Holder,
} from '@athanor/core';
import { identityConflict, wrongSession } from '../errors';
import { catchUp, checkReturning } from '../sync/reattach';
import type { Store } from './unit-of-work';
import { needsRelinking, resetOwnLinks } from './undo';

/** The objects reached from `roots` along relations with this cascade, as far as memory knows them. It never recurses. */
export function cascaded(
  roots: Iterable<EntityState>,
  cascade: Cascade,
  enters: (state: EntityState, holder: Holder) => boolean = () => true,
): Set<EntityState> {
  const reached = new Set(roots);
  for (const state of reached) {
    if (!state.holders) continue;
    for (const holder of holdersOf(state)) {
      if (!holder.relation.cascades[cascade]) continue;
      for (const other of relatedStates(holder)) if (!reached.has(other) && enters(other, holder)) reached.add(other);
    }
  }
  return reached;
}

export function checkRelationFields(state: EntityState): void {
  if (state.mapper.relationFields.length === 0) return;
  const { relations } = state.mapper;
  for (let at = 0; at < relations.length; at++)
    if (relations[at].key !== undefined) checkRelationField(state, relations[at]);
}

function isMarked(holder: Holder): boolean {
  return holder.assigned || (!(holder instanceof ParentHolder) && (holder.changes !== undefined || holder.exclusive));
}

export function addToStore(store: Store, root: EntityState): void {
  if (!isLoneAndNew(root)) return addGraph(store, [root]);
  checkRelationFields(root);
  makePending(store, root);
}

function isLoneAndNew({ status, holders, undo }: EntityState): boolean {
  return status === 'transient' && !holders && !undo;
}

/** Adds objects and all that they lead to; or, if any of them cannot be added, none. */
export function addAllToStore(store: Store, roots: readonly EntityState[]): void {
  if (!roots.every(isLoneAndNew)) return addGraph(store, roots);
  roots.forEach(checkRelationFields);
  roots.forEach((state) => makePending(store, state));
}

function addGraph(store: Store, roots: readonly EntityState[]): void {
  const isNew = (state: EntityState): boolean => state.tracker !== store || state.status === 'deleted';
  // A deleted object comes back only when it is added itself, and then with what was deleted along with it.
  const enters = (state: EntityState, { owner, relation }: Holder): boolean =>
    state.status === 'deleted' ? owner.status === 'deleted' && relation.cascades.delete : isNew(state);
  const entering = roots.filter(isNew);
  const isGraph = entering.some(({ holders }) => holders);
  const states = isGraph ? inCollectionOrder(entering, cascaded(entering, 'save', enters)) : entering;
  const keys = new Map<string, EntityState>();
  for (const state of states) {
    checkAddable(store, state);
    if (state.status !== 'detached') continue;
    const key = state.mapper.root.cacheKey + String(state.mapper.identify(state.saved!));
    if ((keys.get(key) ?? state) !== state) throw identityConflict(state.mapper);
    keys.set(key, state);
  }
  if (keys.size > 0 || store.intake.carriesAny) noteIntake(store, roots, keys.values());
  for (const state of states) if (isNew(state)) attach(store, state);
  if (isGraph) for (const state of states) if (needsRelinking.delete(state)) restoreLinks(state);
  if (store.marked.size > 0) for (const root of roots) if (store.marked.delete(root)) store.revision++;
}

function noteIntake(store: Store, roots: readonly EntityState[], detached: Iterable<EntityState>): void {
  const { intake } = store;
  for (const state of detached) intake.note(state, (other) => other.tracker === store && other.status !== 'detached');
  const isUnseen = (state: EntityState): boolean => !state.saved && state.tracker !== store;
  for (const state of cascaded(
    roots.filter(({ status }) => status !== 'detached'),
    'save',
    isUnseen,
  ))
    intake.claim(state);
}

/** Keys are generated in this order, so a collection's members keep theirs by whatever path they were reached. */
function inCollectionOrder(roots: readonly EntityState[], states: ReadonlySet<EntityState>): Set<EntityState> {
  const ordered = new Set(roots);
  for (const state of states) {
    if (ordered.has(state)) continue;
    const parent = holdersOf(state).find(
      (holder): holder is ParentHolder =>
        holder instanceof ParentHolder && holder.link.downs.length > 0 && states.has(holder.target!),
    );
    const siblings = parent?.target!.holders?.[parent.link.downs[0].index];
    for (const sibling of siblings ? relatedStates(siblings) : []) if (states.has(sibling)) ordered.add(sibling);
    ordered.add(state);
  }
  return ordered;
}

function checkAddable(store: Store, state: EntityState): void {
  const { mapper } = state;
  // A detached object has a tracker when a stream has let go of it.
  if (state.tracker && state.tracker !== store && state.status !== 'detached') throw wrongSession(mapper);
  if ((state.undo || state.saved) && !state.tracker) {
    catchUp(state);
    checkReturning(store, state);
  }
  checkRelationFields(state);
  if (state.status === 'detached' && store.identity.of(mapper).has(mapper.identify(state.saved!)!))
    throw identityConflict(mapper);
  if (state.status === 'deleted' && state.partial) {
    throw new ArgumentError(
      'NOT_LOADED',
      `This deleted ${mapper.name} cannot be stored again: not all of its columns were loaded.`,
    );
  }
}

function attach(store: Store, state: EntityState): void {
  const wasWritten = state.undo !== undefined && !state.tracker && store.journal.readmit(state);
  if (state.status === 'detached') return reattach(store, state, wasWritten);
  if (state.status === 'deleted') {
    if (state.tracker) store.journal.remember(state);
    state.saved = state.key = undefined;
    state.hydrated = false;
    resetOwnLinks(state);
  }
  makePending(store, state);
}

function makePending(store: Store, state: EntityState): void {
  store.revision++;
  state.tracker = store;
  state.status = 'pending';
  store.pending.add(state);
}

/** What was changed while it was detached is flushed; everything else is stale. */
function reattach(store: Store, state: EntityState, wasWritten: boolean): void {
  store.revision++;
  store.track(state);
  state.loadedAt = 0;
  for (const holder of holdersOf(state)) {
    if (!(holder instanceof ParentHolder)) holder.loadedAt = 0;
    if (isMarked(holder) || wasWritten || store.journal.hasFlushed(holder)) store.journal.rememberUnloaded(holder);
    if (isMarked(holder)) store.willChange(holder);
    if (holder instanceof ParentHolder || holder.relation.link?.kind !== 'foreign') continue;
    for (const [member, { present }] of holder.changes ?? []) if (!present && member.saved) store.cascadeSave(member);
  }
}

export function markDeleted(store: Store, state: EntityState): void {
  if (state.status === 'deleted') return;
  if (state.status === 'transient') {
    throw new ArgumentError(
      'NOT_PERSISTENT',
      `This ${state.mapper.name} is not stored, so it cannot be deleted. Load it with get() first.`,
    );
  }
  addToStore(store, state);
  store.marked.add(state);
  store.revision++;
}

export function expunge(store: Store, root: EntityState): void {
  if (root.tracker !== store) {
    if (root.tracker) throw wrongSession(root.mapper);
    return;
  }
  const states = cascaded([root], 'expunge', (state) => state.tracker === store);
  for (const state of states) store.release(state);
  for (const state of states) if (!state.saved && !state.operation) withdraw(store, state);
}

/** Takes an object that will never be inserted out of the collections of those that stay. */
export function withdraw(store: Store, state: EntityState): void {
  needsRelinking.add(state);
  for (const holder of holdersOf(state)) {
    const { link, direction } = holder.relation;
    if (!link || direction === 'down') continue;
    const ends = link.kind === 'foreign' ? link.downs : [link.main === holder.relation ? link.opposite : link.main];
    for (const other of holder instanceof ParentHolder ? [holder.target] : holder.known) {
      for (const end of other?.tracker === store ? ends : []) {
        const theirs = other!.holders?.[end.index];
        if (!theirs || theirs instanceof ParentHolder) continue;
        theirs.changes?.delete(state);
        theirs.show(state, false);
      }
    }
  }
}
