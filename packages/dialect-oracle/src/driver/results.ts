/** From the driver's answers to rows in which nothing has been lost. */
import { AthanorError, parseTimestamp } from '@athanor/compiler';
import type { DescribedColumn } from '@athanor/engine';
import { withLeadingZero } from '../types/formats';
import { mappedName } from '../sql/names';
import type { DbType, Lob, Metadata, OracleDb, OutBinds } from './oracledb';

const MINUTE = 60_000;

/** The driver gives a number to each column whose name an earlier one has, which would hide that the name is ambiguous. */
const givenNames = new WeakMap<Metadata, string>();

function typeName({ dbType }: Metadata): string {
  return dbType.name.slice('DB_TYPE_'.length);
}

/** Has numbers and LOBs fetched whole and exact. Each type is named, so that no global setting of the driver applies. */
export function fetchTypes(db: OracleDb): (column: Metadata) => { type: DbType } | undefined {
  return (column) => {
    givenNames.set(column, column.name);
    const name = typeName(column);
    if (['NUMBER', 'CLOB', 'NCLOB', 'JSON'].includes(name)) return { type: db.DB_TYPE_VARCHAR };
    return { type: name === 'BLOB' ? db.DB_TYPE_RAW : column.dbType };
  };
}

/** The driver reads a date with no zone as a time on the process's clock, and so moves one that the clock skipped. */
function wallClock(date: Date, { name }: Metadata): string {
  const offsetBefore = (minutes: number): number => new Date(date.getTime() - minutes * MINUTE).getTimezoneOffset();
  const skipped = offsetBefore(24 * 60) - date.getTimezoneOffset();
  if (skipped > 0 && offsetBefore(skipped) !== date.getTimezoneOffset()) {
    throw new AthanorError(
      'UNREADABLE_VALUE',
      `The column ${name} holds a time at a change of this process's clock, which the driver may have moved. ` +
        'Give the expression a type, select it with TO_CHAR, or run with TZ=UTC.',
    );
  }
  const utc = new Date(0);
  utc.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  utc.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds());
  return utc.toISOString().slice(0, -1);
}

/** Only SQL text gives `Date`s. They become the text that a statement with types would have given. */
export function withTextDates(rows: unknown[][], columns: readonly Metadata[]): unknown[][] {
  columns.forEach((column, index) => {
    const name = typeName(column);
    if (!/^(?:DATE|TIMESTAMP)/.test(name)) return;
    for (const row of rows) {
      const date = row[index] as Date | null;
      if (date !== null) row[index] = name.endsWith('TZ') ? date.toISOString() : wallClock(date, column);
    }
  });
  return rows;
}

/** A number where that is exact, and otherwise a bigint or a string. */
function naturalNumber(stored: unknown): unknown {
  const text = withLeadingZero(String(stored));
  if (/^-?\d+$/.test(text)) return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
  return String(Number(text)) === text ? Number(text) : text;
}

export function describeColumn(column: Metadata): DescribedColumn {
  const [name, type] = [mappedName(givenNames.get(column) ?? column.name), typeName(column)];
  if (type === 'JSON') return { name, decode: (text) => JSON.parse(String(text)) };
  if (/^(?:DATE|TIMESTAMP)/.test(type)) return { name, decode: (text) => parseTimestamp(text as string) ?? text };
  if (type !== 'NUMBER') return { name };
  return { name, decode: (column.scale ?? 0) > 0 ? (text) => withLeadingZero(String(text)) : naturalNumber };
}

/** The rows of RETURNING INTO. `answers` has an entry for each run, in the order of the runs, and each entry a list for each name. */
export async function returnedRows(answers: readonly OutBinds[], names: readonly string[]): Promise<unknown[][]> {
  const rows = answers.flatMap((answer) =>
    answer[names[0]].map((_, at) => names.map((name) => answer[name][at] ?? null)),
  );
  for (const [index, name] of names.entries()) {
    if (!name.endsWith('lob')) continue;
    for (const row of rows) {
      const lob = row[index] as Lob | null;
      if (lob === null) continue;
      row[index] = (await lob.getData()) ?? (name.endsWith('clob') ? '' : Buffer.alloc(0));
      lob.destroy();
    }
  }
  return rows;
}
