/** From a path or a URL, and the options, to what a connection needs. */
import { checkOptions, checkWholeNumber, describeValue, invalidOption, isPlainObject } from '@athanor/compiler';
import { checkDuration, checkFlag, invalidUrl, parametersOf, schemeOf, tidyUrl, unescapeUrl } from '@athanor/engine';
import { SQLITE_OPTIONS, type SqliteOptions } from './options';

export const MEMORY = ':memory:';
const SQLITE_SCHEMES = ['sqlite', 'sqlite3', 'file'];

export interface SqliteSettings {
  readonly path: string;
  readonly readOnly: boolean;
  readonly busyTimeout: number;
  readonly maxStatements: number;
  readonly attach: readonly (readonly [schema: string, path: string])[];
  readonly pragmas: readonly (readonly [name: string, value: string])[];
}

function entriesOf<T>(name: string, record: Readonly<Record<string, T>> = {}): [string, T][] {
  if (isPlainObject(record)) return Object.entries(record);
  throw invalidOption(`${name} must be an object, but got ${describeValue(record)}.`);
}

/** What follows `sqlite://`, `sqlite:` or `file:` is the path, so a third slash makes it absolute. */
function locate(given: string): { path: string; mode?: string } {
  const text = tidyUrl(given);
  const scheme = schemeOf(text);
  if (!scheme || !SQLITE_SCHEMES.includes(scheme)) {
    if (scheme && /^[\w+]+:\/\//.test(text))
      throw invalidUrl('is that of another database. sqlite() takes a path, or a sqlite: or file: URL');
    return { path: text };
  }
  const [, path, query = ''] = /^[^:]*:(?:\/\/)?([^?]*)(?:\?([^]*))?$/.exec(text)!;
  const { mode, ...others } = parametersOf(query);
  if (Object.keys(others).length > 0 || (mode !== undefined && !['ro', 'rwc', 'memory'].includes(mode)))
    throw invalidUrl('of SQLite takes only the parameter mode, as ro, rwc or memory. Use the options for the rest');
  const inMemory = mode === 'memory' || /^\/?(?::memory:)?$/.test(path);
  return { path: inMemory ? MEMORY : unescapeUrl(path).replace(/^\/(?=[a-z]:\/)/i, ''), mode };
}

function checkCallbacks({ functions, aggregates }: SqliteOptions): void {
  for (const [name, definition] of entriesOf('functions', functions)) {
    if (typeof definition === 'function') continue;
    checkOptions(`The function "${name}"`, definition, ['call', 'deterministic']);
    if (typeof definition.call !== 'function') throw invalidOption(`The function "${name}" needs call, a function.`);
  }
  for (const [name, definition] of entriesOf('aggregates', aggregates)) {
    checkOptions(`The aggregate "${name}"`, definition, ['start', 'step', 'result']);
    if (typeof definition.start !== 'function' || typeof definition.step !== 'function')
      throw invalidOption(`The aggregate "${name}" needs start and step, both functions.`);
  }
}

export function sqliteSettings(given: string, options: SqliteOptions): SqliteSettings {
  if (typeof given !== 'string' || given.trim() === '') {
    const got = typeof given === 'string' ? 'an empty one' : describeValue(given);
    throw invalidOption(`sqlite() takes the path of a file, but got ${got}. For a database in memory, pass nothing.`);
  }
  checkOptions('sqlite()', options, SQLITE_OPTIONS);
  checkFlag('readOnly', options.readOnly);
  checkCallbacks(options);
  const { path, mode } = locate(given);
  const readOnly = options.readOnly ?? mode === 'ro';
  const attach = entriesOf('attach', options.attach);
  for (const [schema, file] of attach) {
    if (!/^\w+$/.test(schema) || typeof file !== 'string' || file === '')
      throw invalidOption(`The attached database "${schema}" needs a plain name, and a path as its value.`);
  }
  const defaults = { foreign_keys: 'ON', ...(!readOnly && { journal_mode: 'WAL' }), synchronous: 'FULL' };
  const own = entriesOf('pragmas', options.pragmas);
  // The user's come first, since some, such as page_size, have no effect once the file is in WAL mode.
  const all = [
    ...own,
    ...Object.entries(defaults).filter(([name]) => !own.some(([other]) => other.toLowerCase() === name)),
  ];
  const pragmas = all.map(([name, value]): [string, string] => {
    if (name.toLowerCase() === 'busy_timeout')
      throw invalidOption('The pragma busy_timeout would block the event loop. Use the option busyTimeout.');
    if (/^(?:\w+\.)?\w+$/.test(name) && /^-?\w+$/.test(String(value)) && value !== undefined)
      return [name, String(value)];
    throw invalidOption(`The pragma "${name}" needs a plain name, and a word or number as its value.`);
  });
  return {
    path,
    readOnly,
    attach,
    pragmas,
    busyTimeout: checkDuration('busyTimeout', options.busyTimeout ?? 10_000, 0),
    maxStatements: checkWholeNumber('maxPreparedStatements', options.maxPreparedStatements ?? 200, 0),
  };
}
