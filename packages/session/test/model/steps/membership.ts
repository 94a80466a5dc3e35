/** The calls that take objects out of the Session, bring them back, or drop their edits. */
import { ArgumentError, AthanorError } from 'athanor';
import { isBehind, leave, mayReturn, noteReturns, reachable, stamp } from '../detached';
import { relation } from '../entities';
import type { Handle } from '../handle';
import { expectSame, need, needed, Unspecified } from '../outcomes';
import type { Random } from '../random';
import { has, isA } from '../schema';
import { isKey, rowsOfPair } from '../tables';
import type { World } from '../world';
import { plainFields, writeFresh } from './columns';
import { pickNamed } from './links';
import { checkLoaded, get, reread } from './reads';
import { labels, type Actions } from './step';

/** Makes the model follow `clear` or `close`. */
export function cleared(w: World): void {
  const { model } = w;
  const handles = w.at('session');
  const hadEdits = model.hasStructuralEdits();
  leave(w, handles, 'detached');
  for (const handle of w.at('released')) handle.place = 'detached';
  for (const handle of [...w.at('removed'), ...w.at('ghost')]) handle.place = 'retired';
  model.reset(model.stored);
  if (hadEdits) model.epoch++;
  stamp(w, handles);
}

/** The model does not know which of a row's objects an edit of a link table was made on. */
function needOneObjectPerPairedRow(w: World): void {
  const objects = w.handles.filter(({ name }) => w.model.unflushed.paired.has(name));
  need(new Set(objects.map(({ name }) => name)).size === objects.length);
}

function expunge(w: World, random: Random): void {
  const { model } = w;
  const { unflushed, edited } = model;
  const handle = needed(random.pick(w.at('session')));
  const { name } = handle;
  need(!unflushed.interlocked && unflushed.replaced.size === 0);
  needOneObjectPerPairedRow(w);
  // The children would be left with a key that no row is going to have.
  const hasChildren = w.schema.links.some((link) => edited.children(link, name).length > 0);
  need(model.stored.has(name) ? !(unflushed.linked.has(name) && model.editsOf(name).some(isKey)) : !hasChildren);
  w.say(`session.expunge(${handle.label});`);
  w.session.expunge(handle.object);
  const before = edited.row(name);
  leave(w, [handle], 'detached');
  if (unflushed.deletes.delete(name)) model.epoch++;
  // An edit of a link table is written while either end is in the Session.
  model.revertPairs(name, (other) => !w.held(other));
  if (model.stored.has(name)) model.revert(name);
  else edited.remove(new Set([name]));
  for (const link of handle.kind.links) unflushed.orphans.delete(`${name}.${link.name}`);
  if (edited.has(name)) w.doubtFiltered(before, edited.row(name));
  stamp(w, [handle]);
}

/** Makes the model follow `expire`: the edits of rows and relations go, and new members stay. */
function expired(w: World, handles: readonly Handle[]): void {
  const { model } = w;
  for (const { name } of handles) {
    for (const { link, child } of model.movedChildren(name)) model.revert(child, [link.name]);
    model.revert(name);
    model.revertPairs(name, (partner) => model.stored.has(partner));
    model.unflushed.replaced.delete(name);
  }
}

function needExpirable(w: World, handles: readonly Handle[]): void {
  const { model } = w;
  const { interlocked, deletes, replaced, byKey, displaced } = model.unflushed;
  const names = handles.map(({ name }) => name);
  need(!interlocked && !names.some((name) => deletes.has(name)));
  needOneObjectPerPairedRow(w);
  need([...replaced].every((owner) => names.includes(owner)));
  // Where one object has two relations edited, `set` may have displaced a member that it does not yet know.
  need(replaced.size === 0 || [...displaced].every((name) => model.stored.has(name)));
  for (const name of names) {
    for (const { link, child } of model.movedChildren(name)) {
      // An assigned key is the child's edit, which the parent may not have noticed. So is a move that it never saw.
      need(names.includes(child) || !(byKey.has(`${child}.${link.name}`) || model.unflushed.latecomers.has(name)));
      need(w.held(child) || displaced.has(child));
    }
    // A child that has since been given another key counts as this parent's until that is noticed.
    const unnoticed = [...byKey].map((key) => key.split('.')).filter(([child]) => !names.includes(child));
    need(!model.unflushed.linked.has(name) || unnoticed.every(([child]) => !model.stored.has(child)));
    // New children would be left with a key that no row is going to have.
    need(!(model.unflushed.linked.has(name) && model.editsOf(name).some(isKey)));
  }
}

function pickStored(w: World, random: Random): Handle {
  return needed(random.pick(w.at('session').filter(({ name }) => w.model.stored.has(name))));
}

async function refresh(w: World, random: Random): Promise<void> {
  const handle = pickStored(w, random);
  needExpirable(w, [handle]);
  const isQuiet = w.options.checks !== 'every step';
  const loaded = handle.kind.ends.filter((end) => (end.many || !isQuiet) && relation(handle.object, end).isLoaded);
  expired(w, [handle]);
  w.say(`await session.refresh(${handle.label});`);
  await w.call('if it queries', () => w.session.refresh(handle.object));
  if (handle.place !== 'session') return;
  reread(w, handle);
  if (loaded.length > 0) w.noticeKeys();
  for (const end of loaded) {
    const field = relation(handle.object, end);
    if (field.isLoaded) checkLoaded(w, handle, end, field.value, { by: 'refresh()' });
  }
}

function addDetached(w: World, random: Random): void {
  const root = pickNamed(
    random,
    w.at('detached').filter((handle) => mayReturn(w, handle) && !w.held(handle.name)),
  );
  const group = reachable(w, root);
  need(group.every((handle) => mayReturn(w, handle)));
  const fit = new Set(w.handles.filter((handle) => mayReturn(w, handle)));
  const hasRival = (handle: Handle) => w.handles.some((other) => other !== handle && other.name === handle.name);
  w.say(`session.add(${root.label});`);
  try {
    w.session.add(root.object);
  } catch (error) {
    // The cascade may reach further than what is loaded shows.
    const mayConflict = w.handles.some((handle) => handle !== root && handle.place !== 'session' && hasRival(handle));
    // A link with no `Ref` leads to its parent too, which may be one whose changes were rolled back after it had left.
    const mayBeStale =
      group.some(({ kind }) => kind.links.some(({ noRef }) => noRef)) &&
      w.handles.some((handle) => handle.place !== 'session' && !fit.has(handle));
    const code = error instanceof AthanorError && error.code;
    if (!(code === 'IDENTITY_CONFLICT' ? mayConflict : code === 'STALE_DATA' && mayBeStale)) throw error;
    w.say(`// refused with ${code}`);
    return expectSame('a refused add took the object in', root.label, w.session.has(root.object), false);
  }
  for (const handle of group.some(hasRival) ? [root] : group)
    expectSame(
      'add() did not take in a detached object',
      `session.has(${handle.label})`,
      w.session.has(handle.object),
      true,
    );
  noteReturns(w, true, fit);
}

function editDetachedColumn(w: World, random: Random): void {
  const handle = needed(random.pick(w.at('detached').filter((each) => mayReturn(w, each))));
  const keys = handle.kind.spec.key === 'code' ? [{ name: 'code' }] : [];
  const { name: field } = random.pick(
    random.chance(0.5) && keys.length > 0 ? keys : [...plainFields(handle.base!), ...keys],
  )!;
  need(!w.doubts.has(handle, field) && !(isKey(field) && w.editedOutside));
  handle.edits[field] = writeFresh(w, random, handle, field);
}

/** Moves a detached child to a detached parent or to none, from either end. */
function editDetachedLink(w: World, random: Random): void {
  const { model } = w;
  const end = pickNamed(
    random,
    w.schema.ends.filter(({ link, isView }) => link && !link.shape && !isView),
  );
  const link = end.link!;
  const isCurrent = (handle: Handle) =>
    mayReturn(w, handle) &&
    handle.leftEpoch === model.epoch &&
    !w.lags(handle) &&
    !isBehind(w, handle) &&
    !Object.keys(handle.edits).some(isKey);
  const child = needed(random.pick(w.at('detached', link.child).filter(isCurrent)));
  const parents = w.at('detached', link.parent).filter(isCurrent);
  need(!model.hasStructuralEdits() && !(link.name in child.edits) && !has(link.child, 'hidden'));
  const former = child.base!.values[link.name];
  const unlinks = random.chance(0.5) && former !== null && (!link.required || link.cascade === 'deleteOrphan');
  const parent = random.pick(parents.filter(({ name }) => (name === former) === unlinks));
  if (end.side === 'child') {
    const target = unlinks ? undefined : needed(parent);
    w.say(`${child.label}.${end.name}.set(${target?.label ?? null});`);
    relation(child.object, end).set(target?.object ?? null);
  } else {
    need(parent && w.handles.filter(({ name }) => name === parent.name).length === 1);
    w.say(`${parent.label}.${end.name}.${unlinks ? 'remove' : 'add'}(${child.label});`);
    relation(parent.object, end)[unlinks ? 'remove' : 'add'](child.object);
    parent.brings.add(child);
  }
  child.edits[link.name] = unlinks ? null : parent!.name;
  for (const handle of w.at('detached'))
    if (handle === child || handle === parent || handle.name === former) handle.relationEpoch = model.epoch;
  w.editedOutside = true;
}

/** SQL that reads the row cannot go into its INSERT. The object is stored or refused, but the database must not fail. */
async function addWithSql(w: World, { object }: Handle): Promise<never> {
  try {
    w.session.add(object);
    w.say('await session.flush();');
    await w.session.flush();
  } catch (error) {
    if (!(error instanceof ArgumentError)) throw error;
  }
  throw new Unspecified('an object that holds SQL was added again');
}

/** Adds an object again that was deleted, or whose insert was rolled back. It keeps its links. */
async function addAgain(w: World, random: Random): Promise<void> {
  const { model } = w;
  const root = needed(random.pick(w.at('removed').filter(({ draft }) => draft)));
  const group = new Set([root]);
  const usable = w.usable();
  need(!w.isMisinformed() && model.unflushed.replaced.size === 0);
  for (const handle of group) {
    const { row, neighbours, children, wasDeleted } = needed(handle.draft);
    need(!wasDeleted || handle === root);
    need(handle.place === 'removed' && !has(handle.kind, 'body') && (row.values.slot ?? null) === null);
    need(
      !model.ids.has(handle.name) ||
        !model.stored.all().some(({ name }) => model.ids.get(name) === model.ids.get(handle.name)),
    );
    need(w.schema.links.every((link) => !link.shape || !(isA(row.kind, link.child) || isA(row.kind, link.parent))));
    need(children.every(({ name }) => !model.stored.has(name)));
    for (const other of neighbours) {
      if (!usable.includes(other)) group.add(other);
      need(!other.kind.spec.key || !handle.linkedByKey);
      need(!(group.has(other) && (handle.linkedByKey || other.linkedByKey)));
    }
  }
  // What the cascade reaches is plain only if each object is linked to the others from both ends.
  const reached = reachable(w, root);
  need(reached.length === group.size && reached.every((handle) => group.has(handle)));
  need(
    [...group].every(({ draft }) =>
      draft!.children.every(({ name }) => [...group].some((handle) => handle.name === name)),
    ),
  );
  w.say(`session.add(${root.label});`);
  if ([...group].some(({ draft }) => draft!.holdsSql)) return addWithSql(w, root);
  w.session.add(root.object);
  for (const handle of group) {
    const { row, pairs } = handle.draft!;
    if (handle.object.id === undefined) model.ids.delete(handle.name);
    model.insert({ ...row, versions: [1, Infinity] });
    for (const key of pairs) model.edited.setPair(key, true);
    for (const name of pairs.flatMap(rowsOfPair)) model.unflushed.paired.add(name);
    for (const link of row.kind.links) {
      model.setParent(link, row.name, row.values[link.name] as string | null);
      // A deleted object may know its parent by the key alone.
      model.unflushed.byKey.add(`${row.name}.${link.name}`);
    }
    handle.place = 'session';
    handle.enteredAt = ++w.clock;
    handle.draft = undefined;
    w.doubtRelations((end) => has(end.target, 'hidden'));
  }
}

/** Uses an object that a stream has let go of, which brings it back. */
async function useReleased(w: World, random: Random): Promise<void> {
  const handle = needed(random.pick(w.at('released').filter((each) => mayReturn(w, each) && !w.held(each.name))));
  if (random.chance(0.5)) {
    need(!isBehind(w, handle));
    const score = writeFresh(w, random, handle, 'score');
    expectSame(
      'an edit to a streamed object is lost',
      `session.has(${handle.label})`,
      w.session.has(handle.object),
      true,
    );
    noteReturns(w, false);
    return w.model.update(handle.name, { score });
  }
  const end = needed(random.pick(handle.kind.ends.filter(({ many }) => many)));
  need(!w.model.hasEdits());
  w.say(`await ${handle.label}.${end.name}.load();`);
  const value = await w.call('if it queries', () => relation(handle.object, end).load());
  noteReturns(w, false);
  if (handle.place === 'session') checkLoaded(w, handle, end, value, { by: 'load()' });
  if (random.chance(0.5)) await get(w, random, w.model.stored.row(handle.name));
}

export const MEMBERSHIP_ACTIONS: Actions = {
  expunge: { weight: 4, run: expunge },
  refresh: { weight: 3, run: refresh },
  addDetached: { weight: 8, run: addDetached },
  editDetachedColumn: { weight: 3, run: editDetachedColumn },
  editDetachedLink: { weight: 5, run: editDetachedLink },
  addAgain: { weight: 6, run: addAgain, cascades: true },
  useReleased: { weight: 4, run: useReleased },

  clear: {
    weight: 1,
    run(w) {
      w.say('session.clear();');
      w.session.clear();
      cleared(w);
    },
  },

  expire: {
    weight: 3,
    run(w, random) {
      const all = random.chance(0.25);
      const handles = all ? w.at('session').filter(({ name }) => w.model.stored.has(name)) : [pickStored(w, random)];
      needExpirable(w, handles);
      w.say(all ? 'session.expireAll();' : `session.expire(${labels(handles)});`);
      if (all) w.session.expireAll();
      else w.session.expire(handles.map(({ object }) => object));
      expired(w, handles);
    },
  },
};
