import type { Database } from '../database';
import { compareNames, type MigrationFile } from '../files/migrations';
import type { Migration } from '../files/format';
import { isUnfinished, type HistoryRow } from './history';
import { groupsOf, listSteps, wayOut } from './steps';

/** Where one migration stands. */
export interface MigrationStatus {
  readonly name: string;
  /**
   * `edited` and `missing` are applied, but the file has changed or is gone. `running` is in another process's hands.
   * `failed` stopped at an error, and `interrupted` when its process or connection died.
   */
  readonly state: 'pending' | 'applied' | 'baseline' | 'edited' | 'missing' | 'running' | 'failed' | 'interrupted';
  readonly appliedAt?: Date;
  /** Of one that is unfinished: the number of its steps that are done. */
  readonly stepsDone?: number;
  /** What happened, and what to do about it. */
  readonly explanation?: string;
}

export function explainUnfinished(row: HistoryRow, migration: Migration | undefined, database: Database): string {
  const { name, atomic, stepsDone, error } = row;
  const direction = row.state === 'applying' ? 'up' : 'down';
  const doing = direction === 'up' ? 'applied' : 'reverted';
  if (atomic) {
    const standing =
      direction === 'up'
        ? 'Nothing of it is applied, and "athanor migrate up" runs it again.'
        : 'It is still applied in full.';
    return `The process stopped while it was being ${doing}, and the database rolled that back. ${standing}`;
  }
  const steps = migration?.[direction];
  const what =
    error === null
      ? `The process stopped while it was being ${doing}.`
      : `It failed while it was being ${doing}. ${error}`;
  if (!steps) return `${what}\n${stepsDone} of its steps are done. Its file is needed to say more.`;
  const [group] = groupsOf({ direction, steps, transaction: migration.transaction !== false, row }, database);
  const certain = error !== null || !group || group.transaction;
  const rest = certain
    ? `Not applied:${listSteps(steps, stepsDone)}`
    : `Under way, so look at the database to see whether it took effect:${listSteps(steps, stepsDone, group.end)}\nNot begun:${listSteps(steps, group.end)}`;
  return `${what}\nApplied, and not undone:${listSteps(steps, 0, stepsDone)}\n${rest}\n${wayOut(name, direction)}`;
}

export function explainEdit(name: string): string {
  return `Its file has changed since it was applied. Restore the file or, if the change is harmless, run "athanor migrate resolve ${name} --applied".`;
}

/** `explain` gives undefined while another process holds the lock. */
export async function statusesOf(
  files: readonly MigrationFile[],
  rows: readonly HistoryRow[],
  explain: (row: HistoryRow) => Promise<string | undefined>,
): Promise<MigrationStatus[]> {
  const statuses: MigrationStatus[] = [];
  for (const row of rows) {
    const { name, stepsDone } = row;
    const file = files.find((candidate) => candidate.name === name);
    const appliedAt = row.finishedAt ?? undefined;
    if (isUnfinished(row)) {
      const explanation = await explain(row);
      const state = explanation === undefined ? 'running' : row.error === null ? 'interrupted' : 'failed';
      statuses.push({
        name,
        state,
        stepsDone,
        explanation: explanation ?? 'Another process holds the migration lock, and is working on it.',
      });
    } else if (!file)
      statuses.push({
        name,
        state: 'missing',
        appliedAt,
        explanation: 'It is applied, but its file is not in the folder.',
      });
    else if (file.checksum !== row.checksum)
      statuses.push({ name, state: 'edited', appliedAt, explanation: explainEdit(name) });
    else statuses.push({ name, state: row.state as 'applied' | 'baseline', appliedAt });
  }
  const pending = files.filter((file) => !rows.some(({ name }) => name === file.name));
  return [...statuses, ...pending.map(({ name }) => ({ name, state: 'pending' as const }))].sort((a, b) =>
    compareNames(a.name, b.name),
  );
}
