/** Names and values as SQL text. The definition of a type needs both. */
import { quoteWith, standardLiteral, type Located } from '@athanor/compiler';

/** A name as casts and the catalog functions read it. */
export function qualifiedName({ schema, name }: Located): string {
  return (schema === undefined ? [name] : [schema, name]).map((part) => quoteWith('"', part)).join('.');
}

export function literal(value: unknown): string {
  if (Buffer.isBuffer(value)) return `decode('${value.toString('hex')}', 'hex')`;
  if (typeof value === 'number' && !Number.isFinite(value)) return `'${value}'::float8`;
  if (typeof value !== 'string' || !value.includes('\\')) return standardLiteral(value);
  // This form reads the same whatever standard_conforming_strings is.
  return `E${standardLiteral(value.replaceAll('\\', '\\\\'))}`;
}
