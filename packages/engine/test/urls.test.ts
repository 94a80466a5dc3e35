import { inspect } from 'node:util';
import fc from 'fast-check';
import { loadDriver, parseUrl } from '@athanor/engine';
import { createEngine, type Dialect } from 'athanor';
import { dialectFromUrl } from 'athanor/url';
import { mysqlSettings } from '../../dialect-mysql/src/driver/settings';
import { postgresSettings } from '../../dialect-postgres/src/driver/settings';
import { sqliteSettings } from '../../dialect-sqlite/src/driver/settings';
import { failureOf } from '../../testing/src/conformance/harness';

const parse = (url: string) => parseUrl(url, ['postgres']);

test.each([
  [
    'postgres://ada:p%40ss%2Fword@db:5433/shop',
    { user: 'ada', password: 'p@ss/word', hosts: [{ host: 'db', port: 5433 }], database: 'shop' },
  ],
  ['postgres://ada:p@ss/w#r?d@db/shop', { password: 'p@ss/w#r?d', hosts: [{ host: 'db' }], database: 'shop' }],
  ['postgres://ada:123/456@db/shop', { password: '123/456', hosts: [{ host: 'db' }] }],
  ['postgres://ada:100%@db/my%20shop', { password: '100%', database: 'my shop' }],
  [
    'postgres://ada@corp:a+b:c@db/shop?application_name=a@b',
    { user: 'ada@corp', password: 'a+b:c', parameters: { application_name: 'a@b' } },
  ],
  ['postgres://[::1]:5433/shop', { hosts: [{ host: '::1', port: 5433 }] }],
  ['postgres://%2Frun%2Fdb/shop', { hosts: [{ host: '/run/db' }] }],
  [
    'postgres://a:1,b:2/shop',
    {
      hosts: [
        { host: 'a', port: 1 },
        { host: 'b', port: 2 },
      ],
    },
  ],
  [' "postgres://db/shop" \r\n', { hosts: [{ host: 'db' }], database: 'shop' }],
  ["'Postgres+psycopg://db/shop?'", { scheme: 'postgres', database: 'shop' }],
])('%s is read as it was meant', (url, expected) => {
  expect(parse(url)).toMatchObject(expected);
});

test('any escaped user and password come back exactly', () => {
  const text = fc.string({ unit: 'grapheme', minLength: 1 });
  const roundTrips = fc.property(text, text, (user, password) => {
    const url = `postgres://${encodeURIComponent(user)}:${encodeURIComponent(password)}@db/shop`;
    expect(parse(url)).toMatchObject({ user, password, hosts: [{ host: 'db' }] });
  });
  fc.assert(roundTrips, { seed: 1, numRuns: 300 });
});

test.each([
  'postgres://ada:hunter2/shop',
  'postgres://ada:hunter2@db:99999/shop',
  'postgres://ada:hunter2@::1/shop',
  'postgres:/ada:hunter2@db',
  'hunter2://ada:hunter2@db',
  'ada:hunter2@db/shop',
  'DATABASE_URL=postgres://ada:hunter2@db',
  'postgres://ada:hunter2@db?sslmode=hunter2',
  'postgres://ada:hunter2@db?sslmod=require',
  'mysql://ada:hunter2@db?ssl-mode=hunter2',
  'mysql://ada:hunter2@db:x/shop',
  'sqlite:shop.db?key=hunter2',
  '""',
])('%s is refused without showing its password', async (url) => {
  const error = await failureOf(() => dialectFromUrl(url));
  expect(error.code).toBe('INVALID_URL');
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
});

test('an engine can be printed without its password', () => {
  for (const scheme of ['postgres', 'mysql']) {
    const engine = createEngine(dialectFromUrl(`${scheme}://ada:hunter2@db/shop`));
    expect(inspect([engine, engine.dialect], { depth: 9, showHidden: true })).not.toContain('hunter2');
  }
});

test('the scheme chooses the dialect', () => {
  const urls = ['postgres://db', 'postgresql://db', 'mysql://db', ' "mariadb://db"', 'sqlite::memory:', 'file:shop.db'];
  expect(urls.map((url) => dialectFromUrl(url).name)).toEqual([
    'PostgreSQL',
    'PostgreSQL',
    'MySQL',
    'MariaDB',
    'SQLite',
    'SQLite',
  ]);
  expect(() => dialectFromUrl(undefined)).toThrow('undefined');
  expect(() => createEngine('postgres://db' as unknown as Dialect)).toThrow('dialectFromUrl');
  expect(() => sqliteSettings('postgres://db/shop', {})).toThrow('another database');
});

test('PG variables fill in what the URL leaves out', () => {
  const env = {
    PGHOST: 'a,b',
    PGPORT: '1,2',
    PGUSER: 'u',
    PGPASSWORD: 'p',
    PGDATABASE: 'd',
    PGSSLMODE: 'require',
    PGCONNECT_TIMEOUT: '3',
  };
  expect(postgresSettings(undefined, {}, env)).toMatchObject({
    hosts: [
      { host: 'a', port: 1 },
      { host: 'b', port: 2 },
    ],
    client: { user: 'u', password: 'p', database: 'd', connectionTimeoutMillis: 3000 },
    tls: { mode: 'require' },
  });
  expect(postgresSettings('postgres://ada@db:9/shop?sslmode=disable&application_name=x', {}, env)).toMatchObject({
    hosts: [{ host: 'db', port: 9 }],
    client: { user: 'ada', password: 'p', database: 'shop', application_name: 'x' },
    tls: { mode: 'disable' },
  });
  expect(postgresSettings('postgres:///shop?host=/run/db&pgbouncer=true', {}, {})).toMatchObject({
    hosts: [{ host: '/run/db' }],
    pooler: true,
    maxStatements: 0,
  });
});

test("MySQL's parameters are read in each of their spellings, and others reach the driver", () => {
  for (const name of ['ssl-mode', 'sslMode', 'ssl_mode'])
    expect(mysqlSettings(`mysql://db?${name}=VERIFY_IDENTITY`, {}).tls).toMatchObject({ mode: 'verifyFull' });
  expect(
    mysqlSettings('mysql://db?socket=/run/db.sock&connectTimeout=5&ssl={"minVersion":"TLSv1.3"}', {}),
  ).toMatchObject({
    hosts: [{ host: '/run/db.sock' }],
    client: { connectTimeout: 5, ssl: { minVersion: 'TLSv1.3' } },
  });
});

test.each([
  ['shop.db', 'shop.db'],
  ['sqlite:shop.db', 'shop.db'],
  ['sqlite://./shop.db', './shop.db'],
  ['sqlite:///var/my%20shop.db', '/var/my shop.db'],
  ['file:///C:/shop.db?mode=ro', 'C:/shop.db'],
  ['C:\\shop.db', 'C:\\shop.db'],
  ['sqlite:///:memory:', ':memory:'],
])('SQLite opens %s as %s', (given, path) => {
  expect(sqliteSettings(given, {}).path).toBe(path);
});

test('a missing driver gives its install command', () => {
  const missing = Object.assign(new Error("Cannot find module 'pg'"), { code: 'MODULE_NOT_FOUND' });
  expect(() =>
    loadDriver('pg', () => {
      throw missing;
    }),
  ).toThrow('npm install pg');
});
