/** Lints made-up files with the project's configuration, to show that the order of folders and their owners are enforced. */
import { execFileSync } from 'node:child_process';
import { ROOT } from '../build/layout';

const LATER = /may import only the folders before it/;
const UNLISTED = /Add this file's folder to FOLDER_ORDER/;

const REFUSED: [file: string, code: string, message: RegExp][] = [
  ['dialect-sqlite/src/types/a.ts', "export { syntax } from '../sql/syntax';", LATER],
  ['dialect-mysql/src/sql/render/a.ts', "export { createDriver } from '../../driver';", LATER],
  ['migrate/src/diff/a.ts', "import type { Run } from '../run/steps'; export type A = Run;", LATER],
  ['migrate/src/diff/a.ts', "export type A = import('../run/steps').Run;", /Use `import type`/],
  ['session/src/state/a.ts', "export { flush } from '../flush/flush';", LATER],
  ['engine/src/pool/a.ts', "export { planExecution } from '../execution/plan';", LATER],
  ['core/src/statements/a.ts', "export { stateOf } from '../instance/state';", LATER],
  [
    'session/src/sync/a.ts',
    'export const a = (state: { key: number }): number => (state.key = 1);',
    /Only .*lifecycle/,
  ],
  [
    'session/src/sync/a.ts',
    'export const a = (one: { using(): void }): void => one.using();',
    /through transaction.gate/,
  ],
  ['migrate/src/unlisted/a.ts', 'export const a = 1;', UNLISTED],
];

const ALLOWED: [file: string, code: string][] = [
  ['dialect-sqlite/src/sql/a.ts', "export { codecs } from '../types/codecs';"],
  ['dialect-sqlite/src/sql/a.ts', "export { syntax } from './syntax';"],
  ['dialect-sqlite/src/a.ts', "export { tryLock } from './alter/lock';"],
];

// ESLint imports its configuration as an ES module, which jest cannot do in its own process.
const LINT = `
  import { ESLint } from 'eslint';
  const eslint = new ESLint();
  const found = {};
  for (const [file, code] of JSON.parse(process.argv[1])) {
    const [{ messages }] = await eslint.lintText(code, { filePath: 'packages/' + file });
    found[file + code] = messages.map(({ message }) => message);
  }
  console.log(JSON.stringify(found));`;

let messages: Record<string, string[]>;

beforeAll(() => {
  const args = ['--input-type=module', '--eval', LINT, JSON.stringify([...REFUSED, ...ALLOWED])];
  messages = JSON.parse(execFileSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' }));
});

test.each(REFUSED)('%s may not hold: %s', (file, code, message) => {
  expect(messages[file + code]).toEqual([expect.stringMatching(message)]);
});

test.each(ALLOWED)('%s may hold: %s', (file, code) => {
  expect(messages[file + code]).toEqual([]);
});
