/** Merging: a copy of some rows is edited outside the Session, and the same edits must then be made inside it. */
import { isBehind, mayReturn, reachable } from '../detached';
import { classOf, listOf, relation } from '../entities';
import { newObject, propertiesOf, type Handle } from '../handle';
import { expectSame, need, needed } from '../outcomes';
import type { Random } from '../random';
import { has, type End } from '../schema';
import { isHidden, isStructural, newRow } from '../tables';
import type { World } from '../world';
import { plainFields, writeFresh } from './columns';
import { pickNamed, related, removedBySet, replaced } from './links';
import { queryOf, rowsOf } from './reads';
import { code, labels, type Actions } from './step';

/** Edits a collection of the copy. Returns what the merge does to the model. */
function editCopy(w: World, random: Random, root: Handle, end: End, members: Handle[]): () => void {
  const field = relation(root.object, end);
  const subject = `${root.label}.${end.name}`;
  const mayUnlink = !end.link?.required || end.link.cascade === 'deleteOrphan';
  const how = random.oneOf('add', 'remove', 'set');
  if (how === 'remove' && mayUnlink && members.length > 0) {
    const member = random.pick(members)!;
    w.say(`${subject}.remove(${member.label});`);
    field.remove(member.object);
    return () => related(w, end, root.name, member.name, false);
  }
  if (how === 'set' && mayUnlink && !has(end.target, 'hidden')) {
    const kept = random.some(members, 0.5);
    const former = removedBySet(w, end, root.name, undefined);
    w.say(`${subject}.set(${labels(kept)});`);
    field.set(kept.map(({ object }) => object));
    return () =>
      replaced(
        w,
        end,
        root.name,
        former,
        kept.map(({ name }) => name),
      );
  }
  if (end.target.links.some((link) => link.required && link !== end.link) || end.link?.shape === 'keyed')
    return () => {};
  const row = newRow(end.target, w.serial++, random);
  w.say(`${subject}.add(create(${row.kind.name}, ${code(propertiesOf(row))}));`);
  field.add(newObject(row));
  return () => {
    w.model.insert(row);
    related(w, end, root.name, row.name, true);
  };
}

async function mergeCopy(w: World, random: Random): Promise<void> {
  const { model, session } = w;
  need(!w.isMisinformed());
  if (model.hasEdits() || !w.autoflush) await w.flush();
  const row = needed(random.pick(model.stored.all().filter((each) => !isHidden(each))));
  const end = random.pick(row.kind.ends.filter(({ isView }) => !isView));
  const tree = end && random.chance(0.8) ? { [end.name]: true } : {};
  const undefers = has(row.kind, 'body') && random.chance(0.5);
  const query = queryOf(row.kind, [row.name]).include(tree).untracked();
  const [object] = await w.call('as a query', () => rowsOf(w, undefers ? query.undefer() : query));
  const root = w.handleOf(object);
  const text = `select(${row.kind.name}).where(${code({ name: row.name })}).include(${code(tree)})${undefers ? '.undefer()' : ''}`;
  w.say(`const ${root.label} = await session.one(${text}.untracked());`);
  const isLoaded = end !== undefined && end.name in tree;
  const members = isLoaded ? listOf(relation(object, end).value).map((member) => w.handleOf(member)) : [];
  if (members.length > 0) w.lines[w.lines.length - 1] += ` // with ${labels(members)}`;
  need(members.every(({ name }) => name !== root.name));

  const effects: (() => void)[] = [];
  const editsRelation = end !== undefined && end.many && random.chance(0.6) && (isLoaded || end.link?.shape !== 'list');
  if (editsRelation) effects.push(editCopy(w, random, root, end, members));
  const stillLinked = isLoaded ? listOf(relation(object, end).value) : [];
  const sources = [root, ...members.filter((member) => stillLinked.includes(member.object))];
  const edited = random.some(sources, 0.4);
  for (const source of edited) {
    const { name: field } = random.pick(plainFields(model.stored.row(source.name)))!;
    const value = writeFresh(w, random, source, field);
    effects.push(() => model.update(source.name, { [field]: value }));
  }

  w.say(`await session.merge(${root.label});`);
  const merged = await w.call('if it queries', () => session.merge(object));
  for (const effect of effects) effect();
  // The merge sets each loaded relation of the copy, if only to what it is.
  for (const { name } of isLoaded ? sources : []) model.unflushed[end?.link ? 'linked' : 'paired'].add(name);
  expectSame('merge() gives the wrong object', 'its result', [merged.name, session.has(merged)], [row.name, true]);
  for (const pending of session.new) w.handleOf(pending as typeof merged);
  if (editsRelation || random.chance(0.6)) return;
  // The members were merged along with the root, so merging them again changes nothing.
  // An edited one would carry a version that an autoflush has since left behind.
  for (const member of members.filter((each) => !edited.includes(each) || !has(each.kind, 'version'))) {
    w.say(`await session.merge(${member.label});`);
    await w.call('if it queries', () => session.merge(member.object));
  }
}

/** Merges an object that was made by hand, with a stored row's key and one column. */
async function mergeByKey(w: World, random: Random): Promise<void> {
  const { model } = w;
  const doomed = model.doomed();
  const row = needed(random.pick(model.stored.all().filter((each) => !isHidden(each) && !doomed.has(each.name))));
  need(model.editsOf(row.name).every((field) => field === 'score') && !w.isMisinformed());
  const key = model.keyOf(row);
  const values = { ...Object.fromEntries(row.kind.key.map((property, at) => [property, key[at]])), score: w.serial++ };
  w.say(`await session.merge(create(${row.kind.name}, ${code(values)}));`);
  const merged = await w.call('if it queries', () => w.session.merge(Object.assign(new (classOf(row.kind))(), values)));
  expectSame('merge() gives the wrong object', 'its result', w.handleOf(merged).label, w.held(row.name)?.label);
  model.update(row.name, { score: values.score });
  model.unflushed.computed.delete(row.name);
}

/** Merges an object that has left the Session, with the column edits of all that it leads to. */
async function mergeDetached(w: World, random: Random): Promise<void> {
  const { model } = w;
  need(!w.editedOutside && !model.hasEdits() && !w.isMisinformed());
  const root = pickNamed(random, w.at('detached'));
  const sources = reachable(w, root);
  // A merge copies every column and loaded relation, so those of an outdated object would overwrite newer ones.
  const isCurrent = (handle: Handle) =>
    mayReturn(w, handle) &&
    handle.base === model.stored.row(handle.name) &&
    !w.lags(handle) &&
    !isBehind(w, handle) &&
    !isHidden(handle.base) &&
    !Object.keys(handle.edits).some((field) => isStructural(handle.kind, field)) &&
    handle.leftEpoch === model.epoch &&
    !handle.kind.ends.some((end) => w.doubts.has(handle, `${end.name}.value`));
  need(sources.every(isCurrent) && new Set(sources.map(({ name }) => name)).size === sources.length);
  need(sources.every(({ name }) => !w.held(name) || !w.lags(w.held(name)!)));
  w.say(`await session.merge(${root.label});`);
  await w.call('if it queries', () => w.session.merge(root.object));
  for (const { name, edits } of sources) {
    model.update(name, edits);
    model.unflushed.linked.add(name);
  }
}

export const MERGE_ACTIONS: Actions = {
  mergeDetached: { weight: 2, run: mergeDetached },
  mergeCopy: { weight: 3, run: mergeCopy, cascades: true },
  mergeByKey: { weight: 1, run: mergeByKey },
};
