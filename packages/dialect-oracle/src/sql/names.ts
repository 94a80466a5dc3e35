/**
 * Oracle keeps an unquoted name in upper case. A plain lower-case name in a mapping stands for that, so SQL text can name
 * it without quotes. Every other name is kept exactly.
 */
import { quoteWith, UnsupportedError } from '@athanor/compiler';

/** The name as the catalog holds it. */
export function storedName(name: string): string {
  return /^[a-z][a-z\d_$#]*$/.test(name) ? name.toUpperCase() : name;
}

/** The name as a mapping gives it. */
export function mappedName(stored: string): string {
  return /^[A-Z][A-Z\d_$#]*$/.test(stored) ? stored.toLowerCase() : stored;
}

export function quote(name: string): string {
  if (name.includes('"')) throw new UnsupportedError('Oracle', `a double quote in a name, as in ${name}`);
  return `"${storedName(name)}"`;
}

export const CURRENT_SCHEMA = "SYS_CONTEXT('USERENV', 'CURRENT_SCHEMA')";

/** SQL for a schema's name in the catalog. */
export function ownerSql(schema: string | undefined): string {
  return schema === undefined ? CURRENT_SCHEMA : quoteWith("'", storedName(schema));
}
