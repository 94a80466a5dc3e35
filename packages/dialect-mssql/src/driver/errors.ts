import type { ErrorFacts, ErrorKind } from '@athanor/engine';

interface DriverError {
  readonly number?: number;
  readonly code?: string;
  /** The severity. */
  readonly class?: number;
  readonly message?: string;
  readonly errors?: readonly DriverError[];
}

const NUMBERS: readonly [ErrorKind, number[]][] = [
  ['unique', [2601, 2627]],
  ['foreignKey', [547]],
  ['notNull', [515]],
  ['deadlock', [1205]],
  // A snapshot's update conflict, and those of memory-optimized tables.
  ['serialization', [3960, 41302, 41305, 41325]],
  ['lockUnavailable', [1222]],
  ['data', [220, 232, 241, 242, 244, 245, 248, 2628, 8114, 8115, 8134, 8152, 8169, 13609]],
  ['readOnly', [3906]],
  // A killed session, a shutdown, and Azure's moves of a database.
  ['disconnect', [596, 6005, 40197, 40613]],
];
const KINDS = new Map(NUMBERS.flatMap(([kind, numbers]) => numbers.map((number) => [number, kind] as const)));
const LOST = ['ESOCKET', 'ECLOSE', 'ETIMEOUT', 'EINSTLOOKUP', 'ECONNRESET', 'EPIPE'];
/** From this severity on, the server closes the connection. */
const FATAL = 20;

const REMEDIES: Readonly<Record<number, string>> = {
  468: 'Give both sides one collation with collate().',
  1785: "Give one of the foreign keys onDelete and onUpdate 'no action'.",
  8102: 'An identity key cannot change on SQL Server. Insert a new row, or declare the key { generated: false }.',
};

function kindOf({ number, code, class: severity = 0, message = '' }: DriverError): ErrorKind {
  if (code === 'ECANCEL') return 'cancelled';
  if (severity >= FATAL || LOST.includes(code ?? '')) return 'disconnect';
  if (number === 547 && /^[^"]*\bCHECK\b/.test(message)) return 'check';
  return KINDS.get(number ?? 0) ?? 'other';
}

export function classify(error: unknown): ErrorFacts {
  // Several errors arrive as one that has no number. The first is the cause, unless a later one ended the connection.
  const all = (error as DriverError).errors ?? [error as DriverError];
  const cause = all.find((one) => kindOf(one) === 'disconnect') ?? all[0] ?? {};
  const { number, code, message = '' } = cause;
  const kind = kindOf(cause);
  const facts = { kind, driverCode: number ?? code, remedy: REMEDIES[number ?? 0] };
  const named = (pattern: RegExp): string | undefined => pattern.exec(message)?.[1];
  switch (kind) {
    case 'unique':
      return {
        ...facts,
        constraint: named(/(?:constraint|unique index) '(.+?)'\./),
        table: named(/object '[^.]*\.(.+?)'(?:\.| with)/),
      };
    case 'foreignKey':
      return { ...facts, constraint: named(/constraint "(.+?)"\./) };
    case 'check':
      return { ...facts, constraint: named(/constraint "(.+?)"\./), table: named(/table "[^.]*\.(.+?)"/) };
    case 'notNull':
      return {
        ...facts,
        table: named(/table '[^.]*\.[^.]*\.(.+?)';/),
        columns: /column '(.+?)', table/.exec(message)?.slice(1),
      };
    default:
      return facts;
  }
}
