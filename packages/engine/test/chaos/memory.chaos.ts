/** Streams that would need several times the heap if they kept their rows. */
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { startMariaDb, startPostgres } from 'athanor/testing';

const ROOT = join(__dirname, '../../../..');
const ROWS = 5_000_000;
/** Tracked entities take longer, so all of them are streamed only on request. */
const ENTITIES = process.env.ATHANOR_FULL_STREAMS ? ROWS : 500_000;

const folder = mkdtempSync(join(tmpdir(), 'athanor-stream-'));
const program = join(folder, 'stream-rows.js');

jest.setTimeout(900_000);
beforeAll(() => {
  buildSync({
    entryPoints: [join(__dirname, 'stream-rows.ts')],
    outfile: program,
    tsconfig: join(ROOT, 'tsconfig.base.json'),
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
  });
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

test.each([
  ['SQLite', undefined],
  ['PostgreSQL', startPostgres],
  ['MariaDB', startMariaDb],
])('%s streams rows and entities within a heap of 128 MB, and the process then ends', async (name, start) => {
  await using server = await start?.();
  for (const [form, rows] of Object.entries({ plain: ROWS, entities: ENTITIES })) {
    const args = ['--max-old-space-size=128', program, server?.url ?? 'sqlite::memory:', String(rows / 1000), form];
    const env = { ...process.env, NODE_PATH: join(ROOT, 'node_modules') };
    const { stdout } = await promisify(execFile)(process.execPath, args, { env, timeout: 280_000 });
    const figures = JSON.parse(stdout) as { heapMegabytes: number };
    expect(figures).toMatchObject({ rows, total: (rows * (rows - 1)) / 2 });
    expect(figures.heapMegabytes).toBeLessThan(128);
    process.stdout.write(`${name}, ${form}: ${stdout}`);
  }
});
