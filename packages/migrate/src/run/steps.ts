/** Runs one migration, and keeps its row of the history true at every moment. */
import { ConnectionError, DatabaseError, sqlTokens } from '@athanor/engine';
import type { Database } from '../database';
import { bulleted, messageOf, MigrationError } from '../errors';
import { checksumOf } from '../files/migrations';
import { describeStep, type MigrationStep } from '../files/format';
import type { History, HistoryRow } from './history';
import { dropsTable, runRebuild, withKeysSuspended } from './rebuild';

/** What is happening, for a display of progress. */
export type MigrationEvent =
  | { readonly kind: 'waiting' }
  | { readonly kind: 'started' | 'finished'; readonly name: string; readonly direction: 'up' | 'down' }
  | { readonly kind: 'step'; readonly name: string; readonly step: number; readonly of: number; readonly text: string };

export interface Run {
  readonly direction: 'up' | 'down';
  readonly steps: readonly MigrationStep[];
  readonly transaction: boolean;
  /** The migration's row. Its `stepsDone` are skipped. */
  readonly row: HistoryRow;
  /** Whether the row is not in the history yet. */
  readonly isNew?: boolean;
}

export function stepsChecksum(steps: readonly MigrationStep[], done: number): string {
  return checksumOf(JSON.stringify(steps.slice(0, done)));
}

function commitsByItself(step: MigrationStep, { dialect, tools }: Database): boolean {
  if (tools.transactionalDdl || typeof step !== 'string') return false;
  return dialect.implicitCommits?.test(step.slice(sqlTokens(step)[0]?.start)) ?? true;
}

/** Steps that succeed or fail together: where each run of them ends, and whether it is a transaction. */
export function groupsOf(
  { steps, transaction, row }: Run,
  database: Database,
): { start: number; end: number; transaction: boolean }[] {
  const groups: { start: number; end: number; transaction: boolean }[] = [];
  for (let at = row.stepsDone; at < steps.length; at++) {
    const inside = transaction ? !commitsByItself(steps[at], database) : typeof steps[at] === 'object';
    if (transaction && inside && groups.at(-1)?.transaction) groups.at(-1)!.end++;
    else groups.push({ start: at, end: at + 1, transaction: inside });
  }
  return groups;
}

export function listSteps(steps: readonly MigrationStep[], start: number, end = steps.length): string {
  return bulleted(steps.slice(start, end).map((step, at) => `${start + at + 1}. ${describeStep(step)}`)) || ' none';
}

export function wayOut(name: string, direction: Run['direction']): string {
  return (
    `To go on from there, run "athanor migrate ${direction} --resume". If you finish or undo it by hand, ` +
    `record that with "athanor migrate resolve ${name}" and --applied, --pending or --steps <done>.`
  );
}

export async function runMigration(
  run: Run,
  database: Database,
  history: History,
  report: (event: MigrationEvent) => void,
): Promise<void> {
  const { direction, steps, row } = run;
  const { name } = row;
  const { connection, query, tools } = database;
  const groups = groupsOf(run, database);
  const atomic = row.stepsDone === 0 && groups.length <= 1 && groups.every((group) => group.transaction);
  const progress = (stepsDone: number): Partial<HistoryRow> => ({
    stepsDone,
    stepsChecksum: stepsDone > 0 ? stepsChecksum(steps, stepsDone) : null,
    error: null,
  });
  const finish = (): Promise<void> =>
    direction === 'down'
      ? history.remove(name)
      : history.change(name, { ...progress(0), state: 'applied', checksum: row.checksum, finishedAt: new Date() });

  report({ kind: 'started', name, direction });
  // This is committed first, so that a process that is killed leaves word of what it was doing.
  const begun = { state: direction === 'up' ? 'applying' : 'reverting', atomic, ...progress(row.stepsDone) } as const;
  if (run.isNew) await history.add({ ...row, ...begun });
  else await history.change(name, begun);

  for (const group of groups) {
    const { start, end } = group;
    const own = steps.slice(start, end);
    let at = start;
    async function work(): Promise<void> {
      // After a write, the engine refuses a statement that would commit by itself, so a function cannot end the transaction.
      if (group.transaction && !tools.transactionalDdl) await history.change(name, progress(start));
      for (; at < end; at++) {
        const step = steps[at];
        report({ kind: 'step', name, step: at + 1, of: steps.length, text: describeStep(step) });
        if (typeof step === 'function') await step(connection);
        else if (typeof step === 'object') await runRebuild(database, step);
        else {
          if (!group.transaction) await tools.beforeRetry?.(query, step);
          await query(step);
        }
      }
      if (!group.transaction && connection.inTransaction)
        throw new Error('The step began a transaction, and did not end it.');
      await (end === steps.length ? finish() : history.change(name, progress(end)));
    }
    try {
      if (!group.transaction) await work();
      else await (own.some(dropsTable) ? withKeysSuspended(database, work) : connection.transaction(work));
    } catch (cause) {
      const lost = cause instanceof ConnectionError;
      const refused = at < end && typeof steps[at] === 'string' && cause instanceof DatabaseError && !group.transaction;
      const clean = !lost && (refused || group.transaction);
      const reason = messageOf(cause);
      try {
        await connection.rollback();
        if (!clean || start > 0)
          await history.change(name, {
            error: `Step ${Math.min(at + 1, end)}: ${reason}`.replaceAll('\0', '').toWellFormed(),
          });
        else await (direction === 'up' ? history.remove(name) : history.change(name, { state: 'applied' }));
      } catch {
        // The row still says that the run began, which is what status reports.
      }
      const place =
        at < end
          ? `at step ${at + 1} of ${steps.length} (${describeStep(steps[at])})`
          : `after step ${end} of ${steps.length}`;
      let state = 'Nothing of it was applied.';
      if (lost) state = 'The connection was lost. Run "athanor migrate status" to see where it stands.';
      else if (!clean || start > 0) {
        const doubt = 'may have been done, in whole or in part';
        state = `Applied, and not undone:${listSteps(steps, 0, start)}\nNot applied:${listSteps(steps, start)}\n${clean ? '' : `Step ${start + 1} ${doubt}.\n`}${wayOut(name, direction)}`;
      }
      throw new MigrationError(
        'MIGRATION_FAILED',
        `${direction === 'up' ? 'Applying' : 'Reverting'} ${name} failed ${place}: ${reason}\n${state}`,
        { cause },
      );
    }
  }
  if (groups.length === 0) await finish();
  report({ kind: 'finished', name, direction });
}
