/** Log lines for statements, short however large the statement is. */

interface Formattable {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly batch?: { readonly number: number; readonly of: number; readonly rows: number };
}

const MAX_SQL = 600;
const MAX_VALUE = 60;
const MAX_PARAMS = 12;

/** Keeps the start and the end of a long text. */
export function shorten(text: string, limit = MAX_SQL): string {
  if (text.length <= limit) return text;
  const head = Math.ceil(limit * 0.7);
  return `${text.slice(0, head)} … (${text.length - limit} characters) … ${text.slice(head - limit)}`;
}

function formatValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(shorten(value, MAX_VALUE));
  return ArrayBuffer.isView(value) ? `<${value.byteLength} bytes>` : shorten(String(value), MAX_VALUE);
}

/** The SQL on one line. */
export function formatSql(sql: string, limit?: number): string {
  return shorten(sql, limit).replace(/\s*\n\s*/g, ' ');
}

export function formatQuery({ sql, params, batch }: Formattable): string {
  const shown = params.slice(0, MAX_PARAMS).map(formatValue);
  if (params.length > MAX_PARAMS) shown.push(`… ${params.length - MAX_PARAMS} more`);
  const notes = [
    batch && `batch ${batch.number} of ${batch.of}, ${batch.rows} row${batch.rows === 1 ? '' : 's'}`,
    params.length > 0 && `[${shown.join(', ')}]`,
  ].filter(Boolean);
  return formatSql(sql) + (notes.length > 0 ? ` -- ${notes.join(' ')}` : '');
}
