/** Changes to the object graph. Each one keeps both ends of a relation in step, and tells the `Session` first. */
import { ArgumentError, describeValue, Expression, invalidValue, type TableColumn } from '@athanor/compiler';
import { downsFor, oppositeOf, type ForeignLink, type Relation } from '../mapping/relation';
import { holdersOf, membersHolder, parentHolder, ParentHolder, type Holder, type MembersHolder } from './relation-state';
import { stateOf, UNLOADED, type EntityState } from './state';

function announce(holder: Holder): void {
  holder.owner.tracker?.willChange(holder);
}

/** Whether the object is neither stored nor on its way there. */
export function hasNoRow(state: EntityState): boolean {
  return !state.saved && !state.operation;
}

/** Records that a member is to be in, or out of, one end of a relation. */
function mark(holder: MembersHolder, member: EntityState, present: boolean): void {
  announce(holder);
  const earlier = holder.changes?.get(member);
  const unsaved = hasNoRow(holder.owner) || hasNoRow(member);
  // A filtered relation does not show every row that is linked.
  const certain = holder.complete && !holder.exclusive && !holder.relation.options.where;
  const stored = earlier ? earlier.stored : unsaved ? false : certain ? holder.members?.has(member) : undefined;
  const shown = earlier ? earlier.shown : holder.members?.has(member);
  if (present === stored) holder.changes?.delete(member);
  // Every member of an object that has no row yet is new, so there is nothing to note.
  else if (!hasNoRow(holder.owner)) (holder.changes ??= new Map()).set(member, { present, stored, shown });
  holder.show(member, present);
}

/** The state of an object that is about to be related to `holder`'s owner, once that is known to be allowed. */
export function checkMember({ owner, relation }: Holder, entity: unknown): EntityState {
  checkWritable(relation);
  if (!(entity instanceof relation.target.target) || !stateOf(entity).mapper.isA(relation.target)) {
    const { name } = relation.target;
    throw invalidValue(
      relation.label,
      `expects ${name} objects, such as create(${name}, values), but got ${describeValue(entity)}`,
    );
  }
  const state = stateOf(entity);
  const attached = owner.status !== 'detached' && state.status !== 'detached';
  if (attached && owner.tracker && state.tracker && owner.tracker !== state.tracker) {
    throw new ArgumentError(
      'WRONG_SESSION',
      `${relation.label} cannot join objects of two Sessions. Use session.merge().`,
    );
  }
  return state;
}

export function checkWritable({ link, label }: Relation): void {
  if (!link) throw new ArgumentError('VIEW_ONLY', `${label} is view-only, and cannot be changed.`);
}

function cascade(from: EntityState, relation: Relation, to: EntityState): void {
  if (relation.cascades.save) from.tracker?.cascadeSave(to);
}

function moveChild(
  child: EntityState,
  link: ForeignLink,
  from: EntityState | null | undefined,
  to: EntityState | null | undefined,
): void {
  if (from && from !== to) {
    for (const down of downsFor(link, from.mapper, child.mapper)) mark(membersHolder(from, down), child, false);
  }
  for (const down of to ? downsFor(link, to.mapper, child.mapper) : []) {
    const holder = membersHolder(to!, down);
    // Only the database can say whether the child meets a further condition.
    if (down.options.where) holder.loadedAt = 0;
    else mark(holder, child, true);
  }
}

function lookUpParent({ owner, link, keyValues }: ParentHolder): EntityState | null | undefined {
  if (keyValues.includes(null)) return null;
  const { columns } = link.foreignKey;
  for (let at = 0; at < keyValues.length; at++) if (columns[at].type.definition.check(keyValues[at])) return undefined;
  return owner.tracker?.findParent(link, keyValues);
}

/** The child's parent as memory has it, or undefined if that is unknown. A key that was assigned directly wins here. */
export function currentParent(holder: ParentHolder): EntityState | null | undefined {
  if (holder.target === undefined) holder.target = lookUpParent(holder);
  if (holder.agrees) return holder.target;
  announce(holder);
  const previous = holder.target;
  holder.record(undefined);
  const target = lookUpParent(holder);
  holder.target = target;
  holder.assigned = false;
  holder.orphaned = target === null && previous !== null;
  moveChild(holder.owner, holder.link, previous, target);
  return target;
}

/** The columns that are set to NULL to cut a link. One that also serves another key keeps its value, if it can. */
export function clearableColumns({ child, foreignKey }: ForeignLink): readonly TableColumn[] {
  const nullable = foreignKey.columns.filter((column) => column.nullable);
  const own = nullable.filter(
    (column) => !child.links.some((l) => l.foreignKey !== foreignKey && l.foreignKey.columns.includes(column)),
  );
  return own.length > 0 ? own : nullable;
}

/** Makes the key properties mirror the parent's: undefined for as long as the parent has no key. */
export function copyKey(child: EntityState, link: ForeignLink, parent: EntityState | null): void {
  const { columns, targetColumns } = link.foreignKey;
  if (!parent) return clearableColumns(link).forEach((column) => child.write(column, null));
  columns.forEach((column, index) => {
    const value = parent.read(targetColumns[index]);
    const isKnown = value !== undefined && value !== UNLOADED && !(value instanceof Expression);
    const isShared = child.mapper.links.some((other) => other !== link && other.foreignKey.columns.includes(column));
    if (isKnown) child.write(column, column.type.copy(value));
    else if (!isShared) child.write(column, undefined);
  });
}

export function setParent(child: EntityState, link: ForeignLink, parent: EntityState | null): void {
  const holder = parentHolder(child, link);
  const previous = currentParent(holder);
  const downs = parent ? downsFor(link, parent.mapper, child.mapper) : [];
  for (const down of downs) {
    const { where, position } = down.options;
    if (!down.many && !where) keepOnly(membersHolder(parent!, down), new Set([child]));
    // A newcomer to an ordered list goes last, and the list numbers it.
    if (position !== undefined && previous !== parent) child.write(down.target.table.column(position), undefined);
  }
  announce(holder);
  copyKey(child, link, parent);
  holder.record(parent);
  holder.orphaned = parent === null && (previous !== null || holder.orphaned);
  holder.assigned = holder.loaded = true;
  moveChild(child, link, previous, parent);
  if (!parent) return;
  cascade(child, link.up, parent);
  for (const down of downs) cascade(parent, down, child);
}

export function addMember(holder: MembersHolder, member: EntityState): void {
  const { owner, relation } = holder;
  if (relation.link!.kind === 'foreign') {
    setParent(member, relation.link!, owner);
    if (relation.options.where) mark(holder, member, true);
    return;
  }
  const opposite = oppositeOf(relation);
  mark(holder, member, true);
  mark(membersHolder(member, opposite), owner, true);
  cascade(owner, relation, member);
  cascade(member, opposite, owner);
}

/** Whether the child's key properties hold the parent's key. */
function refersTo(child: EntityState, { foreignKey }: ForeignLink, parent: EntityState): boolean {
  return foreignKey.columns.every((column, index) => {
    const [mine, theirs] = [child.read(column), parent.read(foreignKey.targetColumns[index])];
    return mine !== undefined && mine !== null && column.type.equals(mine, theirs);
  });
}

/** Does nothing if the object is not a member. */
export function removeMember(holder: MembersHolder, member: EntityState): void {
  const { owner, relation } = holder;
  const link = relation.link!;
  if (link.kind === 'through') {
    mark(holder, member, false);
    mark(membersHolder(member, oppositeOf(relation)), owner, false);
    return;
  }
  const parent = parentHolder(member, link);
  if (currentParent(parent) === undefined && refersTo(member, link, owner)) parent.target = owner;
  if (parent.target !== owner) return;
  setParent(member, link, null);
  // The unlinking is a change to the child's row, which must be saved even if the child was detached.
  if (member.saved && member.status === 'detached') cascade(owner, relation, member);
}

/** Removes every other member, including those that only the database knows of. */
export function keepOnly(holder: MembersHolder, kept: ReadonlySet<EntityState>): void {
  const known = holder.known;
  for (const member of known) if (!kept.has(member)) removeMember(holder, member);
  if (holder.complete && !holder.owner.operation) return;
  announce(holder);
  holder.replace(new Set(known.filter((member) => kept.has(member))));
  holder.exclusive = true;
}

export function setMembers(holder: MembersHolder, members: readonly EntityState[]): void {
  keepOnly(holder, new Set(members));
  for (const member of members) addMember(holder, member);
  holder.replace(new Set(members));
  holder.assigned = true;
}

/**
 * Makes the other end of each of an unsaved object's links agree with it again. A rollback undoes the persistent ends,
 * and leaves the object's own as the program built them.
 */
export function restoreLinks(state: EntityState): void {
  for (const holder of holdersOf(state)) {
    if (holder instanceof ParentHolder) {
      const parent = holder.agrees && holder.assigned ? holder.target : undefined;
      if (parent?.saved) setParent(state, holder.link, parent);
    } else if (holder.relation.link) {
      for (const member of holder.known) if (member.saved) addMember(holder, member);
    }
  }
}

/** The objects in a relation, as far as memory knows them. */
export function relatedStates(holder: Holder): EntityState[] {
  if (!(holder instanceof ParentHolder)) return holder.known;
  return holder.target && (holder.loaded || holder.assigned) && holder.agrees ? [holder.target] : [];
}
