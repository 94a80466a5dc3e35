import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { invalidOption } from '@athanor/compiler';
import { MigrationError } from '../errors';
import { readText } from './read-text';
import { escaped, stringLiteral } from '../text/typescript';
import { kebabCase } from '../text/names';
import type { Migration, MigrationStep } from './format';

export interface MigrationFile {
  /** The file's name without its extension. */
  readonly name: string;
  readonly path: string;
  readonly checksum: string;
}

/** Checksums are stored in users' databases, so this must never change. The prefix leaves room for another beside it. */
export function checksumOf(text: string): string {
  return `sha256:${createHash('sha256').update(text.replace(/\n+$/, '')).digest('hex')}`;
}

const numberOf = (name: string): bigint => BigInt(/^\d*/.exec(name)![0]);

/** By the numbers that the names begin with, so that 10 follows 9. */
export function compareNames(a: string, b: string): number {
  return Math.sign(Number(numberOf(a) - numberOf(b))) || Number(a > b) - Number(a < b);
}

/** The files whose names begin with a digit. Others are left for migrations to import. */
export function migrationFiles(folder: string): MigrationFile[] {
  const files = new Map<string, MigrationFile>();
  for (const entry of existsSync(folder) ? readdirSync(folder) : []) {
    const [, stem, extension] = /^(\d.*)(?<!\.d|\.test|\.spec)\.([cm]?[jt]s|sql)$/is.exec(entry) ?? [];
    if (stem === undefined) continue;
    const [name, path] = [stem.normalize('NFC'), join(folder, entry)];
    const invalid = (problem: string): MigrationError => new MigrationError('INVALID_MIGRATION', `${path} ${problem}.`);
    if (extension.toLowerCase() === 'sql')
      throw invalid('would never run. Put its statements in the up list of a .ts file');
    if (files.has(name)) throw invalid(`has the same name as ${files.get(name)!.path}. Keep one`);
    files.set(name, { name, path, checksum: checksumOf(readText(path)) });
  }
  return [...files.values()].sort((a, b) => compareNames(a.name, b.name));
}

function sqlLiteral(text: string, indent: string): string {
  if (!text.includes('\n') && !(text.includes("'") && text.includes('"'))) return stringLiteral(text);
  // Lines are indented only between SQL's tokens, never within its strings and names.
  const indented = text.replace(/'[^']*'|"[^"]*"|`[^`]*`|\n/g, (piece) => (piece === '\n' ? `\n${indent}` : piece));
  const body = indented.replace(/(?!\n)[\\\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]/gu, escaped).replace(/`|\$\{/g, '\\$&');
  return `\`${body}\``;
}

function listSource(items: readonly string[], indent: string): string {
  return items.length === 0 ? '[]' : `[\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}]`;
}

function stepSource(step: MigrationStep): string {
  if (typeof step !== 'object') return sqlLiteral(step as string, '    ');
  const lines = [
    `rebuild: ${stringLiteral(step.rebuild)}`,
    ...(step.schema === undefined ? [] : [`schema: ${stringLiteral(step.schema)}`]),
    `columns: [${step.columns.map(stringLiteral).join(', ')}]`,
    `sql: ${listSource(
      step.sql.map((text) => sqlLiteral(text, '        ')),
      '      ',
    )}`,
  ];
  return `{\n${lines.map((line) => `      ${line},\n`).join('')}    }`;
}

/** The file needs nothing from Athanor at run time, so it outlives any change of its API. */
function migrationSource({ format, dialect, transaction, losses = {}, up, down = [] }: Migration): string {
  const lost = Object.entries(losses).filter(([, list]) => list.length > 0);
  const lines = [
    `format: ${format}`,
    dialect && `dialect: ${stringLiteral(dialect)}`,
    transaction === false && 'transaction: false',
    lost.length > 0 &&
      `losses: {\n${lost.map(([key, list]) => `    ${key}: ${listSource(list.map(stringLiteral), '    ')},\n`).join('')}  }`,
    `up: ${listSource(up.map(stepSource), '  ')}`,
    `down: ${listSource(down.map(stepSource), '  ')}`,
  ];
  const body = lines
    .filter(Boolean)
    .map((line) => `  ${line},\n`)
    .join('');
  return `import type { Migration } from 'athanor/migrate';\n\nexport default {\n${body}} satisfies Migration;\n`;
}

/** Saves it under the time in UTC, or under the next number where a file already has that or a later one. */
export function writeMigration(folder: string, title: string, migration: Migration): MigrationFile {
  if (typeof title !== 'string' || !/[\p{L}\p{Nd}]/u.test(title))
    throw invalidOption("A migration needs a name, such as 'add orders'.");
  const time = BigInt(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  const last = numberOf(migrationFiles(folder).at(-1)?.name ?? '');
  const name = `${time > last ? time : last + 1n}_${kebabCase(title).replaceAll('-', '_')}`;
  const [path, text] = [join(folder, `${name}.ts`), migrationSource(migration)];
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, text, { flag: 'wx' });
  return { name, path, checksum: checksumOf(text) };
}
