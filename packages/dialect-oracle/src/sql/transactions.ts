import { UnsupportedError } from '@athanor/compiler';
import type { SavepointSyntax, TransactionOptions, TwoPhaseSyntax } from '@athanor/engine';

export const IMPLICIT_COMMITS =
  /^(?:alter\b(?!\s+(?:session|system)\b)|(?:create|drop|truncate|rename|comment|grant|revoke|analyze|audit|noaudit|purge|flashback)\b)/i;

export const BEGINS_TRANSACTION = /^set\s+transaction\b/i;

function wantsSnapshot({ isolation }: TransactionOptions): boolean {
  return isolation === 'repeatable read' || isolation === 'serializable';
}

/** A level that Oracle lacks gives way to the next stronger one. A read-only transaction always sees one snapshot. */
export function begin(options: TransactionOptions): string[] {
  if (options.readOnly) return ['SET TRANSACTION READ ONLY'];
  if (!options.isolation) return ['SET TRANSACTION READ WRITE'];
  return [`SET TRANSACTION ISOLATION LEVEL ${wantsSnapshot(options) ? 'SERIALIZABLE' : 'READ COMMITTED'}`];
}

export const savepoints: SavepointSyntax = {
  create: (name) => `SAVEPOINT ${name}`,
  rollBackTo: (name) => `ROLLBACK TO SAVEPOINT ${name}`,
};

/** Marks Athanor's transactions among those of other programs: "ATHA" in ASCII. */
export const FORMAT_ID = 0x41_54_48_41;

/** Two-phase commit has no SQL. These stand for it in logs, and the connection turns each into a call of the driver. */
export const TWO_PHASE_STEP = /^TPC (BEGIN|PREPARE|COMMIT|ROLLBACK) '([\w.:-]+)'$/;

export const twoPhase: TwoPhaseSyntax = {
  begin(id, options) {
    if (!options.readOnly && !wantsSnapshot(options)) return [`TPC BEGIN '${id}'`];
    throw new UnsupportedError('Oracle', 'a two-phase transaction that is read-only, or stricter than read committed');
  },
  prepare: (id) => [`TPC PREPARE '${id}'`],
  abort: (id) => [`TPC ROLLBACK '${id}'`],
  commitPrepared: (id) => `TPC COMMIT '${id}'`,
  rollBackPrepared: (id) => `TPC ROLLBACK '${id}'`,
  list: `SELECT UTL_RAW.CAST_TO_VARCHAR2(globalid) FROM dba_pending_transactions WHERE formatid = ${FORMAT_ID}`,
};
