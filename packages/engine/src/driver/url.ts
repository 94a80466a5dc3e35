/** Database URLs as people type them. No message here repeats any part of a URL, since any part may be its password. */
import { ArgumentError, describeValue } from '@athanor/compiler';

export interface HostAddress {
  /** A name, an address without brackets, or the path of a Unix socket. */
  readonly host?: string;
  readonly port?: number;
}

export interface DatabaseUrl {
  readonly scheme: string;
  readonly user?: string;
  readonly password?: string;
  /** At least one, though it may be empty. */
  readonly hosts: readonly HostAddress[];
  readonly database?: string;
  readonly parameters: Readonly<Record<string, string>>;
}

const HOST = String.raw`(?:\[[\da-f:.]+(?:%[\w.%-]+)?\]|[^\s@/?#:,[\]]*)(?::\d*)?`;
const PARAMETER = String.raw`\w[\w.-]*(?:=[^&]*)?`;
const AFTER_USER = new RegExp(
  `^(${HOST}(?:,${HOST})*)(?:/([^@?#]*))?(?:\\?((?:${PARAMETER})?(?:&(?:${PARAMETER})?)*))?$`,
  'i',
);

export function invalidUrl(problem: string): ArgumentError {
  return new ArgumentError('INVALID_URL', `The database URL ${problem}.`);
}

/** Takes off the whitespace and quotes that come along from an environment file or a shell. */
export function tidyUrl(text: unknown): string {
  if (typeof text !== 'string') throw invalidUrl(`must be a string, but got ${describeValue(text)}`);
  const tidy = text
    .trim()
    .replace(/^(["'`])([^]*)\1$/, '$2')
    .trim();
  if (tidy === '') throw invalidUrl('is empty. See that its environment variable is set');
  return tidy;
}

/** In lower case, and without a driver's name such as `+psycopg`. */
export function schemeOf(url: string): string | undefined {
  return /^([a-z][a-z\d]*)(?:\+\w+)?:/i.exec(url)?.[1].toLowerCase();
}

/** A `%` that begins no escape stands for itself. */
export function unescapeUrl(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

export function portOf(text: string | undefined): number | undefined {
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw invalidUrl('has a port that is not a number from 1 to 65535');
}

export function parametersOf(query: string): Record<string, string> {
  const pairs = query
    .split('&')
    .flatMap((pair) => (pair ? [/^([^=]*)=?([^]*)$/.exec(pair)!.slice(1).map(unescapeUrl)] : []));
  return Object.fromEntries(pairs) as Record<string, string>;
}

function addressOf(text: string): HostAddress {
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::(\d*))?$/.exec(text)!;
  return { host: unescapeUrl(bracketed ?? plain) || undefined, port: portOf(port) };
}

export function parseUrl(text: unknown, schemes: readonly string[]): DatabaseUrl {
  const url = tidyUrl(text);
  const scheme = schemeOf(url);
  const form = `${schemes[0]}://user:password@host:port/database`;
  const start = url.indexOf(':') + 3;
  if (!scheme || !schemes.includes(scheme) || !url.startsWith('//', start - 2))
    throw invalidUrl(`must begin with ${schemes.map((name) => `${name}://`).join(' or ')}, as in ${form}`);
  const body = url.slice(start);
  // A password may hold an unescaped @, / or ?, so the user's part ends at the first place that leaves a valid rest.
  for (const at of [-1, ...Array.from(body.matchAll(/@/g), ({ index }) => index)]) {
    const [, hosts, database = '', query = ''] = AFTER_USER.exec(body.slice(at + 1)) ?? [];
    if (hosts === undefined) continue;
    const [, user, password = ''] = /^([^:]*)(?::([^]*))?$/.exec(body.slice(0, Math.max(at, 0)))!;
    return {
      scheme,
      user: unescapeUrl(user) || undefined,
      password: unescapeUrl(password) || undefined,
      hosts: hosts.split(',').map(addressOf),
      database: unescapeUrl(database) || undefined,
      parameters: parametersOf(query),
    };
  }
  throw invalidUrl(`is not of the form ${form}. Write an IPv6 address in brackets, and escape odd characters with %`);
}
