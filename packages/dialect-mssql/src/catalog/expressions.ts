/** The server stores expressions reworded: `a IN (1, 2)` comes back as `([a]=(2) OR [a]=(1))`. */
import { columnTypeSql, nameSql, quoteWith, type DdlDialect } from '@athanor/compiler';
import { ConnectionError, DatabaseError, sqlTokens, type CatalogQuery, type ExpressionPair } from '@athanor/engine';
import { BINARY } from '../sql/render/text';

/** Names in standard quotes, which the server takes too, and which shared code can find and rename. */
export function standardQuotes(text: string): string {
  return text.replace(/'(?:[^']|'')*'|\[((?:[^\]]|\]\])*)\]/g, (whole, name?: string) =>
    name === undefined ? whole : quoteWith('"', name.replaceAll(']]', ']')),
  );
}

/** A computed column is declared as a cast to its type, which is no part of its expression. */
export function withoutCast(text: string, type: string): string {
  const [, name, size = '', inner] = /^\(CONVERT\(\[(\w+)\](\([^()]*\))?,([^]*)\)\)$/.exec(text) ?? [];
  if (inner === undefined || name + size !== type.replaceAll(' ', '')) return text;
  let depth = 0;
  // A comma or an early bracket means a style, or more than the one call.
  const isWhole = sqlTokens(inner, true).every(({ kind, value }) => {
    if (kind === 'symbol') depth += Number(value === '(') - Number(value === ')');
    return depth > 0 || (depth === 0 && !(kind === 'symbol' && value === ','));
  });
  return isWhole ? inner : text;
}

function spelling(text: string, defaultSchema: string): string {
  const tokens = sqlTokens(standardQuotes(text)).map(({ kind, value }) =>
    kind === 'string' ? JSON.stringify(value) : value.toLowerCase(),
  );
  return tokens
    .join(' ')
    .replace(`next value for ${defaultSchema.toLowerCase()} . `, 'next value for ')
    .replace(/^(?:\( )+(next value for [^()]*?)(?: \))+$/, '$1');
}

/** Has the server reword both as checks of a temporary table, and compares the results. */
export async function sameExpression(
  query: CatalogQuery,
  { live, declared, table, type }: ExpressionPair,
  dialect: DdlDialect,
): Promise<boolean> {
  // A check cannot draw from a sequence.
  if (/NEXT VALUE FOR/i.test(live)) {
    const [{ own }] = await query<{ own: string }>('SELECT SCHEMA_NAME() AS own');
    return spelling(live, own) === spelling(declared, own);
  }
  const columns = (table?.columns ?? []).map(
    (column) => `${nameSql(column.name, dialect)} ${columnTypeSql(column, dialect)}`,
  );
  const checks = [live, declared].map((text) => (type === undefined ? `CHECK (${text})` : `CHECK ((${text}) IS NULL)`));
  try {
    await query(`CREATE TABLE #athanor_probe (${['[athanor_probe] int', ...columns, ...checks].join(', ')})`);
  } catch (error) {
    // One of them names what does not exist, or not yet.
    if (error instanceof DatabaseError && !(error instanceof ConnectionError)) return false;
    throw error;
  }
  const [{ spellings }] = await query(`SELECT count(DISTINCT definition COLLATE ${BINARY}) AS spellings
    FROM tempdb.sys.check_constraints WHERE parent_object_id = OBJECT_ID(N'tempdb..#athanor_probe')`);
  await query('DROP TABLE #athanor_probe');
  return spellings === 1;
}
