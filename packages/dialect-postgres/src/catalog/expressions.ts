import { columnTypeSql, nameSql, type DdlDialect } from '@athanor/compiler';
import { DatabaseError, type CatalogQuery, type ExpressionPair } from '@athanor/engine';

const NOW = /^\(*(?:now\(\)|current_timestamp)\)*$/i;

/**
 * The server stores an expression parsed, and prints it with casts and brackets of its own. EXPLAIN prints both spellings in
 * that way, runs neither, and needs no privilege.
 */
export async function sameExpression(query: CatalogQuery, pair: ExpressionPair, dialect: DdlDialect): Promise<boolean> {
  const { live, declared, table, type } = pair;
  if (NOW.test(live) && NOW.test(declared)) return true;
  const columns = (table?.columns ?? [])
    .filter(({ name }) => `${live} ${declared}`.toLowerCase().includes(name.toLowerCase().split('"')[0]))
    .map((column) => `${nameSql(column.name, dialect)} ${columnTypeSql(column, dialect)}`);
  // Outside a domain's own check, VALUE is an ordinary name.
  const source = table ? columns : [`value ${type ?? 'text'}`];
  const from = source.length > 0 ? ` FROM jsonb_to_record((SELECT '{}'::jsonb)) AS own (${source.join(', ')})` : '';
  const isDefault = type !== undefined && (table !== undefined || !/\bVALUE\b/.test(live));
  const both = [live, declared].map((text) => (isDefault ? `CAST((${text}) AS ${type})` : `(${text})`));
  try {
    const [row] = await query<Record<string, [{ Plan: { Output: string[] } }]>>(
      `EXPLAIN (VERBOSE, FORMAT JSON) SELECT ${both.join(', ')}${from}`,
    );
    const [first, second] = Object.values(row)[0][0].Plan.Output;
    return first === second;
  } catch (error) {
    // One of them names what does not exist, or not yet.
    if (error instanceof DatabaseError && /^(?:42|22|3F|0A)/.test(String(error.driverCode))) return false;
    throw error;
  }
}
