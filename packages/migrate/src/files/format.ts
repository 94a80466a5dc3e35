/**
 * What a migration file exports. This is a stored format: users keep these files for years, so every later release must
 * run format 1 as this one does. A new kind of step, or a new property, needs a new number.
 */
import { isPlainObject } from '@athanor/compiler';
import type { Connection } from '@athanor/engine';
import { MigrationError } from '../errors';

export const MIGRATION_FORMAT = 1;

/** Replaces a table with a changed copy. Its other indexes and its triggers are put back, and foreign keys are checked. */
export interface RebuildStep {
  readonly rebuild: string;
  readonly schema?: string;
  /** The columns that the table has beforehand. With any other, the step fails rather than lose it. */
  readonly columns: readonly string[];
  readonly sql: readonly string[];
}

/** One SQL statement, a rebuild, or a function that works through the migration's connection. */
export type MigrationStep = string | RebuildStep | ((connection: Connection) => unknown);

/** The default export of a migration file. */
export interface Migration {
  /** The version of this format. */
  readonly format: 1;
  /** The database that its SQL is for, such as `postgres`. Any other refuses it. */
  readonly dialect?: string;
  /** False runs each step by itself, for statements that a transaction does not allow. */
  readonly transaction?: boolean;
  /** What each direction can lose. Going down asks for consent if `down` lists anything. */
  readonly losses?: { readonly up?: readonly string[]; readonly down?: readonly string[] };
  readonly up: readonly MigrationStep[];
  /** Without it, the migration cannot be reverted. */
  readonly down?: readonly MigrationStep[];
}

const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every((item) => typeof item === 'string');

function isStep(step: unknown): boolean {
  if (typeof step === 'string') return step.trim() !== '';
  return (
    typeof step === 'function' ||
    (isPlainObject(step) && typeof step.rebuild === 'string' && isTexts(step.columns) && isTexts(step.sql))
  );
}

export function checkMigration(name: string, exported: unknown): Migration {
  const invalid = (problem: string): MigrationError =>
    new MigrationError('INVALID_MIGRATION', `The migration ${name} ${problem}.`);
  if (!isPlainObject(exported)) throw invalid('needs a default export, such as { format: 1, up: [], down: [] }');
  const { format, dialect, transaction, losses = {}, up, down = [], ...others } = exported;
  if (typeof format === 'number' && format > MIGRATION_FORMAT) {
    throw new MigrationError(
      'NEWER_FORMAT',
      `The migration ${name} has format ${format}, and this release reads up to ${MIGRATION_FORMAT}. Upgrade Athanor.`,
    );
  }
  if (format !== MIGRATION_FORMAT) throw invalid(`needs format: ${MIGRATION_FORMAT}`);
  const [unknown] = Object.keys(others);
  if (unknown)
    throw invalid(`has the unknown property "${unknown}". It takes: format, dialect, transaction, losses, up, down`);
  if (typeof (dialect ?? '') !== 'string') throw invalid("names its dialect by a string, such as 'postgres'");
  if (typeof (transaction ?? true) !== 'boolean') throw invalid('needs true or false as its transaction');
  if (!isPlainObject(losses) || !Object.values(losses).every(isTexts))
    throw invalid('lists its losses as { up: [], down: [] }');
  for (const [direction, steps] of Object.entries({ up, down })) {
    if (!Array.isArray(steps)) throw invalid(`needs a list of steps as its ${direction}`);
    const at = Array.from(steps).findIndex((step) => !isStep(step));
    if (at >= 0) throw invalid(`needs a SQL string or a function as step ${at + 1} of its ${direction}`);
  }
  return exported as unknown as Migration;
}

/** A step in one line. */
export function describeStep(step: MigrationStep): string {
  if (typeof step !== 'string') return typeof step === 'function' ? 'a function' : `rebuild ${step.rebuild}`;
  const line = step.trim().replace(/\s+/g, ' ');
  return line.length > 160 ? `${line.slice(0, 159)}…` : line;
}
