/** Longer text and bytes are LOBs. */
export const MAX_VARCHAR_BYTES = 4000;
export const MAX_RAW_BYTES = 2000;
/** The most that VARCHAR2 holds on a server with extended strings. */
export const MAX_EXTENDED_BYTES = 32_767;
/** The significant digits of a NUMBER. */
export const MAX_DIGITS = 38;
/** The members of one IN list. */
export const MAX_LIST = 1000;

/** Whether an encoded value can reach the server only as a LOB. */
export function isLong(value: unknown): boolean {
  if (typeof value !== 'string') return ArrayBuffer.isView(value) && value.byteLength > MAX_RAW_BYTES;
  return value.length * 3 > MAX_VARCHAR_BYTES && Buffer.byteLength(value) > MAX_VARCHAR_BYTES;
}
