/** Writes that bypass the Session's objects: bulk statements, SQL text, and another Session. */
import { AthanorError, cte, deleteFrom, insert, select, Session, sql, StaleDataError, update } from 'athanor';
import { assignments, foreignKey, literal, pairCells, tableOf, whereKey, type Cells } from '../database';
import { classOf } from '../entities';
import { propertiesOf } from '../handle';
import { expectError, need, needed } from '../outcomes';
import type { Random } from '../random';
import { has, type Link } from '../schema';
import { differences, isHidden, newRow, pairKey, type Tables, type Row, type Values } from '../tables';
import type { World } from '../world';
import { writeFresh } from './columns';
import { keyArgument, queryOf, rowsOf } from './reads';
import { code, type Actions } from './step';
import { commit, rollback } from './transactions';

/** A change to one row, in the model's terms and as properties. */
interface Change {
  row: Row;
  values: Values;
  properties: Cells;
}

function parentsFor(w: World, link: Link): Row[] {
  const { stored } = w.model;
  if (link.shape === 'list' || link.shape === 'keyed') return [];
  return stored.all(link.parent).filter(({ name }) => link.shape !== 'one' || stored.children(link, name).length === 0);
}

function pickChange(w: World, random: Random): Change {
  // The rows of objects that are outside the Session are the ones that it could forget.
  const outside = w.model.stored
    .all()
    .filter(({ name }) => !w.held(name) && w.handles.some((handle) => handle.name === name));
  const row = needed(random.pick(random.chance(0.4) && outside.length > 0 ? outside : w.model.stored.all()));
  const link = random.pick(row.kind.links);
  const flag = random.oneOf('hidden', 'done');
  if (random.chance(0.5) && link) {
    const parent = !link.required && random.chance(0.3) ? undefined : needed(random.pick(parentsFor(w, link)));
    need((parent?.name ?? null) !== row.values[link.name]);
    return { row, values: { [link.name]: parent?.name ?? null }, properties: foreignKey(w.model, link, parent) };
  }
  const values = flag in row.values ? { [flag]: 1 - Number(row.values[flag]) } : { score: w.serial++ };
  return { row, values, properties: values };
}

/** A row that the database deletes without help: no key without an action refers to it. */
function pickDeletable(w: World, random: Random): Row {
  const { stored } = w.model;
  const isFree = (row: Row) =>
    w.schema.links.every((link) => link.onDelete || stored.children(link, row.name).length === 0);
  const rows = stored.all().filter(isFree);
  const held = rows.filter(({ name }) => w.held(name));
  return needed(random.pick(random.chance(0.6) && held.length > 0 ? held : rows));
}

type Writer = 'statement' | 'text' | 'other Session';

/** Changes the stored rows, and lets lag whatever the manual allows to after this kind of write. */
export function wrote(w: World, writer: Writer, change: (tables: Tables) => void): void {
  const { model, doubts } = w;
  const before = model.stored;
  const after = before.copy();
  change(after);
  model.reset(after);
  model.epoch++;
  const lasting = writer === 'other Session';
  if (!lasting) w.noteWrite('statement');
  const rows = [...before.all(), ...after.all()].filter(({ name }) => before.rows.get(name) !== after.rows.get(name));
  const isPlain = ({ name }: Row) =>
    before.has(name) && after.has(name) && String(differences(before.row(name), after.row(name))) === 'score';
  // A delete takes the Session's own objects out of their collections at once.
  const isOwn = ({ name }: Row) => w.handles.every((handle) => handle.name !== name || handle.place === 'session');
  const onlyDeletes = writer === 'statement' && after.rows.size < before.rows.size && rows.every(isOwn);
  if (!onlyDeletes && (rows.length === 0 || !rows.every(isPlain))) w.doubtRelations(() => true, lasting);
  if (writer === 'statement') return w.noteRemovals('removed');
  w.noteRemovals('ghost');
  for (const handle of w.at('session')) {
    const [was, is] = [before.row(handle.name), after.row(handle.name)];
    const version = has(handle.kind, 'version') && was.versions !== is.versions ? ['version'] : [];
    for (const field of [...differences(was, is), ...version]) doubts[lasting ? 'addLasting' : 'add'](handle, field);
  }
}

/** Statements autoflush. Without autoflush the tester flushes, since the edits could depend on the rows that change. */
async function prepare(w: World): Promise<void> {
  if (!w.autoflush || w.model.hasStructuralEdits()) await w.flush();
}

function execute(w: World, text: string, statement: unknown, rows?: Cells[]): Promise<unknown> {
  // Every third step passes the statement cache by, which must change nothing else.
  const options = w.serial % 3 === 0 ? { cache: false } : undefined;
  const rest = options ? `, ${rows ? code(rows) : undefined}, ${code(options)}` : rows ? `, ${code(rows)}` : '';
  w.say(`await session.execute(${text}${rest});`);
  return w.call('as a query', () => w.session.execute(statement as never, rows as never, options));
}

function keyProperties(w: World, row: Row): Cells {
  const key = w.model.keyOf(row);
  return Object.fromEntries(row.kind.key.map((property, at) => [property, key[at]]));
}

async function bulkUpdate(w: World, random: Random): Promise<void> {
  await prepare(w);
  const { row, values, properties } = pickChange(w, random);
  // One statement sets the columns of one table, and the version is in the root's.
  need(tableOf(row.kind, Object.keys(values)[0]) === row.kind.tables[0]);
  const statement = update(classOf(row.kind)).unfiltered();
  const text = `update(${row.kind.name}).unfiltered()`;
  const filter = random.chance(0.5) ? keyProperties(w, row) : { name: row.name };
  if (random.chance(0.3)) await execute(w, text, statement, [{ ...keyProperties(w, row), ...properties }]);
  else
    await execute(
      w,
      `${text}.set(${code(properties)}).where(${code(filter)})`,
      statement.set(properties as never).where(filter as never),
    );
  wrote(w, 'statement', (tables) => {
    tables.update(row.name, values);
    tables.count(row.name, 1, 1);
  });
}

/** Without autoflush, an update reads its objects again and leaves their edits in place. */
async function bulkUpdateUnderEdits(w: World, random: Random): Promise<void> {
  const { model } = w;
  const kind = random.pick(w.schema.concrete)!;
  need(!w.autoflush && !has(kind, 'version') && model.unflushed.computed.size === 0);
  const score = w.serial++;
  await execute(
    w,
    `update(${kind.name}).set({ score: ${score} }).allRows()`,
    update(classOf(kind))
      .set({ score } as never)
      .allRows(),
  );
  for (const { name } of model.stored.all(kind).filter((row) => !isHidden(row))) {
    if (!model.editsOf(name).includes('score')) model.edited.update(name, { score });
    model.stored.update(name, { score });
  }
  w.noteWrite('statement');
}

async function upsert(w: World, random: Random): Promise<void> {
  await prepare(w);
  const isPlain = (row: Row) => !row.kind.base && !row.kind.spec.root && !isHidden(row) && !('position' in row.values);
  const row = needed(random.pick(w.model.stored.all().filter(isPlain)));
  const values = { score: w.serial++ };
  const keys = row.kind.links.map((link) =>
    foreignKey(w.model, link, w.model.stored.rows.get(row.values[link.name] as string)),
  );
  const properties = Object.assign(propertiesOf(row), keyProperties(w, row), ...keys, values);
  const conflict = { target: row.kind.key, update: ['score'] };
  await execute(
    w,
    `insert(${row.kind.name}).onConflict(${code(conflict)})`,
    insert(classOf(row.kind)).onConflict(conflict as never),
    [properties],
  );
  wrote(w, 'statement', (tables) => {
    tables.update(row.name, values);
    tables.count(row.name, 1, 1);
  });
}

/** A query whose CTE writes is a write, also if the query takes a lock. */
async function writingCte(w: World, random: Random): Promise<void> {
  need(w.database === 'postgres');
  await prepare(w);
  const row = needed(
    random.pick(w.model.stored.all().filter((each) => each.kind.tables.length === 1 && !isHidden(each))),
  );
  const values = { score: w.serial++ };
  const locks = random.chance(0.5);
  const write = cte(
    update(classOf(row.kind))
      .set(values as never)
      .where({ name: row.name } as never)
      .returning() as never,
  );
  const query = select(classOf(row.kind))
    .where({ name: 'none' } as never)
    .alsoRun(write as never);
  const text = `select(${row.kind.name}).where({ name: 'none' }).alsoRun(cte(update(${row.kind.name}).set(${code(values)}).where({ name: '${row.name}' }).returning()))`;
  await execute(w, locks ? `${text}.forUpdate()` : text, locks ? query.forUpdate() : query);
  wrote(w, 'text', (tables) => {
    tables.update(row.name, values);
    tables.count(row.name, 1, 1);
  });
}

/** SQL text cannot end the transaction. */
async function commitAsText(w: World): Promise<void> {
  need(w.scope.wrote);
  await w.flush();
  await expectError(() => execute(w, 'sql`COMMIT`', sql`COMMIT`), AthanorError);
}

async function bulkDelete(w: World, random: Random): Promise<void> {
  await prepare(w);
  need(!w.isMisinformed());
  const row = pickDeletable(w, random);
  const filter = random.chance(0.5) ? keyProperties(w, row) : { name: row.name };
  const statement = deleteFrom(classOf(row.kind))
    .unfiltered()
    .where(filter as never);
  await execute(w, `deleteFrom(${row.kind.name}).unfiltered().where(${code(filter)})`, statement);
  wrote(w, 'statement', (tables) => tables.remove(tables.cascade([row.name])));
}

function pickInsert(w: World, random: Random): { row: Row; properties: Cells } {
  const serial = w.serial++;
  const blank = newRow(random.pick(w.schema.concrete)!, serial, random);
  const values = { ...blank.values };
  const properties = { ...propertiesOf(blank), ...(!blank.kind.spec.key && { id: -serial }) };
  for (const link of blank.kind.links) {
    const parent = random.pick(parentsFor(w, link));
    need(parent || !link.required);
    values[link.name] = parent?.name ?? null;
    Object.assign(properties, foreignKey(w.model, link, parent));
  }
  w.model.ids.set(blank.name, -serial);
  return { row: { ...blank, values }, properties };
}

async function bulkInsert(w: World, random: Random): Promise<void> {
  await prepare(w);
  const { row, properties } = pickInsert(w, random);
  await execute(w, `insert(${row.kind.name})`, insert(classOf(row.kind)), [properties]);
  wrote(w, 'statement', (tables) => tables.put(row));
}

function pickText(w: World, random: Random): [string, (tables: Tables) => void] {
  const { model } = w;
  const pair = random.pick(w.schema.pairs);
  const how = random.oneOf('update', 'update', 'delete', 'pair');
  if (how === 'pair' && pair) {
    const [left, right] = [pair.left, pair.right].map((kind) => needed(random.pick(model.stored.all(kind))));
    const key = pairKey(pair, left.name, right.name);
    const [a, b] = pairCells(model, key).map(literal);
    const present = !model.stored.pairs.has(key);
    const text = present
      ? `INSERT INTO ${pair.table} (left_key, right_key) VALUES (${a}, ${b})`
      : `DELETE FROM ${pair.table} WHERE left_key = ${a} AND right_key = ${b}`;
    return [text, (tables) => tables.setPair(key, present)];
  }
  if (how === 'delete') {
    const row = pickDeletable(w, random);
    const text = `DELETE FROM ${row.kind.tables[0]} WHERE ${whereKey(model, row)}`;
    return [text, (tables) => tables.remove(tables.cascade([row.name]))];
  }
  const { row, values, properties } = pickChange(w, random);
  const text = `UPDATE ${tableOf(row.kind, Object.keys(values)[0])} SET ${assignments(properties)} WHERE ${whereKey(model, row)}`;
  return [text, (tables) => tables.update(row.name, values)];
}

async function sqlText(w: World, random: Random): Promise<void> {
  await prepare(w);
  const [text, change] = pickText(w, random);
  await execute(w, `sql\`${text}\``, sql.raw(text));
  wrote(w, 'text', change);
}

export async function writeInOtherSession(w: World, row: Row, properties?: Cells): Promise<void> {
  await using other = new Session(w.engine, { unfiltered: true });
  const object = (await other.get(classOf(row.kind), keyArgument(w, row) as never))!;
  w.say(
    `// Another Session ${properties ? `gives ${row.name} ${code(properties)}` : `deletes ${row.name}`}, and commits.`,
  );
  if (properties) Object.assign(object, properties);
  else other.delete(object);
  await other.commit();
}

/** Starts the transaction's record afresh, since a rollback does not undo what another Session has committed. */
export function restartScope(w: World): void {
  w.endScope();
  w.beginScope();
}

async function otherSession(w: World, random: Random): Promise<void> {
  need(w.scopes.length === 1);
  await commit(w);
  const how = random.oneOf('update', 'update', 'update', 'delete', 'insert');
  if (how === 'insert') {
    const { row, properties } = pickInsert(w, random);
    w.say(`await engine.execute(insert(${row.kind.name}), [${code(properties)}]);`);
    await w.engine.execute(insert(classOf(row.kind)), [properties] as never);
    wrote(w, 'other Session', (tables) => tables.put(row));
  } else if (how === 'delete') {
    const row = needed(random.pick(w.model.stored.all()));
    await writeInOtherSession(w, row);
    wrote(w, 'other Session', (tables) => tables.remove(tables.cascade([row.name])));
  } else {
    const { row, values, properties } = pickChange(w, random);
    const orphans = row.kind.links.some((link) => link.cascade === 'deleteOrphan' && values[link.name] === null);
    await writeInOtherSession(w, row, properties);
    wrote(w, 'other Session', (tables) => {
      tables.update(row.name, values);
      tables.count(row.name, 1, 1);
      if (orphans) tables.remove(tables.cascade([row.name]));
    });
  }
  restartScope(w);
}

/** Two Sessions write one versioned row. The second must fail, also if a query comes before its flush. */
async function conflict(w: World, random: Random): Promise<void> {
  need(w.scopes.length === 1 && w.usable().some(({ kind }) => has(kind, 'version')));
  await commit(w);
  need(!w.isMisinformed());
  const handle = needed(random.pick(w.usable().filter(({ kind }) => has(kind, 'version'))));
  const row = w.model.stored.row(handle.name);
  const values = { score: w.serial++ };
  await writeInOtherSession(w, row, values);
  wrote(w, 'other Session', (tables) => {
    tables.update(row.name, values);
    tables.count(row.name, 1, 1);
  });
  restartScope(w);
  if (random.chance(0.5)) writeFresh(w, random, handle, 'score');
  else {
    w.say(`session.delete(${handle.label});`);
    w.session.delete(handle.object);
  }
  if (!w.autoflush && random.chance(0.7)) {
    w.say(`await session.all(select(${row.kind.name}));`);
    await rowsOf(w, queryOf(row.kind));
  }
  w.say('await session.flush(); // must raise StaleDataError');
  await expectError(() => w.session.flush(), StaleDataError);
  await rollback(w);
}

export const STATEMENT_ACTIONS: Actions = {
  bulkUpdate: { weight: 2, run: bulkUpdate },
  bulkUpdateUnderEdits: { weight: 1, run: bulkUpdateUnderEdits },
  upsert: { weight: 1, run: upsert },
  writingCte: { weight: 1, run: writingCte },
  commitAsText: { weight: 0.5, run: commitAsText },
  bulkDelete: { weight: 2, run: bulkDelete },
  bulkInsert: { weight: 1, run: bulkInsert },
  sqlText: { weight: 2, run: sqlText },
  otherSession: { weight: 2, run: otherSession },
  conflict: { weight: 1, run: conflict },
};
