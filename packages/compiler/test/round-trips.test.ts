import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { mysqlOnly, portable, postgresOnly, sqliteOnly } from './round-trips/cases';
import type { Report } from './round-trips/run';
import { databaseUrl } from '../../testing/test/support/databases';

const ZONES = { 'America/Los_Angeles': -8, UTC: 0, 'Pacific/Auckland': 13 };

async function runIn(zone: string, kind: string, url: string): Promise<Report> {
  const args = [
    '--import',
    pathToFileURL(require.resolve('tsx')).href,
    join(__dirname, 'round-trips/run.ts'),
    kind,
    url,
  ];
  const options = { cwd: join(__dirname, '../../..'), env: { ...process.env, TZ: zone } };
  return JSON.parse((await promisify(execFile)(process.execPath, args, options)).stdout);
}

describe.each([
  { kind: 'sqlite', url: ':memory:', own: sqliteOnly },
  { kind: 'postgres', url: databaseUrl('postgres'), own: postgresOnly },
  { kind: 'mysql', url: databaseUrl('mysql'), own: mysqlOnly },
])('$kind', ({ kind, url, own }) => {
  (url ? test : test.skip)(
    'every type is the same after a single insert, a batch insert and a batch update, in three time zones',
    async () => {
      const digests = new Set<string>();
      for (const [zone, offset] of Object.entries(ZONES)) {
        const { digest, ...report } = await runIn(zone, kind, url!);
        expect(report.failures).toEqual([]);
        expect(report).toMatchObject({ offset, passed: Object.keys({ ...portable, ...own }) });
        digests.add(digest);
      }
      // A value that is moved on its way in and moved back on its way out would show only here.
      expect(digests.size).toBe(1);
    },
    300_000,
  );
});
