import { sqlTokens } from '@athanor/engine';
import type { Database } from '../database';
import type { MigrationStep } from '../files/format';
import type { History } from './history';
import { dropsTable, rebuildSyntax } from './rebuild';
import { groupsOf, type Run } from './steps';

/** The semicolon must not fall into a comment at the end. */
function withSemicolon(statement: string): string {
  const text = statement.trim();
  const last = sqlTokens(text).at(-1);
  return last?.kind === 'symbol' && last.value === ';' ? text : `${text}${last?.end === text.length ? '' : '\n'};`;
}

function terminator({ tools: { batchSeparator } }: Database): (statement: string) => string {
  return (statement) => withSemicolon(statement) + (batchSeparator ? `\n${batchSeparator}` : '');
}

async function linesOf(step: MigrationStep, database: Database): Promise<string[]> {
  const terminated = terminator(database);
  if (typeof step === 'string') return [terminated(step)];
  if (typeof step === 'function') return ['-- A function runs here. It cannot be printed.'];
  const { attached } = await rebuildSyntax(database).inspect(database.query, {
    schema: step.schema,
    name: step.rebuild,
  });
  const triggers = [...attached].filter(([name]) => name.startsWith('trigger ')).map(([, statement]) => statement);
  return [
    ...step.sql.map(terminated),
    '-- These are the triggers that the table has now. Add any that it gains earlier in this script, and any undeclared index.',
    ...triggers.map(terminated),
  ];
}

/** The SQL of these runs, with what keeps the history, for a person to review or to run by other means. */
export async function scriptOf(runs: readonly Run[], database: Database, history: History): Promise<string> {
  const { dialect, tools, query } = database;
  const terminated = terminator(database);
  const sections = runs.length > 0 ? (await history.creation()).map(terminated) : [];
  for (const run of runs) {
    const { direction, steps, row, isNew } = run;
    const lines = [`-- ${row.name.replace(/\s/g, ' ')} (${direction})`];
    const record = steps.slice(row.stepsDone).some((step) => typeof step === 'function')
      ? ['-- The history is left as it is, since this script does not do all that the migration does.']
      : [
          ...(isNew ? [] : [history.removalSql(row.name)]),
          ...(direction === 'up'
            ? [history.additionSql({ ...row, state: 'applied', stepsDone: 0, stepsChecksum: null, error: null })]
            : []),
        ].map(terminated);
    const groups = groupsOf(run, database);
    for (const { start, end, transaction } of groups) {
      const own = steps.slice(start, end);
      const rebuild = transaction && own.some(dropsTable) ? tools.rebuild : undefined;
      lines.push(...[...(rebuild?.suspend ?? []), ...(transaction ? dialect.begin({}) : [])].map(terminated));
      for (const step of own) lines.push(...(await linesOf(step, database)));
      if (rebuild) lines.push('-- This must list no new row.', terminated(rebuild.violations));
      if (end === steps.length) lines.push(...record);
      lines.push(...[...(transaction ? ['COMMIT'] : []), ...((await rebuild?.restore(query)) ?? [])].map(terminated));
    }
    sections.push([...lines, ...(groups.length === 0 ? record : [])].join('\n'));
  }
  return sections.map((section) => `${section}\n`).join('\n');
}
