/** A database's collation may take for equal two texts that JavaScript tells apart, such as 'a' and 'A'. */
import type { Identity, TableColumn } from '@athanor/compiler';

export function isText({ type }: TableColumn): boolean {
  return type.kind === 'string' || type.kind === 'text';
}

/** Text without its case, accents and trailing spaces. */
export function foldText(text: string): string {
  return text.trimEnd().normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
}

/**
 * Of the keys that a query asked for and seems not to have found, gives those that it may have found under another
 * spelling. Only the database can say, by being asked about each alone.
 */
export function doubtfulKeys(
  asked: ReadonlyMap<Identity | undefined, unknown>,
  found: Iterable<Identity | undefined>,
): (Identity | undefined)[] {
  const answers = new Set(found);
  const missing = [...asked.keys()].filter((key) => !answers.has(key));
  if (missing.length === 0 || [...answers].some((key) => !asked.has(key))) return missing;
  // The lengths inside a composite identity would differ where spaces do.
  const fold = (key: Identity | undefined): string => foldText(String(key).replace(/\d+:|\s/g, ''));
  const folded = new Set([...answers].map(fold));
  return missing.filter((key) => folded.has(fold(key)));
}
