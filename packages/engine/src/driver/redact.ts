/** Takes values out of a database's message. */
import type { DriverRequest } from './dialect';

const QUOTED = /(?<!\w)(["'`])((?:(?!\1)[^])*)\1(?!\w)/g;
const ELEMENT = /"([^"]*)"|[^",[\]{}]+/g;
const OPENING_QUOTE = /(?<!\w)["'`]/;
/** Shorter values are too likely to be a part of the message's own words. */
const SHORTEST_SOUGHT = 3;
/** A private-use character, which stands for a piece of the message that is set aside. */
const MARK = '\uE000';

function textsOf(params: readonly unknown[]): string[] {
  return params.flat().flatMap((value) => {
    if (value === null || typeof value === 'boolean') return [];
    if (ArrayBuffer.isView(value)) return [];
    const text = String(value);
    // A list or a batch may travel as one array or JSON value.
    return /^[[{]/.test(text)
      ? [text, ...Array.from(text.matchAll(ELEMENT), ([whole, quoted]) => quoted ?? whole)]
      : [text];
  });
}

function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/**
 * Blanks each value, and then keeps a quoted piece only if the SQL has it too and no value does. A value may hold quotes
 * itself and have been cut short, so everything from the first other quote to the last is blanked.
 */
export function redact(message: string, { sql, params }: DriverRequest): string {
  const values = textsOf(params);
  const inSql = (piece: string): boolean =>
    piece !== '' && new RegExp(`(?<![\\w$])${escapeRegExp(piece)}(?![\\w$])`, 'i').test(sql);
  const isSql = (piece: string): boolean =>
    (inSql(piece) || (/^[\w$.]+$/.test(piece) && inSql(piece.split('.').at(-1)!))) &&
    !values.some((value) => value.includes(piece));
  const kept: string[] = [];
  let text = message.replaceAll(MARK, '');
  for (const value of values) {
    if (value.length < SHORTEST_SOUGHT || !text.includes(value)) continue;
    text = text.replace(new RegExp(`(?<!\\w)${escapeRegExp(value)}(?!\\w)`, 'g'), '…');
  }
  text = text.replace(QUOTED, (whole, _mark, piece: string) => (isSql(piece) ? (kept.push(whole), MARK) : whole));

  const start = text.search(OPENING_QUOTE);
  if (start >= 0) {
    const last = Math.max(...['"', "'", '`'].map((mark) => text.lastIndexOf(mark)));
    const end = last > start ? last + 1 : text.length;
    const marksIn = (piece: string): number => piece.split(MARK).length - 1;
    kept.splice(marksIn(text.slice(0, start)), marksIn(text.slice(start, end)));
    text = `${text.slice(0, start)}${text[start]}…${text[start]}${text.slice(end)}`;
  }
  return text.replaceAll(MARK, () => kept.shift()!);
}
