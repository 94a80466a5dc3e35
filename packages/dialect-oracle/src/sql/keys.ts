/** Keys that are drawn before an insert, for a table that may not use RETURNING. */
import { Expr, locate, sql, type DdlDialect, type Executable, type TableColumn } from '@athanor/compiler';
import { ownerSql, storedName } from './names';

/** The sequence of an identity has a name that only the catalog knows. An ALWAYS identity would refuse the keys. */
export function keySequence(this: DdlDialect, { table, name, defaultExpression }: TableColumn): Executable | undefined {
  if (defaultExpression) return undefined;
  const place = locate(table, this);
  return sql`SELECT '"' || owner || '"."' || sequence_name || '"' FROM all_tab_identity_cols
    WHERE owner = ${sql.raw(ownerSql(place.schema))} AND table_name = ${storedName(place.name)}
    AND column_name = ${storedName(name)} AND generation_type <> 'ALWAYS'`;
}

export function drawKeys({ defaultExpression }: TableColumn, count: number, sequence?: string): Executable {
  const key = defaultExpression ? new Expr(defaultExpression) : sql.raw(sequence ? `${sequence}.NEXTVAL` : 'NULL');
  return sql`SELECT ${key} FROM DUAL CONNECT BY LEVEL <= ${count}`;
}
