/** Edits of columns. */
import { assign } from 'athanor';
import type { Size } from '../entities';
import { propertyValue, type Handle } from '../handle';
import { need, needed } from '../outcomes';
import type { Random } from '../random';
import { has } from '../schema';
import { isKey, type Row, type Value } from '../tables';
import type { World } from '../world';
import { code, type Actions } from './step';

const PLAIN = ['score', 'log', 'body', 'size', 'level'];

export function plainFields(row: Row): { name: string }[] {
  return PLAIN.filter((name) => name in row.values).map((name) => ({ name }));
}

/** Gives a column a value that it has never had, in place where that is possible. Returns the model's value. */
export function writeFresh(w: World, random: Random, { object, label }: Handle, field: string): Value {
  const serial = w.serial++;
  if (field === 'log') {
    w.say(`${label}.log.push(${serial});`);
    (object.log as number[]).push(serial);
    return JSON.stringify(object.log);
  }
  if (field === 'size' && random.chance(0.5)) {
    w.say(`${label}.size.width = ${serial};`);
    (object.size as Size).width = serial;
    return serial;
  }
  const value = isKey(field) ? field[0] + serial : serial;
  w.say(`${label}.${field} = ${code(propertyValue(field, value))};`);
  object[field] = propertyValue(field, value);
  return value;
}

export function editColumn(w: World, random: Random, handle: Handle): void {
  const { name: field } = random.pick(plainFields(w.model.edited.row(handle.name)))!;
  need(!w.isOutdated(handle) && !(field === 'log' && w.doubts.has(handle, field)));
  w.model.update(handle.name, { [field]: writeFresh(w, random, handle, field) });
  if (field === 'score') w.model.unflushed.computed.delete(handle.name);
}

function write(w: World, handle: Handle, field: string, value: Value): void {
  const before = w.model.edited.row(handle.name);
  w.say(`${handle.label}.${field} = ${value};`);
  handle.object[field] = value;
  w.model.update(handle.name, { [field]: value });
  w.doubtFiltered(before, w.model.edited.row(handle.name));
}

export const COLUMN_ACTIONS: Actions = {
  editColumn: { weight: 6, run: (w, random) => editColumn(w, random, needed(random.pick(w.usable()))) },

  assignSql: {
    weight: 1,
    run(w, random) {
      const { model } = w;
      const handle = needed(random.pick(w.usable().filter(({ name }) => model.stored.has(name))));
      need(!w.isOutdated(handle) && !w.doubts.has(handle, 'score'));
      w.say(`assign(${handle.label}, (row) => ({ score: row.score.add(1_000_000) }));`);
      const increment = (row: { score: { add(value: number): unknown } }) => ({ score: row.score.add(1_000_000) });
      assign(handle.object, increment as never);
      model.update(handle.name, { score: Number(model.edited.row(handle.name).values.score) + 1_000_000 });
      model.unflushed.computed.add(handle.name);
      handle.sqlAt = ++w.clock;
    },
  },

  /** Changes who passes a global filter or a relation's `where`. */
  toggle: {
    weight: 5,
    run(w, random) {
      const field = random.oneOf('hidden', 'done');
      const handle = needed(random.pick(w.usable().filter(({ kind }) => has(kind, field as 'hidden'))));
      need(!w.doubts.has(handle, field));
      write(w, handle, field, 1 - Number(w.model.edited.row(handle.name).values[field]));
    },
  },

  /** Takes a unique value. The row that had it gets this row's former value. */
  takeSlot: {
    weight: 4,
    run(w, random) {
      const { edited, unflushed } = w.model;
      const handle = needed(random.pick(w.usable().filter(({ kind }) => has(kind, 'slot'))));
      const slot = random.below(2);
      const holders = edited.all().filter(({ values }) => values.slot === slot);
      const others = holders.map(({ name }) => needed(w.held(name)));
      need([handle, ...others].every((each) => !w.lags(each) && !w.isOutdated(each)));
      for (const other of others) write(w, other, 'slot', edited.row(handle.name).values.slot);
      write(w, handle, 'slot', slot);
      unflushed.interlocked = true;
    },
  },

  changeKey: {
    weight: 4,
    run(w, random) {
      const { model } = w;
      const handle = needed(random.pick(w.usable().filter(({ kind }) => kind.spec.key)));
      const { name: field } = random.pick(
        Object.keys(model.edited.row(handle.name).values)
          .filter(isKey)
          .map((name) => ({ name })),
      )!;
      // A key that was assigned directly names whichever row has it at the flush.
      need(model.unflushed.byKey.size === 0 && !w.isMisinformed());
      model.update(handle.name, { [field]: writeFresh(w, random, handle, field) });
    },
  },
};
