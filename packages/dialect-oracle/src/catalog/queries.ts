/** The catalog queries. Defaults, conditions and definitions are LONGs, which no query may sort, group or unite. */
import { sql, type Executable } from '@athanor/compiler';
import { CURRENT_SCHEMA } from '../sql/names';

const QUERIES = {
  tables: `SELECT t.owner, t.table_name AS tab, t.partitioned, t.temporary AS temp, t.iot_type, c.comments AS note
    FROM all_tables t LEFT JOIN all_tab_comments c ON c.owner = t.owner AND c.table_name = t.table_name
    WHERE t.owner @ AND t.nested = 'NO' AND t.secondary = 'N' AND t.dropped = 'NO' AND t.iot_name IS NULL
      AND NOT EXISTS (SELECT 1 FROM all_mviews m WHERE m.owner = t.owner AND m.mview_name = t.table_name)
      AND NOT EXISTS (SELECT 1 FROM all_mview_logs l WHERE l.log_owner = t.owner AND l.log_table = t.table_name)
    ORDER BY t.owner, t.table_name`,
  views: `SELECT v.owner, v.view_name AS tab, v.text AS body, c.comments AS note
    FROM all_views v LEFT JOIN all_tab_comments c ON c.owner = v.owner AND c.table_name = v.view_name
    WHERE v.owner @ ORDER BY v.owner, v.view_name`,
  materialized: `SELECT m.owner, m.mview_name AS tab, m.query AS body FROM all_mviews m WHERE m.owner @ ORDER BY m.owner, m.mview_name`,
  columns: `SELECT c.owner, c.table_name AS tab, c.column_name AS name, c.data_type, c.data_type_owner, c.data_length,
      c.data_precision, c.data_scale, c.char_length, c.char_used, c.nullable, c.data_default, c.default_on_null,
      c.virtual_column, c.hidden_column, c.collation AS collated, m.comments AS note
    FROM all_tab_cols c
    LEFT JOIN all_col_comments m ON m.owner = c.owner AND m.table_name = c.table_name AND m.column_name = c.column_name
    WHERE c.owner @ AND c.user_generated = 'YES' ORDER BY c.column_id, c.internal_column_id`,
  identities: `SELECT i.owner, i.table_name AS tab, i.column_name AS name, i.generation_type, i.identity_options
    FROM all_tab_identity_cols i WHERE i.owner @`,
  keys: `SELECT k.owner, k.table_name AS tab, k.constraint_name AS name, k.constraint_type AS kind, k.delete_rule,
      k."DEFERRABLE" AS can_defer, k."DEFERRED" AS defers, k.index_name, c.column_name AS col,
      r.owner AS target_owner, r.table_name AS target, r.column_name AS target_col
    FROM all_constraints k
    JOIN all_cons_columns c ON c.owner = k.owner AND c.constraint_name = k.constraint_name
    LEFT JOIN all_cons_columns r ON r.owner = k.r_owner AND r.constraint_name = k.r_constraint_name AND r.position = c.position
    WHERE k.owner @ AND k.constraint_type IN ('P', 'U', 'R') AND k.status = 'ENABLED' ORDER BY k.constraint_name, c.position`,
  checks: `SELECT k.owner, k.table_name AS tab, k.constraint_name AS name, k.search_condition AS body
    FROM all_constraints k WHERE k.owner @ AND k.constraint_type = 'C' AND k.status = 'ENABLED' ORDER BY k.constraint_name`,
  indexes: `SELECT i.table_owner AS owner, i.table_name AS tab, i.index_name AS name, i.index_type, i.uniqueness, i.status,
      c.column_name AS col, c.descend, e.column_expression AS body
    FROM all_indexes i
    JOIN all_ind_columns c ON c.index_owner = i.owner AND c.index_name = i.index_name
    LEFT JOIN all_ind_expressions e
      ON e.index_owner = c.index_owner AND e.index_name = c.index_name AND e.column_position = c.column_position
    WHERE i.table_owner @ AND i.index_type <> 'LOB' ORDER BY i.index_name, c.column_position`,
  sequences: `SELECT s.sequence_owner AS owner, s.sequence_name AS name, s.min_value, s.max_value, s.increment_by, s.cycle_flag,
      s.cache_size FROM all_sequences s WHERE s.sequence_owner @ AND s.sequence_name NOT LIKE 'ISEQ$$%' ORDER BY s.sequence_name`,
};

export type QueryName = keyof typeof QUERIES;

export const SCHEMAS = `SELECT u.username AS name, ${CURRENT_SCHEMA} AS own FROM all_users u
  WHERE u.oracle_maintained = 'N' OR u.username = ${CURRENT_SCHEMA} ORDER BY u.username`;

/** The `@` in a query stands for the test of its schemas, which are named as the catalog has them. */
export function catalogQuery(name: QueryName, owners: readonly string[]): Executable {
  const [before, after] = QUERIES[name].split('@').map((text) => sql.raw(text));
  return sql`${before} IN ${owners} ${after}`;
}
