import { ArgumentError, StaleDataError } from '@athanor/compiler';
import type { EntityState, Mapper, Relation } from '@athanor/core';

export { StaleDataError };

export function rowsMissed(label: string, verb: string, expected: number, matched: number, versioned: boolean): Error {
  return new StaleDataError(
    `The ${verb} of ${label} was meant for ${expected} row${expected === 1 ? '' : 's'} and matched ${matched}. ` +
      `Someone else ${versioned ? 'changed or ' : ''}deleted one since it was read. Roll back, read it again and retry.`,
  );
}

export function wrongSession({ name }: Mapper): Error {
  return new ArgumentError(
    'WRONG_SESSION',
    `This ${name} belongs to another Session. Close that one first, or use merge().`,
  );
}

export function notPersistent({ mapper, status }: EntityState, method: string): Error {
  return new ArgumentError(
    'NOT_PERSISTENT',
    `${method} needs a ${mapper.name} that is stored and in this Session, but this one is ${status}.`,
  );
}

export function unsavedTarget({ label }: Relation, { mapper, status }: EntityState): Error {
  const problem =
    status === 'deleted'
      ? 'has been deleted. To move an object, add it to its new owner without removing it first'
      : 'is not in the Session. Add it, or let the relation cascade save';
  return new ArgumentError('UNSAVED_TARGET', `${label} holds a ${mapper.name} that ${problem}.`);
}
