/** Functions and aggregates that are written in JavaScript. */
import type BetterSqlite3 from 'better-sqlite3';
import type { SqliteOptions } from './options';

/** An integer that a number can hold becomes one. */
export function narrow(stored: unknown): unknown {
  return typeof stored === 'bigint' && Number.isSafeInteger(Number(stored)) ? Number(stored) : stored;
}

/** The driver would store every number as a float, and refuses booleans. */
function stored(value: unknown): unknown {
  return typeof value === 'boolean' || Number.isSafeInteger(value) ? BigInt(value as number | boolean) : value;
}

export function defineFunctions(
  database: BetterSqlite3.Database,
  { functions = {}, aggregates = {} }: SqliteOptions,
): void {
  const exact = { varargs: true, safeIntegers: true };
  for (const [name, definition] of Object.entries(functions)) {
    const { call, deterministic = false } = typeof definition === 'function' ? { call: definition } : definition;
    database.function(name, { ...exact, deterministic }, (...args) => stored(call(...(args.map(narrow) as never[]))));
  }
  for (const [name, { start, step, result }] of Object.entries(aggregates)) {
    database.aggregate<unknown>(name, {
      ...exact,
      start,
      step: (total, ...args: unknown[]) => step(total as never, ...(args.map(narrow) as never[])),
      result: (total) => stored(result ? result(total as never) : total),
    });
  }
}
