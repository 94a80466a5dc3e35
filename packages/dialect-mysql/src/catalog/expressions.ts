import { nameSql, type DdlDialect } from '@athanor/compiler';
import { ConnectionError, DatabaseError, type CatalogQuery, type ExpressionPair } from '@athanor/engine';

const NOW = /^\(*(?:current_timestamp|now|localtimestamp)(?:\(\d?\))?\)*$/i;
const CONSTANT =
  /^\(*(?:-?[\d.]+(?:e[+-]?\d+)?|true|false|[xb]?'(?:[^']|'')*'|0x[\da-f]+|CONVERT\(X'[\da-f]*' USING \w+\))\)*$/i;

/** The server stores an expression parsed. The note that EXPLAIN leaves has it printed as the catalog prints it. */
async function printed(
  query: CatalogQuery,
  expression: string,
  from: string,
  explain: string,
): Promise<string | undefined> {
  await query(`${explain} SELECT ${expression} AS e${from}`);
  const note = (await query('SHOW WARNINGS')).find(({ Code }) => Number(Code) === 1003);
  return note && String(note.Message);
}

export async function sameExpression(query: CatalogQuery, pair: ExpressionPair, dialect: DdlDialect): Promise<boolean> {
  const { live, declared, table, type } = pair;
  // The server gives the function the precision of its column.
  if (type !== undefined && NOW.test(live) && NOW.test(declared)) return true;
  try {
    if (type !== undefined && CONSTANT.test(live) && CONSTANT.test(declared)) {
      const stored = /^(?:datetime|timestamp)/i.test(type)
        ? 'DATETIME(6)'
        : /^time/i.test(type)
          ? 'TIME(6)'
          : /^(?:\w*int|bool|bit|dec)/i.test(type)
            ? 'DECIMAL(65, 30)'
            : /^(?:double|float)/i.test(type)
              ? 'DOUBLE'
              : 'BINARY';
      const [{ same }] = await query(`SELECT CAST(${live} AS ${stored}) = CAST(${declared} AS ${stored}) AS same`);
      return Number(same) === 1;
    }
    // Two rows keep the columns from being taken for constants.
    const row = `SELECT ${(table?.columns ?? []).map(({ name }) => `NULL AS ${nameSql(name, dialect)}`).join(', ')}`;
    const from = table ? ` FROM (${row} UNION ALL ${row}) AS own` : '';
    const explain = dialect.syntax.names.includes('mariadb') ? 'EXPLAIN EXTENDED' : 'EXPLAIN';
    const first = await printed(query, live, from, explain);
    return first !== undefined && first === (await printed(query, declared, from, explain));
  } catch (error) {
    // One of them names what does not exist, or not yet.
    if (error instanceof DatabaseError && !(error instanceof ConnectionError)) return false;
    throw error;
  }
}
