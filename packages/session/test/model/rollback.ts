/** What a rollback, of the transaction or of a savepoint, must do to memory. */
import { inspect } from 'athanor';
import { doubtDifferences } from './detached';
import { listOf, relation } from './entities';
import type { Handle } from './handle';
import { expectSame, Unspecified } from './outcomes';
import { differences, isHidden, isKey, type Row } from './tables';
import type { Scope, World } from './world';

/** What was flushed from an object that has left counts as an edit again. Links cannot be made again. */
function rollBackOutsider(handle: Handle, scope: Scope): void {
  if (handle.leftAt < scope.beganAt || !scope.wrote) return;
  const restored = scope.tables.rows.get(handle.name);
  const fields = restored ? differences(handle.base!, restored) : [];
  const wasOwnEdit = (field: string) => (handle.flushedAt.get(field) ?? 0) > Math.max(scope.beganAt, handle.enteredAt);
  // Flushed SQL comes back as SQL, which the model does not carry outside the Session.
  if (
    !restored ||
    handle.sqlAt > scope.beganAt ||
    scope.ranStatement ||
    handle.leftEpoch !== scope.epoch ||
    !fields.every(wasOwnEdit)
  ) {
    handle.place = 'retired';
    return;
  }
  if (handle.place === 'released' && fields.length > 0) handle.place = 'retired';
  for (const field of fields) if (!(field in handle.edits)) handle.edits[field] = handle.base!.values[field];
  if (fields.length > 0) handle.base = restored;
}

function rollBackMember(w: World, handle: Handle, scope: Scope): void {
  const restored = scope.tables.rows.get(handle.name);
  if (!restored) {
    if (handle.place !== 'session') return;
    // SQLite gives a deleted row's key to a new row. An object that was read for the new row is then read as the old one.
    const { ids } = w.model;
    const sharesKey = (row: Row) =>
      row.kind.tables[0] === handle.kind.tables[0] && ids.get(row.name) === ids.get(handle.name);
    if (ids.has(handle.name) && w.session.has(handle.object) && scope.tables.all().some(sharesKey))
      throw new Unspecified('a rollback gave a key back to its former row');
    handle.place = 'removed';
    return;
  }
  const { entryRow, enteredAt } = handle;
  const cameLater = enteredAt > scope.beganAt;
  // An object that was read under a key which is undone cannot be read again.
  const isLost = handle.place === 'ghost' || (cameLater && entryRow && differences(entryRow, restored).some(isKey));
  handle.place = isLost && !w.session.has(handle.object) ? 'retired' : 'session';
  handle.draft = undefined;
  if (cameLater && handle.leftAt > 0 && entryRow) doubtDifferences(w, handle, entryRow);
}

/** A relation that was loaded before the first write is still loaded, and shows the same in the same order. */
function checkStillShown(w: World, scope: Scope): void {
  for (const { handle, end, members } of scope.shown) {
    if (handle.place !== 'session' || (handle.leftAt > 0 && handle.enteredAt > scope.beganAt)) continue;
    const field = relation(handle.object, end);
    const subject = `${handle.label}.${end.name}`;
    expectSame('a rollback unloaded a relation', `${subject}.isLoaded`, field.isLoaded, true);
    // Without autoflush, a load between an edit and the first write may have changed the order.
    if (w.doubts.has(handle, `${end.name}.value`) || !w.autoflush || !members) continue;
    // Whether a hidden row goes on being shown is open.
    const visible = (names: string[]) =>
      names.filter((name) => !scope.tables.has(name) || !isHidden(scope.tables.row(name)));
    const seen = listOf(field.value).map(({ name }) => name);
    // A flush may load a keyed or stale collection before it writes, and that read decides the order.
    const mayBeReread = end.link?.shape === 'keyed' || (end.link?.shape !== 'list' && w.commits > 0);
    const compared = (names: string[]) => (mayBeReread ? visible(names).sort() : visible(names));
    expectSame('a rollback changed what a relation showed', subject, compared(seen), compared(members));
  }
}

/** Makes the model follow a rollback of the innermost scope, and ends that scope. */
export function rolledBack(w: World): void {
  const { model, scope } = w;
  const leaving = w.at('session').filter(({ name, created }) => created && !scope.tables.has(name));
  const doomed = model.doomed();
  for (const handle of w.at('removed')) if (handle.enteredAt > scope.beganAt || scope.wrote) handle.draft = undefined;
  for (const handle of w.at('session')) handle.draft = undefined;
  for (const handle of leaving) if (doomed.size === 0 && !scope.ranStatement) handle.draft = w.draftOf(handle);

  if (scope.epoch !== model.epoch) model.epoch++;
  w.tablesChanged ||= scope.wrote;
  model.reset(scope.tables.copy());
  const outside = [...w.at('detached'), ...w.at('released')];
  w.doubts.rollBack(outside);
  for (const handle of outside) rollBackOutsider(handle, scope);
  for (const handle of [...w.at('session'), ...w.at('removed'), ...w.at('ghost')]) rollBackMember(w, handle, scope);
  w.endScope();

  if (w.options.checks === 'at the end') return;
  for (const { label, object } of leaving.filter(({ leftAt }) => leftAt === 0))
    expectSame(
      'an added object outlived the rollback',
      `inspect(${label}).status`,
      inspect(object).status === 'persistent',
      false,
    );
  checkStillShown(w, scope);
}
