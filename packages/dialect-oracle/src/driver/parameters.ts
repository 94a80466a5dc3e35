/** From a request's values to the driver's binds, by name and with their types and sizes spelled out. */
import { invalidStatement } from '@athanor/compiler';
import type { DriverRequest } from '@athanor/engine';
import { isLong } from '../types/limits';
import { literal } from '../sql/syntax';
import type { BindDefinition, OracleDb } from './oracledb';

const OUTPUTS = / INTO (:r1_\w+(?:, :r\d+_\w+)*)(?:\s*\/\*[^]*\*\/|\s+--.*)?\s*$/;
const QUOTED_OR_PLACEHOLDER = /'[^']*'|"[^"]*"|--.*|\/\*[^]*?\*\/|:p(\d+)\b/g;

/** The one type that can carry all of a placeholder's values. Sizes are in bytes. */
function definitionOf(values: readonly unknown[], db: OracleDb): BindDefinition {
  const sample = values.find((value) => value !== null) ?? '';
  if (typeof sample === 'number' || typeof sample === 'bigint') {
    const isWhole = values.every((value) => typeof value !== 'number' || Number.isSafeInteger(value));
    return { type: isWhole ? db.DB_TYPE_NUMBER : db.DB_TYPE_BINARY_DOUBLE };
  }
  const isText = typeof sample === 'string';
  if (!isText && !Buffer.isBuffer(sample))
    throw invalidStatement('A value for Oracle must be encoded as a string, a number, a bigint or a Buffer.');
  if (values.some(isLong)) return { type: isText ? db.DB_TYPE_CLOB : db.DB_TYPE_BLOB };
  const maxSize = values.reduce<number>((most, value) => Math.max(most, Buffer.byteLength((value ?? '') as string)), 1);
  return { type: isText ? db.DB_TYPE_VARCHAR : db.DB_TYPE_RAW, maxSize };
}

/** The placeholders of RETURNING INTO. A number comes back as text, since the driver would make a double of it. */
export function outputsOf({ sql, readsOnly }: DriverRequest, db: OracleDb): Record<string, BindDefinition> {
  const types = {
    text: db.DB_TYPE_VARCHAR,
    raw: db.DB_TYPE_RAW,
    double: db.DB_TYPE_BINARY_DOUBLE,
    clob: db.DB_TYPE_CLOB,
    blob: db.DB_TYPE_BLOB,
  };
  const list = (!readsOnly && OUTPUTS.exec(sql)?.[1]) || '';
  const entries = Array.from(list.matchAll(/r\d+_(text|raw|double|clob|blob)(\d*)/g), ([name, type, size]) => [
    name,
    { dir: db.BIND_OUT, type: types[type as keyof typeof types], maxSize: size ? Number(size) : undefined },
  ]);
  return Object.fromEntries(entries) as Record<string, BindDefinition>;
}

/** A definition takes no parameters, so CREATE TABLE AS has its values written into it. */
export function singleBinds(
  { sql, params }: DriverRequest,
  db: OracleDb,
): { sql: string; binds: Record<string, object> } {
  const binds: Record<string, object> = {};
  if (params.length > 0 && /^\s*CREATE\s+TABLE\b/i.test(sql)) {
    const inline = (whole: string, position?: string): string =>
      position ? literal(params[Number(position) - 1]) : whole;
    return { sql: sql.replace(QUOTED_OR_PLACEHOLDER, inline), binds };
  }
  params.forEach((val, index) => (binds[`p${index + 1}`] = { type: definitionOf([val], db).type, val }));
  return { sql, binds };
}

export function batchBinds(
  { params, runs = 1 }: DriverRequest,
  db: OracleDb,
): { rows: object[]; definitions: Record<string, BindDefinition> } {
  const width = params.length / runs;
  if (!Number.isInteger(width)) throw invalidStatement('Each row of a batch must have the same number of parameters.');
  const rows = Array.from({ length: runs }, (): Record<string, unknown> => ({}));
  const definitions: Record<string, BindDefinition> = {};
  for (let index = 0; index < width; index++) {
    const name = `p${index + 1}`;
    definitions[name] = definitionOf(
      rows.map((row, at) => (row[name] = params[at * width + index])),
      db,
    );
  }
  return { rows, definitions };
}
