/** Dates and timestamps cross the driver as text, since its `Date`s are in the process's zone and drop microseconds. */
export const DATE_FORMAT = "'YYYY-MM-DD'";
export const TIMESTAMP_FORMAT = "'YYYY-MM-DD HH24:MI:SS.FF'";

type Around = readonly [before: string, after: string];

const TO_TIMESTAMP: Around = ['TO_TIMESTAMP(', `, ${TIMESTAMP_FORMAT})`];

/** What makes a value of each kind from its encoded text. */
export const FROM_TEXT: Readonly<Record<string, Around | undefined>> = {
  decimal: ['TO_NUMBER(', ')'],
  date: ['TO_DATE(', `, ${DATE_FORMAT})`],
  timestamp: TO_TIMESTAMP,
  preciseTimestamp: TO_TIMESTAMP,
  localTimestamp: TO_TIMESTAMP,
};

const TO_NUMBER: Around = ['TO_NUMBER(', ')'];

/** The same for the kinds that are usually bound as numbers. */
export const NUMBER_FROM_TEXT: Readonly<Record<string, Around | undefined>> = {
  integer: TO_NUMBER,
  bigint: TO_NUMBER,
  boolean: TO_NUMBER,
  interval: TO_NUMBER,
  float: ['TO_BINARY_DOUBLE(', ')'],
};

// The sign keeps a year before Christ from being read as the same year after.
const SIGNED = "'SYYYY-MM-DD HH24:MI:SS.FF9'";
// The cast takes a column with no zone to be in the session's, which is UTC, and leaves any other in its own.
const INSTANT: Around = ['TO_CHAR(SYS_EXTRACT_UTC(CAST(', ` AS TIMESTAMP(9) WITH TIME ZONE)), ${SIGNED})`];
const WALL_CLOCK: Around = ['TO_CHAR(CAST(', ` AS TIMESTAMP(9)), ${SIGNED})`];

/** What gives a value of each kind as text, whichever of Oracle's date types holds it. */
export const TO_TEXT: Readonly<Record<string, Around | undefined>> = {
  date: WALL_CLOCK,
  localTimestamp: WALL_CLOCK,
  timestamp: INSTANT,
  preciseTimestamp: INSTANT,
};

/** The driver and the server both write 0.5 as `.5`. */
export function withLeadingZero(number: string): string {
  return number.replace(/^(-?)\./, '$10.');
}
