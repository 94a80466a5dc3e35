/** The oracle: memory is the database plus the unflushed edits, and the database is the model. */
import { inspect } from 'athanor';
import { cellsOf, pairCells, readTable, tablesOf, type Cells } from './database';
import { listOf, relation, type Thing } from './entities';
import { readColumn, type Handle } from './handle';
import { expectSame, Fault } from './outcomes';
import { has, type End, type Link } from './schema';
import { isHidden, isKey, isLink, type Row } from './tables';
import type { World } from './world';

export interface Reading {
  /** `value` may go on showing a hidden row that the program linked. A load may only until the next commit. */
  by: 'value' | 'load()' | 'include' | 'refresh()';
  unfiltered?: boolean;
  /** A branch filter, as the names that pass it. */
  only?: string[];
}

export function linkKey(end: End, a: string, b: string): string {
  return [(end.link ?? end.pair).name, ...[a, b].sort()].join(' ');
}

export function passes(end: End, row: Row, { unfiltered, only }: Omit<Reading, 'by'> = {}): boolean {
  return (unfiltered || !isHidden(row)) && !(end.where && row.values.done === 1) && (!only || only.includes(row.name));
}

/** The rows that a relation must show, and those that it may show. They differ only where an edit awaits its flush. */
function bounds(w: World, owner: Handle, end: End, reading: Reading): { must: string[]; may: string[] } {
  const { edited, stored, unflushed } = w.model;
  const doomed = w.model.doomed();
  const must: string[] = [];
  const may: string[] = [];
  const wasLinked = stored.linked(end, owner.name).map(({ name }) => name);
  for (const row of edited.linked(end, owner.name)) {
    const { name } = row;
    const verdicts = [row, stored.rows.get(name) ?? row].map((state) => passes(end, state, reading));
    const madeAt = w.madeLinks.get(linkKey(end, owner.name, name));
    const isMade = madeAt !== undefined && (reading.by === 'value' || madeAt === w.commits);
    const isOpen = doomed.has(name) || (end.where && !wasLinked.includes(name));
    if (!verdicts.includes(false) && !isOpen) must.push(name);
    // Loading the collection of a hidden parent may fill in each child's `Ref`.
    const isAtHand = end.side === 'child' && reading.by === 'value' && w.handles.some((other) => other.name === name);
    if (verdicts.includes(true) || isAtHand || (isMade && !end.where) || !wasLinked.includes(name)) may.push(name);
  }
  // The flush has yet to find a displaced row, and only the relation that displaced it knows.
  for (const name of wasLinked) if (end.where || (end.isView && unflushed.displaced.has(name))) may.push(name);
  return { must, may };
}

export function checkMembers(w: World, owner: Handle, end: End, value: Thing | Thing[] | null, reading: Reading): void {
  const members = listOf(value);
  for (const member of members) w.handleOf(member);
  const { unflushed } = w.model;
  if (unflushed.displaced.has(owner.name) || w.model.doomed().has(owner.name)) return;
  if (end.side === 'child' && w.doubts.has(owner, end.link.name)) return;
  if (unflushed.clashing.has(owner.name) && reading.by === 'value') return;

  // Without a `Ref` to read, an assigned key is noticed only by the flush.
  const isUnnoticed = (name: string) => end.link?.noRef && unflushed.byKey.has(`${name}.${end.link.name}`);
  const { must, may } = bounds(w, owner, end, reading);
  const seen = members.map(({ name }) => name);
  const fail = (problem: string): never => {
    const optional = may.filter((name) => !must.includes(name));
    const expected = `[${must}]${optional.length > 0 ? ` and perhaps [${optional}]` : ''}`;
    const kind = `${reading.by} of a ${end.pair ? 'many-to-many' : end.many ? 'collection' : 'Ref'} ${problem}`;
    throw new Fault(kind, `${owner.label}.${end.name}: expected ${expected}, saw [${seen}]`);
  };
  if (must.some((name) => !seen.includes(name) && !isUnnoticed(name))) fail('lacks a row');
  if (seen.some((name) => !may.includes(name) && !isUnnoticed(name))) fail('shows a wrong row');
  if (new Set(seen).size < seen.length) fail('shows a row twice');
  if (end.link?.shape === 'list' && String(seen.filter((name) => must.includes(name))) !== String(must))
    fail('is out of order');
}

function checkForeignKey(w: World, handle: Handle, link: Link): void {
  const { model } = w;
  if (model.unflushed.displaced.has(handle.name) || w.doubts.has(handle, link.name)) return;
  const name = model.edited.parent(link, handle.name);
  const seen = link.columns.map((column) => handle.object[column] ?? null);
  const keyOf = (row: Row) => model.keyOf(row, link.targets).map((value) => value ?? null);
  if (name === null)
    return expectSame(
      'a foreign key is wrong',
      `${handle.label}.${link.columns}`,
      seen,
      seen.map(() => null),
    );
  // A link that was made while the parent had no key may wait for the next flush.
  if (model.unflushed.linked.has(handle.name) && link.columns.some((column) => handle.object[column] === undefined))
    return;
  // A change of the parent's key reaches its children with the flush.
  const isChanging = model.stored.has(name) ? model.editsOf(name).some(isKey) : link.targets[0] !== 'id';
  if (!isChanging)
    expectSame('a foreign key is wrong', `${handle.label}.${link.columns}`, seen, keyOf(model.edited.row(name)));
}

/** Reading a column has no side effect, so every history does this after every step. */
export function checkColumns(w: World, handle: Handle): void {
  const { model } = w;
  const { object, name, kind, label } = handle;
  for (const [field, value] of Object.entries(model.edited.row(name).values)) {
    if (field === 'position' || isLink(kind, field) || w.doubts.has(handle, field)) continue;
    if (field === 'score' && model.unflushed.computed.has(name)) continue;
    if (!Object.prototype.propertyIsEnumerable.call(object, field) && field === 'body') continue;
    expectSame('a column is wrong', `${label}.${field}`, readColumn(object, field), value);
  }
  if (!kind.spec.key && model.stored.has(name))
    expectSame('a key is wrong', `${label}.id`, object.id, model.ids.get(name));
  for (const link of kind.links) checkForeignKey(w, handle, link);
}

export function checkObjects(w: World): void {
  for (const handle of w.usable()) {
    expectSame('an object has left the Session', `session.has(${handle.label})`, w.session.has(handle.object), true);
    checkColumns(w, handle);
  }
  for (const { label, object } of w.at('removed'))
    expectSame('an object without a row is in the Session', `session.has(${label})`, w.session.has(object), false);
}

function checkInspection(w: World, handle: Handle): void {
  const { status, changes } = inspect(handle.object);
  const isStored = w.model.stored.has(handle.name);
  expectSame('a status is wrong', `inspect(${handle.label}).status`, status, isStored ? 'persistent' : 'pending');
  if (!isStored || w.doubts.has(handle, 'score')) return;
  const isEdited = w.model.editsOf(handle.name).includes('score');
  expectSame(
    'inspect() lists wrong changes',
    `'score' in inspect(${handle.label}).changes`,
    'score' in changes,
    isEdited,
  );
}

/** Whatever is loaded is true. */
export function checkRelations(w: World): void {
  for (const { object, kind } of w.at('session'))
    for (const end of kind.ends) if (end.side === 'child') void relation(object, end).isLoaded;
  const isUntouched = !w.scope.wrote && w.scope.epoch === w.model.epoch && !w.model.hasEdits();
  const shown: World['scope']['shown'] = [];
  for (const handle of w.usable()) {
    checkInspection(w, handle);
    for (const end of handle.kind.ends) {
      const field = relation(handle.object, end);
      if (!field.isLoaded || w.doubts.has(handle, `${end.name}.value`)) continue;
      checkMembers(w, handle, end, field.value, { by: 'value' });
      if (isUntouched) shown.push({ handle, end, members: listOf(field.value).map(({ name }) => name) });
    }
  }
  if (isUntouched) w.scope.shown = shown;
}

function checkVersion(w: World, row: Row, cells: Cells): void {
  const version = cells.version as number;
  const [least, most] = row.versions;
  if (version < least || version > most)
    throw new Fault('a stored version is wrong', `${row.name}: expected ${least} to ${most}, saw ${version}`);
  const handle = w.held(row.name);
  if (handle && !w.isOutdated(handle))
    expectSame("an object's version is wrong", `${handle.label}.version`, handle.object.version, version);
}

function checkPositions(w: World, link: Link, rows: Cells[]): void {
  const { stored } = w.model;
  for (const parent of stored.all(link.parent)) {
    const members = stored.children(link, parent.name).map(({ name }) => name);
    const positions = members.map((name) => rows.find((cells) => cells.name === name)!.position as number);
    if (positions.some((position, at) => at > 0 && position <= positions[at - 1]))
      throw new Fault(
        'a stored list is out of order',
        `[${members}] of ${parent.name} have the positions [${positions}]`,
      );
    if (w.model.renumbered.includes(parent.name))
      expectSame('a stored list has gaps', `the positions in ${parent.name}`, positions, [...positions.keys()]);
  }
}

function checkTable(w: World, table: string, found: Cells[], expected: [Row, Cells][]): void {
  const identify = (cells: Cells) => cells.name ?? cells.id;
  const names = (rows: Cells[]) => rows.map(identify).sort();
  expectSame('a table has the wrong rows', table, names(found), names(expected.map(([, cells]) => cells)));
  for (const [row, cells] of expected) {
    const actual = found.find((other) => identify(other) === identify(cells))!;
    for (const [column, value] of Object.entries(cells)) {
      const seen = column === 'log' && typeof actual.log !== 'string' ? JSON.stringify(actual.log) : actual[column];
      const kind = column.includes('_') && !column.startsWith('size') ? 'foreign key' : 'column';
      expectSame(`a stored ${kind} is wrong`, `${column} of ${row.name}`, seen, value);
    }
    if (has(row.kind, 'version') && 'version' in actual) checkVersion(w, row, actual);
  }
  for (const link of w.schema.links)
    if (link.shape === 'list' && link.child.table === table) checkPositions(w, link, found);
}

export function checkNothingWaits({ session }: World): void {
  const waiting = [...session.new, ...session.dirty, ...session.deleted].map((object) => (object as Thing).name);
  expectSame('something is left to flush', 'session.new, dirty and deleted', waiting, []);
}

/** Call it only when nothing is left to flush. */
export async function checkTables(w: World): Promise<void> {
  const { session, model, schema } = w;
  w.tablesChanged = false;
  const reader = session.inTransaction ? session : w.engine;
  const cells = model.stored.all().map((row) => ({ row, byTable: cellsOf(model, row) }));
  for (const table of tablesOf(schema)) {
    const expected = cells.flatMap(({ row, byTable }): [Row, Cells][] =>
      byTable[table] ? [[row, byTable[table]]] : [],
    );
    checkTable(w, table, await readTable(reader, table), expected);
  }
  for (const { name, table } of schema.pairs) {
    const found = (await readTable(reader, table)).map((row) => `${row.left_key}-${row.right_key}`);
    const keys = [...model.stored.pairs].filter((key) => key.startsWith(`${name} `));
    const expected = keys.map((key) => pairCells(model, key).join('-'));
    expectSame('a link table is wrong', `${table}, which should hold [${keys}]`, found.sort(), expected.sort());
  }
}
