/** The one place where a file that a user saved becomes text. */
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { MigrationError } from '../errors';

function unreadable(path: string, problem: string): MigrationError {
  return new MigrationError('UNREADABLE_FILE', `${path} ${problem}. Save it as UTF-8.`);
}

function decoded(bytes: Buffer, path: string): string {
  const mark = bytes.subarray(0, 4).toString('hex');
  if (mark === 'fffe0000' || mark === '0000feff') throw unreadable(path, 'is in UTF-32');
  // Without a mark, UTF-16 shows by the zero beside its first character.
  const encoding = /^(?:fffe|(?!00)..00)/.test(mark) ? 'utf-16le' : /^(?:feff|00)/.test(mark) ? 'utf-16be' : undefined;
  if (encoding) {
    try {
      return new TextDecoder(encoding, { fatal: true }).decode(bytes);
    } catch {
      throw unreadable(path, 'begins as UTF-16, but does not go on so');
    }
  }
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  const lines = bytes.toString('latin1').split('\n');
  const line = lines.findIndex((text) => text.includes('\0') || !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  throw unreadable(path, `is not UTF-8 in line ${line}, and its code page cannot be told`);
}

/** A file's text, from UTF-8 or UTF-16, with no byte-order mark, and with every line ended by a line feed. */
export function readText(path: string): string {
  return decoded(readFileSync(path), path)
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n|\r/g, '\n');
}
