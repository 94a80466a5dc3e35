/** What the first words of SQL text tell about it. */

const LEADING = /^(?:\s+|--[^\n]*|\/\*(?![!M])[^]*?\*\/|\()*/;
const CONTROL =
  /^(?:begin\s*(?:;|$)|begin\s+(?:work|tran|isolation|read|deferred|immediate|exclusive)|start\s+transaction|commit\b|end\b|abort\b|rollback\b(?!\s+(?:\w+\s+)?to\b))/i;
const QUERY = /^(?:select|with|values|table|show|explain|describe)\b/i;
const CHANGES = /\b(?:insert|update|delete|merge|into)\b/i;
const LOCKS = /\b(?:for\s+(?:(?:no\s+key\s+)?update|(?:key\s+)?share)|lock\s+in\s+share)\b/i;

/** The text from its first keyword on. */
export function withoutPreamble(sql: string): string {
  return sql.slice(LEADING.exec(sql)![0].length);
}

/** Whether it begins or ends a transaction. */
export function controlsTransaction(sql: string): boolean {
  return CONTROL.test(withoutPreamble(sql));
}

/** Whether it is a query with no sign of a write. A function that it calls may write all the same. */
export function looksLikeQuery(sql: string): boolean {
  return QUERY.test(withoutPreamble(sql)) && !CHANGES.test(sql.replace(/\bfor\s+(?:no\s+key\s+)?update\b/gi, ''));
}

/** The effect that SQL text appears to have. Whatever does not look like a query counts as a write. */
export function effectOfText(sql: string): 'read' | 'lock' | 'write' {
  if (!looksLikeQuery(sql)) return 'write';
  return LOCKS.test(sql) ? 'lock' : 'read';
}
