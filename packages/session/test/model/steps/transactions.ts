/** Flushes, commits and rollbacks, with those that fail and those that other work overlaps. */
import { ArgumentError, PendingRollbackError, UniqueViolation } from 'athanor';
import { checkNothingWaits, checkRelations, checkTables } from '../checks';
import { noteReturns } from '../detached';
import { newObject, propertiesOf } from '../handle';
import { expectError, Fault, need, needed, SKIP } from '../outcomes';
import { Random } from '../random';
import { rolledBack } from '../rollback';
import { newRow } from '../tables';
import type { World } from '../world';
import { editColumn } from './columns';
import { addLink, construct, create, moveByKey, removeLink } from './links';
import { cleared } from './membership';
import { queryOf, rowsOf } from './reads';
import { code, type Actions } from './step';

/** Thrown out of a savepoint's function to undo it. */
export class Undo extends Error {}

/** Ends a savepoint's function normally, with a row in the Session that the closing flush must fail on. */
class FailsOnClose extends Error {}

/** The checks for a moment at which nothing is left to flush. */
export async function checkSettled(w: World): Promise<void> {
  noteReturns(w, false);
  if (w.options.checks === 'at the end') return;
  checkNothingWaits(w);
  if (w.tablesChanged) await checkTables(w);
  checkRelations(w);
}

export async function commit(w: World): Promise<void> {
  await w.commit();
  await checkSettled(w);
}

export async function rollback(w: World): Promise<void> {
  w.say('await session.rollback();');
  await w.session.rollback();
  rolledBack(w);
  w.beginScope();
  await checkSettled(w);
}

/** Runs `body` in a savepoint, which is undone if the body throws `Undo` or the error of a failed flush. */
export async function savepoint(w: World, body: () => Promise<void>): Promise<void> {
  w.say('await session.savepoint(async () => {');
  let isUndone = false;
  let mustFail = false;
  try {
    await w.call('always', () =>
      w.session.savepoint(async () => {
        await w.call('always', async () => {});
        w.beginScope();
        if (w.options.checks === 'every step') checkRelations(w);
        await body().catch((error) => {
          mustFail = error instanceof FailsOnClose;
          if (!mustFail) throw error;
        });
      }),
    );
  } catch (error) {
    if (!(error instanceof (mustFail ? UniqueViolation : Undo))) throw error;
    isUndone = true;
  }
  if (mustFail && !isUndone) throw new Fault('no UniqueViolation was raised', 'the savepoint was kept');
  if (isUndone && !mustFail) w.say('throw new Undo();');
  if (isUndone) rolledBack(w);
  else w.endScope();
  w.say(isUndone ? '}).catch(() => {});' : '});');
  await checkSettled(w);
}

/** Adds a row whose name is taken, so that the flush fails after it may have written other rows. */
async function failingFlush(w: World, random: Random): Promise<void> {
  const { model } = w;
  const doomed = model.doomed();
  const candidates = model.stored
    .all()
    .filter(({ name, kind }) => !doomed.has(name) && !kind.links.some((link) => link.required));
  const { name, kind } = needed(random.pick(candidates));
  const row = { ...newRow(kind, w.serial++, random), name };
  w.say(`session.add(create(${kind.name}, ${code(propertiesOf(row))}));`);
  w.session.add(newObject(row));
  w.noteWrite('flush');
  if (w.scopes.length > 1 && random.chance(0.5)) throw new FailsOnClose();
  w.say('await session.flush(); // must raise UniqueViolation');
  await expectError(() => w.session.flush(), UniqueViolation);
  if (w.scopes.length > 1) throw new Undo();
  await expectError(() => rowsOf(w, queryOf(kind)), PendingRollbackError);
  await rollback(w);
}

/** A wrong value is found before anything is written, and ends nothing. */
async function refusedFlush(w: World, random: Random): Promise<void> {
  const handle = needed(random.pick(w.usable()));
  need(!w.isOutdated(handle));
  w.say(`${handle.label}.score = 'wrong';`);
  handle.object.score = 'wrong';
  w.say('await session.flush(); // must raise ArgumentError');
  await expectError(() => w.session.flush(), ArgumentError);
  const score = w.serial++;
  w.say(`${handle.label}.score = ${score};`);
  handle.object.score = score;
  w.model.update(handle.name, { score });
  w.model.unflushed.computed.delete(handle.name);
}

const editSomeColumn = (w: World, random: Random) => editColumn(w, random, needed(random.pick(w.usable())));

/** Makes edits at once after calling `flush()`, or just before one of its statements. */
async function editDuringFlush(w: World, random: Random): Promise<void> {
  const { model } = w;
  // New objects have no keys yet, which makes links among them the hardest case.
  for (let left = random.oneOf(0, 0, 1, 2); left > 0; left--) create(w, random);
  // Whether an edit reaches the rows that this flush has yet to find is open.
  need(model.hasEdits() && model.unflushed.displaced.size === 0 && model.unflushed.clashing.size === 0);
  // An object that a cascade brought back in the meantime would join either flush.
  need(w.at('released').length === 0 && w.at('detached').length === 0);
  const wait = random.oneOf(0, 1, 1, 2);
  const edits = [0, 1]
    .slice(random.below(2))
    .map(() => random.oneOf(editSomeColumn, addLink, addLink, removeLink, moveByKey, create));
  if (wait === 0) w.noticeKeys();
  const unsaved = new Set(
    w
      .at('session')
      .map(({ name }) => name)
      .filter((name) => !model.stored.has(name)),
  );
  let writes = 0;
  let hasEdited = false;
  let failure: unknown;
  const edit = () => {
    hasEdited = true;
    w.flushed();
    for (const each of edits) {
      try {
        each(w, new Random(random.next(), unsaved));
      } catch (error) {
        if (error !== SKIP) failure ??= error;
      }
    }
  };
  w.say(`flushing = session.flush();${wait > 0 ? ` // The next lines run just before its write number ${wait}.` : ''}`);
  const stopListening = w.engine.on('beforeExecute', ({ sql }) => {
    if (!/^(INSERT|UPDATE|DELETE)/.test(sql)) return;
    writes++;
    if (writes === wait) edit();
  });
  try {
    const flushing = w.session.flush();
    if (wait === 0) edit();
    await flushing;
  } finally {
    stopListening();
  }
  w.say('await flushing;');
  if (failure) throw failure;
  if (!hasEdited) w.flushed();
  // The flush may have loaded rows since, to delete them.
  w.noteRemovals('removed');
  if (wait > 0) return w.learnIds();
  // The flush may not have looked at the objects yet, so either flush may write these edits.
  for (const { name } of model.stored.all()) {
    if (model.unflushed.linked.has(name) || model.editsOf(name).length > 0) model.edited.count(name, -2, 0);
  }
  await w.flush();
}

/** Calls that wait for another task's savepoint keep their order. */
async function waitForSavepoint(w: World, random: Random): Promise<void> {
  need(w.scopes.length === 1 && !w.isMisinformed());
  const kind = needed(random.pick(w.schema.concrete.filter(({ links }) => !links.some((link) => link.required))));
  const then = random.oneOf('expunge', 'clear', 'delete', 'expireAll');
  let finish!: () => void;
  let other!: Promise<void>;
  w.say(
    'other = session.savepoint(() => new Promise((resolve) => (finish = resolve))); // and wait until it has begun',
  );
  await w.call(
    'always',
    () =>
      new Promise<void>((begun, fail) => {
        other = w.session.savepoint(
          () =>
            new Promise<void>((resolve) => {
              finish = resolve;
              begun();
            }),
        );
        other.catch(fail);
      }),
  );
  const handle = construct(w, random, kind);
  w.say(`session.add(${handle.label});`);
  w.say(`session.${then}(${then === 'expunge' || then === 'delete' ? handle.label : ''});`);
  w.say('finish(); await other;');
  try {
    w.session.add(handle.object);
    w.session[then](handle.object);
  } finally {
    finish();
    await other;
  }
  if (then === 'clear') cleared(w);
  if (then === 'delete') w.model.delete(handle.name);
  if (then === 'expunge') {
    w.model.edited.remove(new Set([handle.name]));
    handle.place = 'retired';
  }
  await w.flush();
  await checkSettled(w);
}

export const TRANSACTION_ACTIONS: Actions = {
  flush: {
    weight: 6,
    async run(w) {
      await w.flush();
      await checkSettled(w);
    },
  },
  commit: {
    weight: 4,
    run(w) {
      need(w.scopes.length === 1);
      return commit(w);
    },
  },
  rollback: {
    weight: 5,
    run(w) {
      if (w.scopes.length > 1) throw new Undo();
      return rollback(w);
    },
  },
  begin: {
    weight: 0.5,
    run(w) {
      need(!w.session.inTransaction);
      w.say('await session.begin();');
      return w.session.begin();
    },
  },
  failingFlush: { weight: 1.5, run: failingFlush },
  refusedFlush: { weight: 1, run: refusedFlush },
  editDuringFlush: { weight: 6, run: editDuringFlush, cascades: true },
  waitForSavepoint: { weight: 0.5, run: waitForSavepoint },

  /** Goes on in a new Session, with every object detached. */
  reopen: {
    weight: 1.5,
    async run(w) {
      need(w.scopes.length === 1);
      await commit(w);
      w.say('await session.close(); session = new Session(engine, options);');
      await w.session.close();
      cleared(w);
      w.open();
    },
  },

  /** An object that stays unchanged through 100 flushes is watched by accessors from then on. */
  idle: {
    weight: 0.3,
    async run(w) {
      w.say('for (let n = 0; n < 110; n++) await session.flush();');
      await w.call('always', async () => {
        for (let n = 0; n < 110; n++) await w.session.flush();
      });
    },
  },
};
