import { UnsupportedError } from '@athanor/compiler';
import type { SavepointSyntax, TransactionOptions } from '@athanor/engine';
import { NAME } from '../types/codecs';

export const SET_ISOLATION = 'SET TRANSACTION ISOLATION LEVEL';

export function begin({ isolation, readOnly }: TransactionOptions, snapshot: boolean): string[] {
  if (readOnly) throw new UnsupportedError(NAME, 'read-only transactions', 'Connect as a user who may only read.');
  if (!isolation) return ['BEGIN TRANSACTION'];
  const level = snapshot && isolation === 'repeatable read' ? 'SNAPSHOT' : isolation.toUpperCase();
  return [`${SET_ISOLATION} ${level}`, 'BEGIN TRANSACTION'];
}

export const savepoints: SavepointSyntax = {
  create: (name) => `SAVE TRANSACTION ${name}`,
  rollBackTo: (name) => `ROLLBACK TRANSACTION ${name}`,
};
