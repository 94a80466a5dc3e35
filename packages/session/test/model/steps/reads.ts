/** Every way of reading. Each checks its answer, and ends the doubts about what it has read. */
import { inspect, select } from 'athanor';
import { checkMembers, passes, type Reading } from '../checks';
import { leave, noteReturns, stamp } from '../detached';
import { classOf, listOf, relation, type Thing } from '../entities';
import type { Handle } from '../handle';
import { expectSame, need, needed } from '../outcomes';
import type { Random } from '../random';
import { has, type End, type Kind } from '../schema';
import { isHidden, isKey, type Row } from '../tables';
import type { World } from '../world';
import { editColumn } from './columns';
import { deleteByLabel, insertIntoList } from './links';
import { code, labels, type Actions } from './step';

/** A relation to include, perhaps with a filter, or with one below it. */
interface Branch {
  end: End;
  only?: string[];
  below?: Branch;
}

/** The parts of a select that the tester uses, whatever the class. */
interface Query {
  where(filter: (columns: { name: { in(names: string[]): unknown } }) => unknown): Query;
  orderBy(property: string): Query;
  limit(count: number): Query;
  include(tree: object, options?: object): Query;
  unfiltered(): Query;
  undefer(): Query;
  untracked(): Query;
}

export function queryOf(kind: Kind, names?: string[]): Query {
  const query = select(classOf(kind)) as unknown as Query;
  return names ? query.where((row) => row.name.in(names)) : query;
}

export function rowsOf(w: World, query: Query, session = w.session): Promise<Thing[]> {
  return session.all(query as never) as Promise<Thing[]>;
}

function pickBranches(w: World, random: Random, kind: Kind, mayFilter: boolean): Branch[] {
  const ends = random.some(kind.ends, 0.5);
  if (mayFilter && ends[0]?.many && random.chance(0.25)) {
    const only = random.some(w.model.stored.all(ends[0].target), 0.5).map(({ name }) => name);
    return [{ end: ends[0], only }];
  }
  return ends.map((end) => {
    const below = random.pick(end.target.ends);
    return random.chance(0.3) && below ? { end, below: { end: below } } : { end };
  });
}

function treeOf(branches: Branch[], filter: (names: string[]) => unknown): object {
  const branch = ({ only, below }: Branch) => (only ? { where: filter(only) } : below ? treeOf([below], filter) : true);
  return Object.fromEntries(branches.map((each) => [each.end.name, branch(each)]));
}

const includeTree = (branches: Branch[]) =>
  treeOf(branches, (names) => (row: { name: { in(names: string[]): unknown } }) => row.name.in(names));
const includeCode = (branches: Branch[]) => code(treeOf(branches, (names) => ({ name: { in: names } })));

/** A stale object that a query returns is read again. Unflushed edits keep the values under them in doubt. */
export function reread(w: World, handle: Handle): void {
  if (w.model.editsOf(handle.name).length > 0 || w.model.doomed().has(handle.name)) return;
  for (const field of [...Object.keys(w.model.edited.row(handle.name).values), 'version'])
    w.doubts.remove(handle, field);
}

export function checkLoaded(w: World, owner: Handle, end: End, value: Thing | Thing[] | null, reading: Reading): void {
  w.noticeKeys();
  const subject = `${end.name}.value`;
  const isPartial = reading.only || (reading.unfiltered && has(end.target, 'hidden'));
  if (!isPartial || !w.model.hasStructuralEdits()) checkMembers(w, owner, end, value, reading);
  if (isPartial) w.doubts.addLasting(owner, subject);
  else if (!end.link || !w.isMisinformed(end.link)) w.doubts.remove(owner, subject);
  if (end.link?.shape === 'keyed' && !isPartial) w.model.unflushed.clashing.delete(owner.name);
}

function checkIncludes(w: World, objects: Thing[], branches: Branch[], unfiltered: boolean): void {
  if (branches.length > 0) w.noticeKeys();
  for (const owner of objects.map((object) => w.handleOf(object)).filter(({ place }) => place === 'session')) {
    for (const { end, only, below } of branches) {
      const field = relation(owner.object, end);
      if (w.model.doomed().has(owner.name)) {
        if (only || unfiltered) w.doubtRelations((other) => other === end || other === below?.end, true);
        continue;
      }
      expectSame('an included relation is not loaded', `${owner.label}.${end.name}.isLoaded`, field.isLoaded, true);
      checkLoaded(w, owner, end, field.value, { by: 'include', unfiltered, only });
      // A member that only an unflushed edit put there is not among the query's rows.
      if (below && !w.model.hasStructuralEdits()) checkIncludes(w, listOf(field.value), [below], unfiltered);
      else if (below && unfiltered) w.doubtRelations((other) => other === below.end, true);
    }
  }
}

function checkResult(w: World, call: string, objects: Thing[], expected: Row[]): Handle[] {
  const doomed = w.model.doomed();
  const names = (rows: { name: string }[]) => rows.map(({ name }) => name).filter((name) => !doomed.has(name));
  expectSame(`${call} gives the wrong rows`, call, names(objects), names(expected));
  noteReturns(w, false);
  const handles = objects.map((object) => w.handleOf(object));
  for (const handle of handles) {
    expectSame(`${call} gives an object that is not the Session's`, handle.label, handle.place, 'session');
    expectSame(
      `${call} gives the wrong class`,
      handle.label,
      handle.kind.name,
      w.model.stored.row(handle.name).kind.name,
    );
    reread(w, handle);
  }
  return handles;
}

function visibleRows(w: World, kind: Kind, unfiltered: boolean, names?: string[]): Row[] {
  const rows = w.model.stored
    .all(kind)
    .filter((row) => (unfiltered || !isHidden(row)) && (!names || names.includes(row.name)));
  return rows.sort((a, b) => (a.name < b.name ? -1 : 1));
}

const hasFilters = (w: World) => w.schema.kinds.some((kind) => has(kind, 'hidden'));

function noteResult(w: World, handles: Handle[]): void {
  w.lines[w.lines.length - 1] += ` // ${labels(handles)}`;
}

export async function query(w: World, random: Random): Promise<void> {
  const kind = random.pick(w.schema.kinds.filter(({ spec }) => spec.root !== 'fields'))!;
  const subset = random.some(w.model.edited.all(kind), 0.5).map(({ name }) => name);
  const names = random.chance(0.4) ? subset : undefined;
  const branches = random.chance(0.6) ? pickBranches(w, random, kind, true) : [];
  const strategy = random.oneOf('selectin', 'joined');
  const unfiltered = random.chance(0.5) && hasFilters(w);
  const limit = random.chance(0.2) ? 1 + random.below(2) : undefined;
  const undefers = random.chance(0.3) && has(kind, 'body');

  let statement = queryOf(kind, names).orderBy('name');
  let text = `select(${kind.name})${names ? `.where(${code({ name: { in: names } })})` : ''}`;
  if (limit && w.model.doomed().size === 0) statement = statement.limit(limit);
  const count = w.model.doomed().size === 0 ? limit : undefined;
  if (count) text += `.orderBy('name').limit(${count})`;
  if (branches.length > 0) statement = statement.include(includeTree(branches), { strategy });
  if (branches.length > 0) text += `.include(${includeCode(branches)}, ${code({ strategy })})`;
  if (unfiltered) statement = statement.unfiltered();
  if (undefers) statement = statement.undefer();
  w.say(`await session.all(${text}${unfiltered ? '.unfiltered()' : ''}${undefers ? '.undefer()' : ''});`);
  const objects = await w.call('as a query', () => rowsOf(w, statement));
  noteResult(
    w,
    objects.map((object) => w.handleOf(object)),
  );
  const handles = checkResult(w, 'a query', objects, visibleRows(w, kind, unfiltered, names).slice(0, count));
  if (undefers) handles.forEach(checkUndeferred);
  checkIncludes(w, objects, branches, unfiltered);
}

function checkUndeferred({ label, object }: Handle): void {
  expectSame('a column was not undeferred', `inspect(${label}).unloaded`, inspect(object).unloaded, []);
}

export function keyArgument(w: World, row: Row): unknown {
  const key = w.model.keyOf(row);
  return key.length === 1 ? key[0] : Object.fromEntries(row.kind.key.map((property, at) => [property, key[at]]));
}

export async function get(w: World, random: Random, chosen?: Row): Promise<void> {
  const { model } = w;
  const row = chosen ?? needed(random.pick(model.stored.all()));
  need(!model.editsOf(row.name).some(isKey));
  const kind = row.kind.base?.spec.root === 'discriminator' && random.chance(0.3) ? row.kind.base : row.kind;
  const branches = random.chance(0.2) ? pickBranches(w, random, kind, false) : [];
  const unfiltered = random.chance(0.5) && hasFilters(w);
  const lock = random.chance(0.05) ? { lock: 'update' } : {};
  const options = { ...(unfiltered && { unfiltered }), ...lock };
  const key = keyArgument(w, row);
  const shown = branches.length > 0 ? { ...options, include: treeOf(branches, String) } : options;
  w.say(`await session.get(${kind.name}, ${code(key)}${Object.keys(shown).length > 0 ? `, ${code(shown)}` : ''});`);
  const object = (await w.call('if it queries', () =>
    w.session.get(classOf(kind), key as never, shown as never),
  )) as Thing | null;
  noteResult(
    w,
    listOf(object).map((each) => w.handleOf(each)),
  );
  // The autoflush may have deleted the row, and SQLite may then have given its key to a new one.
  if (object && object.name !== row.name && !model.stored.has(row.name) && object.id === key) return;
  if (model.unflushed.deletes.has(row.name))
    expectSame('get() gives a deleted object', row.name, object?.name, undefined);
  if (model.stored.has(row.name) && model.editsOf(row.name).includes('hidden')) {
    if (unfiltered) w.doubtRelations(() => true, true);
    return;
  }
  checkResult(w, 'get()', listOf(object), visibleRows(w, kind, unfiltered, [row.name]));
  checkIncludes(w, listOf(object), branches, unfiltered);
}

async function load(w: World, owner: Handle, end: End): Promise<void> {
  const isFirst = end.many && !relation(owner.object, end).isLoaded && !w.model.hasStructuralEdits();
  w.say(`await ${owner.label}.${end.name}.load();`);
  const value = await w.call('if it queries', () => relation(owner.object, end).load());
  noteResult(
    w,
    listOf(value).map((each) => w.handleOf(each)),
  );
  checkLoaded(w, owner, end, value, { by: 'load()' });
  if (!isFirst || end.target.spec.key || end.link?.shape === 'list') return;
  const ids = listOf(value).map(({ id }) => id as number);
  expectSame(
    'a collection is not in the order of its keys',
    `${owner.label}.${end.name}`,
    ids,
    ids.toSorted((a, b) => a - b),
  );
}

export async function loadOne(w: World, random: Random, owner = needed(random.pick(w.usable()))): Promise<void> {
  const end = needed(random.pick(owner.kind.ends));
  // A collection that is loaded need not look for keys that were assigned.
  if (end.side === 'parent') w.noticeKeys();
  await load(w, owner, end);
}

async function stream(w: World, random: Random): Promise<void> {
  const kind = random.pick(w.schema.concrete)!;
  const branches = random.chance(0.5) ? pickBranches(w, random, kind, false) : [];
  const chunkSize = 1 + random.below(2);
  const editing = random.oneOf(0, 0, 0.5, 1);
  if (!w.autoflush) await w.flush();
  const before = new Set(w.at('session'));
  const statement = queryOf(kind).orderBy('name').include(includeTree(branches));
  const text = `select(${kind.name}).orderBy('name').include(${includeCode(branches)})`;
  w.say(`for await (const row of session.stream(${text}, undefined, { chunkSize: ${chunkSize} })) {`);
  const noteReleases = () => {
    const released = w.at('session').filter((handle) => !before.has(handle) && !w.session.has(handle.object));
    for (const { label, name } of released)
      expectSame('a stream let go of an edited object', `the edits of ${label}`, w.model.editsOf(name), []);
    leave(w, released, 'released');
    stamp(w, released);
  };
  const seen: string[] = [];
  const rows = w.session.stream(statement as never, undefined, { chunkSize })[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = await w.call(seen.length === 0 ? 'as a query' : 'if it queries', () => rows.next());
      noteReleases();
      if (next.done) break;
      const handle = w.handleOf(next.value as Thing);
      seen.push(handle.name);
      noteReturns(w, false);
      w.say(`// row is ${handle.label}`);
      expectSame("a stream gives an object that is not the Session's", handle.label, handle.place, 'session');
      checkIncludes(w, [handle.object], branches, false);
      if (random.chance(editing) && !w.lags(handle) && !w.isOutdated(handle)) editColumn(w, random, handle);
      if (random.chance(0.15)) await w.flush();
      else if (random.chance(0.1) && w.scopes.length === 1) await w.commit();
    }
  } finally {
    await rows.return?.();
  }
  w.say('}');
  expectSame(
    'a stream gives the wrong rows',
    text,
    seen,
    visibleRows(w, kind, false).map(({ name }) => name),
  );
}

export const READ_ACTIONS: Actions = {
  query: { weight: 10, run: query },
  get: { weight: 8, run: (w, random) => get(w, random) },
  load: { weight: 10, run: (w, random) => loadOne(w, random) },
  stream: { weight: 3, run: stream },

  getOrCreate: {
    weight: 0.5,
    async run(w, random) {
      need(!w.model.hasEdits());
      const row = needed(random.pick(w.model.stored.all().filter((each) => !isHidden(each))));
      w.say(`await session.getOrCreate(${row.kind.name}, { name: '${row.name}' });`);
      const { entity } = await w.call('always', () =>
        w.session.getOrCreate(classOf(row.kind), { name: row.name } as never),
      );
      checkResult(w, 'getOrCreate()', [entity], [row]);
    },
  },

  /** Loads that start in the same tick, or `session.load`. */
  loadMany: {
    weight: 2,
    async run(w, random) {
      const kind = random.pick(w.schema.concrete)!;
      const owners = w.usable(kind).filter(({ name }) => w.model.stored.has(name));
      const end = needed(random.pick(kind.ends));
      const objects = owners.map(({ object }) => object);
      need(owners.length > 0);
      w.noticeKeys();
      if (random.chance(0.5) || w.model.doomed().size > 0) {
        w.say(`await session.load(${labels(owners)}, { ${end.name}: true });`);
        await w.call('if it queries', () => w.session.load(objects, { [end.name]: true } as never));
        return checkIncludes(w, objects, [{ end }], false);
      }
      // A relation that is loaded answers at once, before the autoflush of the others.
      if (w.autoflush && w.model.hasStructuralEdits()) await w.flush();
      w.say(`await Promise.all(${labels(owners)}.map((row) => row.${end.name}.load()));`);
      const values = await w.call('if it queries', () =>
        Promise.all(objects.map((object) => relation(object, end).load())),
      );
      owners.forEach((owner, at) => checkLoaded(w, owner, end, values[at], { by: 'load()' }));
    },
  },

  /** The calls of ordered and keyed collections that need them loaded. */
  arrange: {
    weight: 10,
    cascades: true,
    async run(w, random) {
      const end = needed(random.pick(w.schema.ends.filter(({ many, link }) => many && link?.shape)));
      const owner = needed(random.pick(w.usable(end.owner)));
      await load(w, owner, end);
      (end.link!.shape === 'list' ? insertIntoList : deleteByLabel)(w, random, owner, end);
    },
  },

  count: {
    weight: 2,
    async run(w, random) {
      const { model } = w;
      const owner = needed(random.pick(w.usable().filter(({ name }) => model.stored.has(name))));
      const end = needed(random.pick(owner.kind.ends.filter(({ many }) => many)));
      need(w.autoflush || !model.editsOf(owner.name).some(isKey));
      const field = relation(owner.object, end);
      const finds = random.chance(0.4);
      w.say(`await ${owner.label}.${end.name}.${finds ? 'find' : 'count'}();`);
      const answer = await w.call<number | Thing[]>('as a query', () => (finds ? field.find() : field.count()));
      const expected = model.stored.linked(end, owner.name).filter((row) => passes(end, row));
      const names = (rows: { name: string }[]) => rows.map(({ name }) => name).sort();
      if (typeof answer === 'number')
        expectSame('count() is wrong', `${owner.label}.${end.name}`, answer, expected.length);
      else expectSame('find() is wrong', `${owner.label}.${end.name}`, names(answer), names(expected));
    },
  },

  undefer: {
    weight: 2,
    async run(w, random) {
      const handle = needed(
        random.pick(w.usable().filter(({ kind, name }) => has(kind, 'body') && w.model.stored.has(name))),
      );
      w.say(`await session.undefer(${handle.label}, 'body');`);
      await w.call('if it queries', () => w.session.undefer(handle.object, 'body'));
      checkUndeferred(handle);
    },
  },
};
