/** Shows that `athanor/dialect` is enough for a whole dialect, by building one outside the checkout. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { PACKAGES } from '../../../scripts/build/layout';
import { installPacked } from './package/packed';
import { UserProject } from './package/user-project';

interface JestReport {
  numPassedTests: number;
  testResults: { message: string }[];
}

const ROOTS = [join(__dirname, 'package/third-party'), join(PACKAGES, 'dialect-sqlite/src')];

/** A module and all that it imports: from the third party's folder or, failing that, from the SQLite dialect. */
function gather(name: string, sources: Record<string, string> = {}): Record<string, string> {
  const [root, file] = ROOTS.flatMap((root) => [
    [root, `${name}.ts`],
    [root, `${name}/index.ts`],
  ]).find((parts) => existsSync(join(...parts)))!;
  if (file in sources) return sources;
  const folder = posix.dirname(file);
  const kit = `'./${posix.relative(folder, 'kit')}'`;
  sources[file] = readFileSync(join(root, file), 'utf8').replace(/'@athanor\/\w+'/g, kit);
  for (const [, imported] of sources[file].matchAll(/from '(\..*)'/g)) gather(posix.join(folder, imported), sources);
  return sources;
}

const directory = mkdtempSync(join(tmpdir(), 'athanor-third-party-'));
afterAll(() => rmSync(directory, { recursive: true }));

test('a dialect made of public exports, under a new name, passes the packed conformance suite', () => {
  const project = new UserProject(directory);
  installPacked(directory, 'better-sqlite3', '@types/better-sqlite3', '@types/node');
  const options = { target: 'es2023', types: ['node'], skipLibCheck: true, declaration: false };
  const folder = project.compile(require.resolve('typescript/bin/tsc'), gather('elsewhere'), options);

  const config = JSON.stringify({ testMatch: [`**/${folder}/elsewhere.js`], transform: {}, testTimeout: 120_000 });
  const jest = [require.resolve('jest/bin/jest'), '--config', config, '--json', '--outputFile=report.json'];
  spawnSync(process.execPath, jest, { cwd: directory, stdio: 'ignore' });
  const report = JSON.parse(readFileSync(join(directory, 'report.json'), 'utf8')) as JestReport;
  expect(report.testResults.map(({ message }) => message).join('')).toBe('');
  expect(report.numPassedTests).toBeGreaterThan(200);
}, 600_000);
