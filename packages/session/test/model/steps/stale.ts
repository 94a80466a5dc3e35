/** Edits of a link that another Session has just changed, while the objects still show the old one. */
import { foreignKey } from '../database';
import { relation } from '../entities';
import { need, needed } from '../outcomes';
import type { Random } from '../random';
import { has } from '../schema';
import type { World } from '../world';
import { related } from './links';
import { restartScope, writeInOtherSession, wrote } from './statements';
import type { Actions } from './step';
import { commit } from './transactions';

async function editStaleLink(w: World, random: Random): Promise<void> {
  const { model } = w;
  const ends = w.schema.ends.filter(({ link, side, isView }) => link && !link.shape && side !== 'child' && !isView);
  const end = needed(random.pick(ends));
  const link = end.link!;
  need(w.scopes.length === 1 && w.usable(end.target).length > 0);
  await commit(w);
  need(!w.isMisinformed());
  // A version would rightly refuse the edit.
  const child = needed(random.pick(w.usable(end.target).filter(({ kind }) => !has(kind, 'version'))));
  const parents = w.usable(end.owner).filter((parent) => parent !== child);
  const from = needed(parents.find(({ name }) => name === model.stored.parent(link, child.name)));
  const to = needed(random.pick(parents.filter((parent) => parent !== from)));
  const [parent, call] = random.oneOf([from, 'add'], [from, 'remove'], [to, 'remove'], [from, 'delete']);
  need(parent !== to || !link.required || link.cascade === 'deleteOrphan');

  await writeInOtherSession(w, model.stored.row(child.name), foreignKey(model, link, model.stored.row(to.name)));
  wrote(w, 'other Session', (tables) => tables.update(child.name, { [link.name]: to.name }));
  restartScope(w);

  if (call === 'delete') {
    w.say(`session.delete(${parent.label});`);
    w.session.delete(parent.object);
    model.delete(parent.name);
  } else {
    // Removing it from the parent that it has left changes nothing, before or after.
    const parents = parent === to ? random.oneOf([to], [to, from], [from, to]) : [parent];
    for (const { label, object } of parents) {
      w.say(`${label}.${end.name}.${call}(${child.label});`);
      relation(object, end)[call](child.object);
    }
    if (call === 'add' || parent === to) related(w, end, parent.name, child.name, call === 'add');
  }
  await commit(w);
}

export const STALE_ACTIONS: Actions = { editStaleLink: { weight: 3, run: editStaleLink } };
