import { checkWholeNumber, invalidValue, type TableColumn } from '@athanor/compiler';
import { NotLoadedError } from '../errors';
import { Collection, collectionStateOf, notLoaded } from './collection';
import type { CollectionState } from './collection-state';
import { addMember, checkMember, twinOf } from './links';
import type { EntityState } from './state';

function positionColumn({ relation }: CollectionState): TableColumn {
  return relation.target.table.column(relation.options.position as string);
}

/** Members that have just been linked have no position, and go last. */
function inPositionOrder(list: CollectionState): EntityState[] {
  const column = positionColumn(list);
  const positionOf = (member: EntityState): number =>
    (member.read(column) as number | null | undefined) ?? Number.MAX_SAFE_INTEGER;
  return list.members.map((member) => twinOf(member, list.owner)).sort((a, b) => positionOf(a) - positionOf(b));
}

function assignPositions(list: CollectionState, members: readonly EntityState[], first: number): void {
  const column = positionColumn(list);
  members.forEach((member, at) => {
    // A running flush may be about to give the member a position, so even an equal one is recorded as an edit.
    if (member.operation || member.read(column) !== first + at) member.edit(column, first + at);
  });
}

function putInOrder(list: CollectionState, members: readonly EntityState[]): void {
  const shown = list.members;
  const firstMoved = members.findIndex((member, at) => member !== shown[at]);
  if (firstMoved >= 0) list.reorder(members.slice(firstMoved));
  assignPositions(list, members, 0);
}

/** The members that were appended, if that is all that has happened to a list with no gaps. */
export function onlyAppended(list: CollectionState): EntityState[] | undefined {
  if (!list.numbered || list.isReplaced) return undefined;
  const column = positionColumn(list);
  const edits = [...list.edits];
  const isAppended = edits.every(([member, edit], at) => {
    const position = member.read(column);
    return edit === 'append' && !list.stores(member) && (position === undefined || position === list.storedCount + at);
  });
  return isAppended ? edits.map(([member]) => member) : undefined;
}

/** Gives the members of a list, which must all be known, the positions 0, 1, 2 and so on. */
export function renumber(list: CollectionState): void {
  const appended = onlyAppended(list);
  if (appended) assignPositions(list, appended, list.storedCount);
  else putInOrder(list, inPositionOrder(list));
}

/** Gives the members the positions of the order in which the list shows them. */
export function numberAsShown(list: CollectionState): void {
  assignPositions(list, list.members, 0);
}

/** An order that the program gave holds even where a position equals that of a snapshot, which may be stale. */
function pinPositions(list: CollectionState): void {
  const column = positionColumn(list);
  for (const member of list.members) member.unitOfWork?.pin(member, column);
}

/** A collection whose order is stored, as 0, 1, 2 and so on, in the property named by the relation's `position`. */
export class OrderedList<T extends object> extends Collection<T> {
  /** Puts objects before the member at `index`, moving any that are members already. The list must be loaded. */
  insert(index: number, ...members: readonly T[]): void {
    const list = collectionStateOf(this);
    const moving = new Set(members.map((member) => checkMember(list, member)));
    if (!list.isLoaded) throw notLoaded(list);
    if (!list.isComplete && !list.isReplaced) {
      const { label, key } = list.relation;
      const remedy = list.owner.unitOfWork ? `await ${key}.load() first` : 'its object is in no Session, so use set()';
      throw new NotLoadedError(label, `What it shows may be out of date: ${remedy}.`);
    }
    const others = inPositionOrder(list).filter((member) => !moving.has(member));
    if (checkWholeNumber('The index', index, 0) > others.length) {
      throw invalidValue(list.relation.label, `has no position ${index}: the last one would be ${others.length}`);
    }
    for (const member of moving) addMember(list, member);
    putInOrder(list, [...others.slice(0, index), ...moving, ...others.slice(index)]);
    pinPositions(list);
  }

  override set(members: Iterable<T>): void {
    super.set(members);
    const list = collectionStateOf(this);
    numberAsShown(list);
    pinPositions(list);
  }
}
