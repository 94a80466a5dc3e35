import type { ErrorFacts, ErrorKind } from '@athanor/engine';
import { mappedName } from '../sql/names';

const NUMBERS: Readonly<Partial<Record<ErrorKind, readonly number[]>>> = {
  unique: [1],
  foreignKey: [2291, 2292],
  notNull: [1400, 1407],
  check: [2290],
  deadlock: [60, 4020],
  // The second is a snapshot that is about as old as a table's definition, which a later one is not.
  serialization: [8177, 1466],
  lockUnavailable: [54, 2049, 4021, 30_006],
  cancelled: [40, 1013],
  readOnly: [1456, 16_000],
  data: [1426, 1438, 1465, 1476, 1489, 1722, 1830, 1839, 1840, 1841, 1843, 1847, 1858, 1861, 12_899, 22_835],
  disconnect: [28, 1012, 1033, 1034, 1089, 1090, 1092, 2396, 3113, 3114, 3135, 12_514, 12_516, 12_520, 12_528, 12_541],
};

const KINDS = new Map(
  Object.entries(NUMBERS).flatMap(([kind, numbers]) => numbers.map((number) => [number, kind as ErrorKind])),
);

/** A closed connection, and the errors of the network layer. */
const LOST = /^NJS-(?:003|5[0-3]\d)$|^E(?:CONN|PIPE|HOST|NET|TIMEDOUT|NOTFOUND)/;
/** It says that a commit failed, and the next line says why. */
const ROLLED_BACK = 2091;

const REMEDIES: Readonly<Record<number, string>> = {
  1400: 'On Oracle, an expression that gives an empty string gives NULL.',
  22_835: `Oracle cannot sort or group by text of more than 4,000 bytes, or look for it in a list.`,
};

export function classify(error: unknown): ErrorFacts {
  const { errorNum, code = '', message = '' } = (error ?? {}) as { errorNum?: number; code?: string; message?: string };
  const driverCode = errorNum || code || undefined;
  if (LOST.test(code)) return { kind: 'disconnect', driverCode };
  if (code === 'NJS-123') return { kind: 'cancelled', driverCode };
  const [, cause, rest] = (errorNum === ROLLED_BACK && /\nORA-(\d+)(.*)/.exec(message)) || [];
  const number = cause ? Number(cause) : (errorNum ?? 0);
  const facts = { kind: KINDS.get(number) ?? 'other', driverCode, remedy: REMEDIES[number] };
  // Messages come in the session's language, so only their brackets are read. Later lines may show values.
  const [line] = (rest ?? message).split('\n');
  if (facts.kind === 'notNull') {
    const [, table, column] = /"([^"]+)"\."([^"]+)"\)/.exec(line) ?? [];
    return table ? { ...facts, table: mappedName(table), columns: [mappedName(column)] } : facts;
  }
  if (!['unique', 'foreignKey', 'check'].includes(facts.kind)) return facts;
  const [, constraint] = /\([^.()]+\.([^()]+)\)/.exec(line) ?? [];
  return { ...facts, constraint: constraint && mappedName(constraint) };
}
