/** The loops of `bench:growth`, measured by the work that they do, which is the same on every machine. */
import { CollectionState, EntityState } from '@athanor/core';
import { LOOPS } from '../growth/loops';
import { measureLoop } from '../growth/measure';

/** The columns that were read, and the members of collections that were walked. */
let work = 0;

const { read } = EntityState.prototype;
const storedMembers = Object.getOwnPropertyDescriptor(CollectionState.prototype, 'storedMembers');

// A spy of jest would keep the arguments of every call.
beforeAll(() => {
  EntityState.prototype.read = function (column) {
    work++;
    return read.call(this, column);
  };
  Object.defineProperty(CollectionState.prototype, 'storedMembers', {
    get() {
      const members = storedMembers.get.call(this);
      work += members.length;
      return members;
    },
  });
});

afterAll(() => {
  EntityState.prototype.read = read;
  Object.defineProperty(CollectionState.prototype, 'storedMembers', storedMembers);
});

// Both sizes are past the 100 flushes after which unchanged objects are watched by accessors.
test.each(Object.keys(LOOPS))('%s: three times the steps take about three times the work', async (name) => {
  // Each step counts as one more, since some loops read nothing.
  const small = 120 + (await measureLoop(LOOPS[name], 120, () => work));
  const large = 360 + (await measureLoop(LOOPS[name], 360, () => work));
  expect(large / small).toBeLessThan(4.5);
});
