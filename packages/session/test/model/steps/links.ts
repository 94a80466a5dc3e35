/** New objects, deletes, and edits of relations. */
import { inspect } from 'athanor';
import { linkKey, passes } from '../checks';
import { foreignKey } from '../database';
import { listOf, relation, type Thing } from '../entities';
import { newObject, propertiesOf, type Handle } from '../handle';
import { expectSame, need, needed } from '../outcomes';
import type { Random } from '../random';
import type { End, Kind, Link } from '../schema';
import { isHidden, isKey, LABELS, newRow, type Row } from '../tables';
import type { World } from '../world';
import { code, labels, type Actions } from './step';

export function writableEnds(w: World): End[] {
  return w.schema.ends.filter(({ isView }) => !isView);
}

/** Picks among candidates, some of which share a name. */
export function pickNamed<T extends { name: string }>(random: Random, candidates: readonly T[]): T {
  const { name } = needed(random.pick(candidates));
  return random.oneOf(...candidates.filter((candidate) => candidate.name === name));
}

function pickEnd(w: World, random: Random, passes: (end: End) => unknown = () => true): End {
  const ends = writableEnds(w).filter(passes);
  return pickNamed(random, ends);
}

function needEditable(w: World, link: Link | undefined): void {
  need(!w.isMisinformed());
  // Whether a replaced member returns when its successor leaves depends on what was loaded.
  if (link) need(!(link.shape === 'keyed' && w.model.unflushed.clashing.size > 0));
}

/** The objects that can be linked: also an orphan, or the child of a deleted parent, which a move would save. */
function movable(w: World, end: End, side: 'owner' | 'target'): Handle[] {
  const isChild = end.link && (end.side === 'child') === (side === 'owner');
  return isChild
    ? w.at('session', end[side]).filter(({ name }) => !w.model.unflushed.deletes.has(name))
    : w.usable(end[side]);
}

/** What a relation shows, if it is loaded. */
function shown(owner: Handle, end: End): string[] | undefined {
  const field = relation(owner.object, end);
  return field.isLoaded ? listOf(field.value).map(({ name }) => name) : undefined;
}

/** Makes the model follow the linking or unlinking of two rows. */
export function related(w: World, end: End, owner: string, member: string, present: boolean): void {
  w.model.relate(end, owner, member, present);
  if (present) w.madeLinks.set(linkKey(end, owner, member), w.commits);
  w.doubtRelations((other) => other.where === true && other.link === end.link);
}

function link(w: World, end: End, owner: Handle, member: Handle): void {
  const { model } = w;
  if (end.link?.shape === 'one') w.noticeKeys();
  if (end.link?.shape) {
    const [child, parent] = end.side === 'child' ? [owner, member] : [member, owner];
    need(end.link.shape === 'one' || model.edited.parent(end.link, child.name) !== parent.name);
    const rivals = end.link.shape === 'keyed' ? model.rivals(end.link, child.name, parent.name) : [];
    if (rivals.some(({ name }) => !shown(owner, end)?.includes(name))) model.unflushed.clashing.add(parent.name);
  }
  const field = relation(owner.object, end);
  w.say(`${owner.label}.${end.name}.${end.many ? 'add' : 'set'}(${member.label});`);
  if (end.many) field.add(member.object);
  else field.set(member.object);
  related(w, end, owner.name, member.name, true);
}

function assignKey(w: World, link: Link, child: Handle, parent: Row | undefined): void {
  const { model } = w;
  const previous = model.edited.parent(link, child.name);
  const key = foreignKey(model, link, parent);
  // Assigning the value that the object shows is no edit.
  if (link.columns.every((column) => child.object[column] === key[column]) && previous === (parent?.name ?? null))
    return;
  for (const [column, value] of Object.entries(key)) w.say(`${child.label}.${column} = ${code(value)};`);
  Object.assign(child.object, key);
  child.linkedByKey = true;
  model.setParent(link, child.name, parent?.name ?? null);
  model.unflushed.byKey.add(`${child.name}.${link.name}`);
  const ends = w.schema.ends.filter((end) => end.link === link);
  if (parent) w.madeLinks.set(linkKey(ends[0], child.name, parent.name), w.commits);
  w.doubtRelations((end) => end.where === true && end.link === link);
}

/** The stored rows whose key can be given to a child. They need not be loaded. */
function parentsByKey(w: World, link: Link): Row[] {
  const { model } = w;
  if (link.shape === 'list' || link.shape === 'keyed' || model.unflushed.replaced.size > 0) return [];
  const doomed = model.doomed();
  const isTaken = (name: string) =>
    link.shape === 'one' && (model.unflushed.interlocked || model.edited.children(link, name).length > 0);
  const hasKey = (row: Row) => !model.keyOf(row).includes(undefined) && !model.editsOf(row.name).some(isKey);
  return model.stored.all(link.parent).filter((row) => !doomed.has(row.name) && hasKey(row) && !isTaken(row.name));
}

export function construct(w: World, random: Random, kind: Kind): Handle {
  const row = newRow(kind, w.serial++, random);
  const handle = w.register(newObject(row), 'session');
  handle.created = true;
  w.say(`const ${handle.label} = create(${kind.name}, ${code(propertiesOf(row))});`);
  w.model.insert(row);
  return handle;
}

export function create(w: World, random: Random): void {
  const kind = random.pick(w.schema.concrete)!;
  const plans = kind.links.flatMap((each) => {
    const end = random.pick(writableEnds(w).filter((candidate) => candidate.link === each))!;
    const row = random.pick(parentsByKey(w, each));
    const parent = random.pick(w.usable(each.parent));
    const byKey = row !== undefined && (random.chance(0.3) || !parent);
    if (!random.chance(0.6) && !each.required) return [];
    need(byKey || parent || !each.required);
    needEditable(w, each);
    return byKey || parent ? [{ link: each, end, row: byKey ? row : undefined, parent }] : [];
  });
  needEditable(w, undefined);
  const handle = construct(w, random, kind);
  for (const plan of plans) {
    if (plan.row) assignKey(w, plan.link, handle, plan.row);
    else if (plan.end.side === 'child') link(w, plan.end, handle, plan.parent!);
    else link(w, plan.end, plan.parent!, handle);
  }
  // A save cascade takes it in only along a relation that the parent has.
  if (plans.some((plan) => !plan.row && plan.link.inverse) && random.chance(0.7)) return;
  const many = random.chance(0.2);
  w.say(many ? `session.addAll([${handle.label}]);` : `session.add(${handle.label});`);
  if (many) w.session.addAll([handle.object]);
  else w.session.add(handle.object);
}

export function addLink(w: World, random: Random): void {
  const end = pickEnd(w, random);
  needEditable(w, end.link);
  link(w, end, needed(random.pick(movable(w, end, 'owner'))), needed(random.pick(movable(w, end, 'target'))));
}

export function removeLink(w: World, random: Random): void {
  const end = pickEnd(w, random, ({ link }) => !link?.required || link.cascade === 'deleteOrphan');
  needEditable(w, end.link);
  const owner = needed(random.pick(w.usable(end.owner)));
  const members = w.model.edited.linked(end, owner.name);
  const field = relation(owner.object, end);
  if (!end.many) {
    if (end.side === 'parent') w.noticeKeys();
    w.say(`${owner.label}.${end.name}.set(null);`);
    field.set(null);
    for (const { name } of members) related(w, end, owner.name, name, false);
    if (end.side === 'parent') for (const { name } of members) w.model.unflushed.displaced.add(name);
    if (end.side === 'parent') w.model.replace(owner.name);
    return;
  }
  const candidates = w.usable(end.target);
  const linked = candidates.filter((handle) => members.some(({ name }) => name === handle.name));
  const member = needed(random.pick(random.chance(0.85) && linked.length > 0 ? linked : candidates));
  w.say(`${owner.label}.${end.name}.remove(${member.label});`);
  field.remove(member.object);
  related(w, end, owner.name, member.name, false);
}

/** The members that `set` removes. It spares a row that a filter hides, unless the collection shows it. */
export function removedBySet(w: World, end: End, owner: string, showing: string[] | undefined): Row[] {
  const { edited, stored, unflushed } = w.model;
  const wasLinked = stored.linked(end, owner).map(({ name }) => name);
  return edited.linked(end, owner).filter((row) => {
    if (showing?.includes(row.name)) {
      // One that the database excludes is removed only if an unfiltered query showed it, which the model does not track.
      need(!wasLinked.includes(row.name) || passes(end, stored.row(row.name)));
      return true;
    }
    // A hidden row that the program has just linked is a member that it named, even if it was linked before.
    need(!isHidden(row) || (wasLinked.includes(row.name) && !unflushed.linked.has(row.name)));
    need(isHidden(row) === isHidden(stored.rows.get(row.name) ?? row));
    return passes(end, row);
  });
}

export function replaced(w: World, end: End, owner: string, former: Row[], members: string[]): void {
  const { model } = w;
  for (const { name } of former.filter((row) => !members.includes(row.name))) {
    related(w, end, owner, name, false);
    model.unflushed.displaced.add(name);
  }
  for (const name of members) {
    related(w, end, owner, name, true);
    if (end.link?.shape === 'list') model.update(name, { position: model.nextPosition() });
  }
  model.replace(owner);
}

function setMembers(w: World, random: Random): void {
  const { model } = w;
  const end = pickEnd(w, random, ({ many, link }) => many && (!link?.required || link.cascade === 'deleteOrphan'));
  needEditable(w, end.link);
  const owner = needed(random.pick(w.usable(end.owner)));
  const labelOf = ({ name }: Handle) => model.edited.row(name).values.label ?? name;
  const chosen = random.some(w.usable(end.target), 0.4);
  const members = chosen.filter((member) => chosen.find((other) => labelOf(other) === labelOf(member)) === member);
  need(!end.link?.noRef || model.unflushed.byKey.size === 0);
  w.noticeKeys();
  const showing = shown(owner, end);
  const former = removedBySet(w, end, owner.name, showing);
  const isKnown = showing && !w.doubts.has(owner, `${end.name}.value`) && !model.hasStructuralEdits();
  w.say(`${owner.label}.${end.name}.set(${labels(members)});`);
  relation(owner.object, end).set(members.map(({ object }) => object));
  replaced(
    w,
    end,
    owner.name,
    former,
    members.map(({ name }) => name),
  );
  if (!isKnown || w.options.checks !== 'every step' || members.some(({ name }) => isHidden(model.edited.row(name))))
    return;
  const changes = inspect(owner.object).relationChanges as Record<string, { added: Thing[] } | undefined>;
  const added = (changes[end.name]?.added ?? []).map(({ name }) => name);
  const expected = members.map(({ name }) => name).filter((name) => !showing.includes(name));
  expectSame('relationChanges is wrong', `added to ${owner.label}.${end.name}`, added.sort(), expected.sort());
}

export function moveByKey(w: World, random: Random): void {
  const { model } = w;
  const chosen = pickNamed(random, w.schema.links);
  needEditable(w, chosen);
  const child = needed(random.pick(w.usable(chosen.child)));
  need(!model.unflushed.displaced.has(child.name));
  const clears = !chosen.required && random.chance(0.3);
  // A new object that loses a key which nothing has noticed never had that parent.
  need(!(clears && chosen.cascade === 'deleteOrphan' && model.unflushed.byKey.has(`${child.name}.${chosen.name}`)));
  assignKey(w, chosen, child, clears ? undefined : needed(random.pick(parentsByKey(w, chosen))));
}

/** The members of a collection, for a call that needs it to show all of them. */
function needComplete(w: World, owner: Handle, end: End): string[] {
  need(!w.doubts.has(owner, `${end.name}.value`) && w.model.doomed().size === 0);
  return needed(shown(owner, end));
}

export function insertIntoList(w: World, random: Random, owner: Handle, end: End): void {
  const { model } = w;
  needEditable(w, end.link);
  const member = needed(random.pick(w.usable(end.target)));
  const order = needComplete(w, owner, end).filter((name) => name !== member.name);
  const index = random.below(order.length + 1);
  w.say(`${owner.label}.${end.name}.insert(${index}, ${member.label});`);
  relation(owner.object, end).insert(index, member.object);
  related(w, end, owner.name, member.name, true);
  for (const name of order.toSpliced(index, 0, member.name)) model.update(name, { position: model.nextPosition() });
}

export function deleteByLabel(w: World, random: Random, owner: Handle, end: End): void {
  needEditable(w, end.link);
  need(!w.doubts.has(owner, `${end.name}.value`));
  const label = random.oneOf(...LABELS);
  const member = w.model.edited.linked(end, owner.name).find(({ values }) => values.label === label);
  need(!member || !w.model.doomed().has(member.name));
  const field = relation(owner.object, end);
  const subject = `${owner.label}.${end.name}`;
  expectSame(
    'a keyed collection gives the wrong member',
    `${subject}.get('${label}')`,
    field.get(label)?.name,
    member?.name,
  );
  w.say(`${subject}.delete('${label}');`);
  field.delete(label);
  if (member) related(w, end, owner.name, member.name, false);
}

export const LINK_ACTIONS: Actions = {
  create: { weight: 8, run: create, cascades: true },
  link: { weight: 12, run: addLink, cascades: true },
  unlink: { weight: 6, run: removeLink, cascades: true },
  setMembers: { weight: 4, run: setMembers, cascades: true },
  assignKey: { weight: 5, run: moveByKey },

  readRef: {
    weight: 2,
    run(w, random) {
      const handle = needed(random.pick(w.usable()));
      const end = needed(random.pick(handle.kind.ends.filter(({ side }) => side === 'child')));
      w.say(`${handle.label}.${end.name}.isLoaded;`);
      void relation(handle.object, end).isLoaded;
    },
  },

  /** As `JSON.stringify` would, this reads every `Ref`. */
  readRefs: {
    weight: 2,
    run(w) {
      const handles = w.usable();
      need(handles.length > 0 && w.options.checks !== 'every step');
      w.say(`// Read isLoaded of every relation of ${labels(handles)}.`);
      for (const { object, kind } of handles) for (const end of kind.ends) void relation(object, end).isLoaded;
    },
  },

  delete: {
    weight: 4,
    run(w, random) {
      const handle = needed(random.pick(w.usable()));
      need(!w.isMisinformed() && w.model.unflushed.clashing.size === 0);
      w.say(`session.delete(${handle.label});`);
      w.session.delete(handle.object);
      w.model.delete(handle.name);
    },
  },

  undelete: {
    weight: 2,
    cascades: true,
    run(w, random) {
      const { deletes } = w.model.unflushed;
      const handle = needed(
        random.pick(w.at('session').filter(({ name }) => deletes.has(name) && w.model.stored.has(name))),
      );
      w.say(`session.add(${handle.label});`);
      w.session.add(handle.object);
      deletes.delete(handle.name);
    },
  },
};
