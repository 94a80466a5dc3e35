import { AthanorError } from '@athanor/compiler';
import type { DriverRequest, ErrorFacts, ErrorKind } from './dialect';
import { formatQuery, shorten } from './format-query';
import { redact } from './redact';

/** The database or its driver refused a statement. `cause` is the driver's own error, which may hold bound values. */
export class DatabaseError extends AthanorError {
  override name = 'DatabaseError';
  /** The database's own code, such as `23505` or `1062`. */
  readonly driverCode: string | number | undefined;
  /** The table concerned, where the database names it. */
  readonly table: string | undefined;
  /** The constraint that was violated, where the database names it. */
  readonly constraint: string | undefined;
  /** The names in the database of the columns concerned, where it gives them. */
  readonly columns: readonly string[] | undefined;

  constructor(
    code: string,
    message: string,
    facts: ErrorFacts,
    cause: unknown,
    /** The statement that failed, without its values. */
    readonly sql?: string,
  ) {
    super(code, message, { cause });
    this.driverCode = facts.driverCode;
    this.table = facts.table;
    this.constraint = facts.constraint;
    this.columns = facts.columns;
  }
}

/** Another row has the same primary key or unique value. */
export class UniqueViolation extends DatabaseError {
  override name = 'UniqueViolation';
}

/** A row refers to one that does not exist, or is still referred to. */
export class ForeignKeyViolation extends DatabaseError {
  override name = 'ForeignKeyViolation';
}

/** A column that needs a value was left NULL. */
export class NotNullViolation extends DatabaseError {
  override name = 'NotNullViolation';
}

/** A check constraint refused a row. */
export class CheckViolation extends DatabaseError {
  override name = 'CheckViolation';
}

/** A row conflicts with another under an exclusion constraint. */
export class ExclusionViolation extends DatabaseError {
  override name = 'ExclusionViolation';
}

/** The database could not store, convert or compute a value: it is too long, out of range, malformed, or divides by zero. */
export class DataError extends DatabaseError {
  override name = 'DataError';
}

/** A write was sent to a read-only transaction or database. */
export class ReadOnlyError extends DatabaseError {
  override name = 'ReadOnlyError';
}

/** The server stopped the statement, by a limit of its own or at someone else's request. */
export class QueryCancelledError extends DatabaseError {
  override name = 'QueryCancelledError';
}

/** The database ended this transaction to break a deadlock. It can be run again. */
export class DeadlockError extends DatabaseError {
  override name = 'DeadlockError';
}

/** The transaction could not be ordered with concurrent ones. It can be run again. */
export class SerializationFailure extends DatabaseError {
  override name = 'SerializationFailure';
}

/** A lock was held by someone else for longer than the statement would wait. */
export class LockUnavailableError extends DatabaseError {
  override name = 'LockUnavailableError';
}

/** The database could not be reached, or the connection to it broke. */
export class ConnectionError extends DatabaseError {
  override name = 'ConnectionError';
}

/**
 * The connection broke while the database was committing, so the work may or may not be stored. It is not a
 * `ConnectionError`, because it is not safe to run again: look in the database first.
 */
export class OutcomeUnknownError extends DatabaseError {
  override name = 'OutcomeUnknownError';
}

/** A call ran for longer than its `timeout`, or a statement for longer than `statementTimeout`, and was stopped. */
export class QueryTimeoutError extends AthanorError {
  override name = 'QueryTimeoutError';

  constructor(milliseconds: number) {
    super('QUERY_TIMEOUT', `The query was stopped by its timeout of ${milliseconds} ms.`);
  }
}

/** No connection became free in time. The message says who holds them. */
export class PoolTimeoutError extends AthanorError {
  override name = 'PoolTimeoutError';

  constructor(message: string) {
    super('POOL_TIMEOUT', message);
  }
}

/** `one()` found no row. */
export class NoResultError extends AthanorError {
  override name = 'NoResultError';

  constructor() {
    super('NO_RESULT', 'one() found no row. Use first() where there may be none.');
  }
}

/** `one()` found more than one row. */
export class MultipleResultsError extends AthanorError {
  override name = 'MultipleResultsError';

  constructor(count: number) {
    super('MULTIPLE_RESULTS', `one() found ${count} rows. Narrow the filter, or use first() or all().`);
  }
}

/** Something failed earlier in this transaction, and nothing more can be done until it is rolled back. */
export class PendingRollbackError extends AthanorError {
  override name = 'PendingRollbackError';

  constructor(cause: unknown) {
    const reason = cause instanceof Error ? `${cause.name}: ${cause.message}` : String(cause);
    super('PENDING_ROLLBACK', `The transaction failed earlier. Call rollback() to go on. It failed with ${reason}`, {
      cause,
    });
  }
}

/** A call was made at a time when it cannot work, such as on something that is closed. */
export function invalidState(message: string): AthanorError {
  return new AthanorError('INVALID_STATE', message);
}

// A summary replaces the driver's message where that would show the values.
const KINDS: Record<ErrorKind, readonly [typeof DatabaseError, code: string, summary?: string]> = {
  unique: [UniqueViolation, 'UNIQUE_VIOLATION', 'Another row already has this unique value'],
  foreignKey: [ForeignKeyViolation, 'FOREIGN_KEY_VIOLATION', 'A foreign key would refer to a row that does not exist'],
  notNull: [NotNullViolation, 'NOT_NULL_VIOLATION', 'A column that needs a value was left NULL'],
  check: [CheckViolation, 'CHECK_VIOLATION', 'A check constraint refused the row'],
  exclusion: [ExclusionViolation, 'EXCLUSION_VIOLATION', 'The row conflicts with another'],
  data: [DataError, 'DATA_ERROR'],
  readOnly: [ReadOnlyError, 'READ_ONLY'],
  cancelled: [QueryCancelledError, 'QUERY_CANCELLED'],
  deadlock: [DeadlockError, 'DEADLOCK'],
  serialization: [SerializationFailure, 'SERIALIZATION_FAILURE'],
  lockUnavailable: [LockUnavailableError, 'LOCK_UNAVAILABLE'],
  disconnect: [ConnectionError, 'CONNECTION_FAILED'],
  other: [DatabaseError, 'DATABASE_ERROR'],
};

function messageOf(cause: unknown, facts: ErrorFacts): string {
  // An AggregateError, as from a name with several addresses, has no message of its own.
  const { message, errors } = (cause ?? {}) as Partial<AggregateError>;
  return message || (errors?.[0] as Error | undefined)?.message || String(facts.driverCode ?? cause);
}

export function databaseError(
  cause: unknown,
  facts: ErrorFacts,
  request?: DriverRequest,
  showValues = false,
): DatabaseError {
  const [Kind, code, summary] = KINDS[facts.kind];
  const place = [
    facts.table && `table ${facts.table}`,
    facts.columns?.length && `column ${facts.columns.join(', ')}`,
    facts.constraint && `constraint ${facts.constraint}`,
  ].filter(Boolean);
  const said = messageOf(cause, facts);
  // A failure of a value may quote one that was stored or loaded in bulk, and not only one that was bound.
  const hides = !showValues && request && (request.params.length > 0 || facts.kind === 'data');
  const lines = [
    summary && `${summary}${place.length ? ` (${place.join('; ')})` : ''}.`,
    (!summary || showValues) && (hides ? redact(said, request) : said),
    facts.remedy,
    request && `SQL: ${showValues ? formatQuery({ sql: request.sql, params: request.params }) : shorten(request.sql)}`,
  ];
  return new Kind(code, lines.filter(Boolean).join('\n'), facts, cause, request?.sql);
}

export function outcomeUnknown(cause: unknown, facts: ErrorFacts, { sql }: DriverRequest): OutcomeUnknownError {
  const message =
    'Commit outcome unknown: the connection was lost before the database answered, so the work may or may not be ' +
    `stored. Look in the database before running it again.\nSQL: ${shorten(sql)}`;
  return new OutcomeUnknownError('OUTCOME_UNKNOWN', message, facts, cause, sql);
}
