/** Follows objects as they leave the Session and come back. */
import { listOf, relation } from './entities';
import type { Handle } from './handle';
import { Fault, Unspecified } from './outcomes';
import { has } from './schema';
import { differences, isKey, isLink, isStructural, type Row } from './tables';
import type { World } from './world';

/** Notes that an object has left with its edits. The caller takes those edits out of the model. */
export function leave(w: World, handles: readonly Handle[], place: 'detached' | 'released'): void {
  const { model } = w;
  const { unflushed } = model;
  const isOpen = unflushed.interlocked || unflushed.replaced.size > 0;
  for (const handle of handles) {
    const { name } = handle;
    const row = model.edited.row(name);
    const hasLinkEdits = unflushed.linked.has(name);
    const isUndefined = isOpen || unflushed.paired.has(name) || unflushed.computed.has(name) || !model.stored.has(name);
    handle.place = isUndefined ? 'retired' : place;
    handle.streamed ||= place === 'released';
    handle.base = model.stored.rows.get(name);
    handle.edits = Object.fromEntries(model.editsOf(name).map((field) => [field, row.values[field]]));
    handle.relationEpoch = hasLinkEdits ? -1 : undefined;
    handle.leftAt = ++w.clock;
    handle.brings.clear();
  }
  if (model.hasStructuralEdits()) w.editedOutside = true;
}

/** Call it after `leave`, once the model has dropped the edits that left. */
export function stamp(w: World, handles: readonly Handle[]): void {
  for (const handle of handles) {
    handle.leftEpoch = w.model.epoch;
    if (handle.relationEpoch === -1) handle.relationEpoch = w.model.epoch;
  }
}

/** Whether the object's version is not known to be the stored one. */
export function isBehind(w: World, handle: Handle): boolean {
  if (!has(handle.kind, 'version')) return false;
  return w.isOutdated(handle) || handle.base!.versions !== w.model.stored.row(handle.name).versions;
}

/** Whether the manual says what happens if the object comes back now. */
export function mayReturn(w: World, handle: Handle): boolean {
  const { model } = w;
  const { name, kind, base, edits } = handle;
  if (handle.place !== 'detached' && handle.place !== 'released') return false;
  if (!model.stored.has(name) || model.doomed().has(name) || model.editsOf(name).length > 0) return false;
  const changed = differences(base!, model.stored.row(name));
  if (changed.some((field) => isKey(field) || field in edits)) return false;
  if (Object.keys(edits).length > 0 && (isBehind(w, handle) || 'slot' in edits)) return false;
  const isStructuralEdit = Object.keys(edits).some((field) => isStructural(kind, field));
  if (isStructuralEdit && (model.hasStructuralEdits() || w.isMisinformed())) return false;
  // An object that lags must not join edits which depend on what it shows.
  if (
    (changed.length > 0 || isBehind(w, handle) || w.lags(handle) || 'position' in base!.values) &&
    model.hasStructuralEdits()
  )
    return false;
  const parents = kind.links.flatMap((link) => edits[link.name] ?? []) as string[];
  if (!parents.every((parent) => model.stored.has(parent))) return false;
  return handle.relationEpoch === undefined || (handle.relationEpoch === model.epoch && !model.hasStructuralEdits());
}

/** The objects outside the Session that a save cascade from this one must reach. */
export function reachable(w: World, root: Handle): Handle[] {
  const reached = new Set([root]);
  for (const { object, kind, brings } of reached) {
    const loaded = kind.ends.filter((end) => !end.viewOnly && relation(object, end).isLoaded);
    const members = loaded.flatMap((end) => listOf(relation(object, end).value)).map((member) => w.handleOf(member));
    for (const other of [...members, ...brings]) if (other.place !== 'session') reached.add(other);
  }
  return [...reached];
}

/** Lets an object lag wherever the row that it was read from differs from the stored one. */
export function doubtDifferences(w: World, handle: Handle, base: Row): void {
  const { model, doubts } = w;
  const stored = model.stored.row(handle.name);
  const fields = differences(base, stored);
  if (has(handle.kind, 'version') && base.versions !== stored.versions) fields.push('version');
  for (const link of handle.kind.links) {
    // A parent's key or a position may have changed without a trace in the model's row.
    const isFragile = link.targets[0] !== 'id' || link.shape === 'list';
    if (isFragile && handle.leftEpoch !== model.epoch) fields.push(link.name);
    if (fields.includes(link.name) || doubts.has(handle, link.name)) w.doubtRelations((end) => end.link === link, true);
  }
  for (const field of fields) doubts.addLasting(handle, field);
}

function enter(w: World, handles: readonly Handle[]): void {
  const { model } = w;
  for (const handle of handles) {
    const rival = w.held(handle.name);
    if (rival) throw new Fault('one row is two objects', `the Session has ${rival.label} and ${handle.label}`);
    handle.place = 'session';
    handle.enteredAt = ++w.clock;
    handle.entryRow = handle.base;
    if (model.unflushed.linked.has(handle.name)) model.unflushed.latecomers.add(handle.name);
    w.doubts.keep(handle);
    doubtDifferences(w, handle, handle.base!);
    if (handle.leftEpoch !== model.epoch || w.editedOutside)
      for (const end of handle.kind.ends) w.doubts.addLasting(handle, `${end.name}.value`);
  }
  for (const { name, kind, edits, relationEpoch } of handles) {
    const before = model.edited.row(name);
    if (relationEpoch !== undefined) model.unflushed.linked.add(name);
    for (const [field, value] of Object.entries(edits)) {
      if (!isLink(kind, field)) model.update(name, { [field]: value });
    }
    for (const link of kind.links.filter((each) => each.name in edits)) {
      model.setParent(link, name, edits[link.name] as string | null);
      // The edit may have been to the key alone.
      model.unflushed.byKey.add(`${name}.${link.name}`);
      w.doubtRelations((end) => end.link === link && has(end.target, 'hidden'));
    }
    w.doubtFiltered(before, model.edited.row(name));
  }
}

/**
 * Takes in the objects that have come back. A stream's objects may at any time. Others may only where `mayCascade`,
 * since how far a cascade reaches depends on what happens to be loaded.
 */
export function noteReturns(w: World, mayCascade: boolean, fit?: ReadonlySet<Handle>): void {
  const outside = w.handles.filter(({ place }) => place === 'detached' || place === 'released' || place === 'retired');
  const back = outside.filter(({ object }) => w.session.has(object));
  for (const handle of back) {
    if (!mayCascade && (handle.place === 'detached' || !handle.streamed))
      throw new Fault('an object that had left came back by itself', `session.has(${handle.label}) is true`);
    if (!(fit?.has(handle) ?? mayReturn(w, handle)))
      throw new Unspecified(`a ${handle.place} object came back in a state that the manual leaves open`);
  }
  enter(w, back);
}
