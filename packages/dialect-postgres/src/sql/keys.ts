/** What the catalog knows about generated keys. */
import { quoteWith, schemaOf, sql, type Executable, type SqlDialect, type TableColumn } from '@athanor/compiler';

/**
 * Gives a row if the column is numbered by a sequence that only ever goes up: an identity, or a default of nothing but
 * `nextval`. Takes the table's qualified name and the column's name.
 */
export const ASCENDING_KEY_SQL = `
  SELECT 1
  FROM pg_attribute a
  LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
  JOIN pg_sequence s ON s.seqrelid = to_regclass(CASE
    WHEN a.attidentity <> '' THEN pg_get_serial_sequence($1, $2)
    ELSE replace(substring(pg_get_expr(d.adbin, d.adrelid) FROM '^nextval[(]''(.*)''::regclass[)]$'), '''''', '''') END)
  WHERE a.attrelid = to_regclass($1) AND a.attname = $2 AND s.seqincrement > 0 AND NOT s.seqcycle`;

/** A table's name as the catalog functions read it. */
export function nameInSchema(schema: string | undefined, name: string): string {
  return (schema === undefined ? '' : `${quoteWith('"', schema)}.`) + quoteWith('"', name);
}

export function drawKeys(this: SqlDialect, { table, name }: TableColumn, count: number): Executable {
  const qualified = nameInSchema(schemaOf(table, this), table.name);
  return sql`SELECT nextval(pg_get_serial_sequence(${qualified}, ${name})) FROM generate_series(1, ${count})`;
}
