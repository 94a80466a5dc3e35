import type { ErrorFacts, ErrorKind } from '@athanor/engine';

// By number, since the driver names some of MariaDB's errors after MySQL's.
const KINDS: Record<number, ErrorKind> = {
  1062: 'unique',
  1586: 'unique',
  1761: 'unique',
  1762: 'unique',
  1216: 'foreignKey',
  1217: 'foreignKey',
  1451: 'foreignKey',
  1452: 'foreignKey',
  1048: 'notNull',
  1364: 'notNull',
  3819: 'check',
  4025: 'check',
  1213: 'deadlock',
  1020: 'serialization',
  1205: 'lockUnavailable',
  3572: 'lockUnavailable',
  1264: 'data',
  1265: 'data',
  1292: 'data',
  1365: 'data',
  1366: 'data',
  1406: 'data',
  1690: 'data',
  3140: 'data',
  1792: 'readOnly',
  1836: 'readOnly',
  1317: 'cancelled',
  1969: 'cancelled',
  3024: 'cancelled',
  // A Galera node that is cut off from its cluster, and a commit whose replication failed.
  1047: 'disconnect',
  1180: 'disconnect',
  1053: 'disconnect',
  1153: 'disconnect',
  1927: 'disconnect',
  2006: 'disconnect',
  2013: 'disconnect',
  4031: 'disconnect',
};

export function classify(error: unknown): ErrorFacts {
  const {
    errno,
    code,
    fatal,
    message = '',
  } = error as { errno?: number; code?: string; fatal?: boolean; message?: string };
  // 1290 is given for any server option that stands in the way.
  const readOnly = errno === 1290 && message.includes('read-only');
  const kind = fatal ? 'disconnect' : readOnly ? 'readOnly' : (KINDS[errno ?? 0] ?? 'other');
  const facts = { kind, driverCode: errno !== undefined && errno > 0 ? errno : code };
  switch (kind) {
    case 'unique':
      return { ...facts, constraint: /for key '(?:[^'.]*\.)?([^']*)'$/.exec(message)?.[1] };
    case 'foreignKey': {
      const [, table, constraint, columns] =
        /`([^`]+)`, CONSTRAINT `([^`]+)` FOREIGN KEY \(`(.+?)`\)/.exec(message) ?? [];
      return { ...facts, table, constraint, columns: columns?.split('`, `') };
    }
    case 'notNull':
      return { ...facts, columns: /'(.+)'/.exec(message)?.slice(1) };
    case 'check':
      return { ...facts, constraint: /constraint [`'](.+?)[`']/i.exec(message)?.[1] };
    default:
      return facts;
  }
}
