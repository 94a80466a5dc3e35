/** The catalog queries. Each reads the default schema and the others that are asked for. */
import { sql, type Executable } from '@athanor/compiler';
import { COMMENT_PROPERTY } from '../sql/comments';

const commentOn = (kind: number, major: string, minor: string): Executable =>
  sql.raw(`(SELECT CAST(p.value AS nvarchar(max)) FROM sys.extended_properties AS p
    WHERE p.class = ${kind} AND p.major_id = ${major} AND p.minor_id = ${minor} AND p.name = ${COMMENT_PROPERTY})`);

export const SCHEMAS = `SELECT name, SCHEMA_NAME() AS own, CAST(DATABASEPROPERTYEX(DB_NAME(), 'Collation') AS nvarchar(128)) AS [collation]
  FROM sys.schemas WHERE schema_id = 1 OR schema_id BETWEEN 5 AND 16383 ORDER BY name`;

export function queriesFor(
  schemas: readonly string[],
): Record<'objects' | 'columns' | 'indexes' | 'foreignKeys' | 'checks' | 'sequences', Executable> {
  const wanted = sql`o.is_ms_shipped = 0 AND SCHEMA_NAME(o.schema_id) IN ${schemas}`;
  return {
    // A history table is kept by the server, and the diagrams' table by its tools.
    objects: sql`SELECT o.object_id AS id, SCHEMA_NAME(o.schema_id) AS [schema], o.name,
        CASE WHEN o.type = 'V' THEN OBJECT_DEFINITION(o.object_id) END AS definition,
        CAST(CASE WHEN o.type = 'V' THEN 1 ELSE 0 END AS bit) AS isView, t.temporal_type AS temporal,
        t.is_memory_optimized AS inMemory, ${commentOn(1, 'o.object_id', '0')} AS comment
      FROM sys.objects AS o LEFT JOIN sys.tables AS t ON t.object_id = o.object_id
      WHERE o.type IN ('U', 'V') AND coalesce(t.temporal_type, 0) <> 1 AND o.name <> N'sysdiagrams' AND ${wanted}
      ORDER BY 2, 3`,
    columns: sql`SELECT c.object_id AS id, c.name, y.name AS type, TYPE_NAME(y.system_type_id) AS base,
        y.is_user_defined AS isAlias, c.max_length AS bytes, c.[precision], c.scale, c.is_nullable AS nullable,
        c.collation_name AS [collation], c.is_sparse AS isSparse, d.definition AS [default], m.definition AS computed,
        m.is_persisted AS isPersisted, CAST(i.seed_value AS varchar(40)) AS seed,
        CAST(i.increment_value AS varchar(40)) AS step, ${commentOn(1, 'c.object_id', 'c.column_id')} AS comment
      FROM sys.columns AS c JOIN sys.objects AS o ON o.object_id = c.object_id
      JOIN sys.types AS y ON y.user_type_id = c.user_type_id
      LEFT JOIN sys.default_constraints AS d ON d.object_id = c.default_object_id
      LEFT JOIN sys.computed_columns AS m ON m.object_id = c.object_id AND m.column_id = c.column_id
      LEFT JOIN sys.identity_columns AS i ON i.object_id = c.object_id AND i.column_id = c.column_id
      WHERE o.type IN ('U', 'V') AND ${wanted} ORDER BY c.object_id, c.column_id`,
    indexes: sql`SELECT i.object_id AS id, i.name, i.type AS method, i.is_unique AS isUnique, i.is_primary_key AS isKey,
        i.is_unique_constraint AS isConstraint, i.is_disabled AS isDisabled, i.filter_definition AS [where],
        COL_NAME(c.object_id, c.column_id) AS [column], c.is_descending_key AS descends,
        c.is_included_column AS isIncluded, ${commentOn(7, 'i.object_id', 'i.index_id')} AS comment
      FROM sys.indexes AS i JOIN sys.objects AS o ON o.object_id = i.object_id
      JOIN sys.index_columns AS c ON c.object_id = i.object_id AND c.index_id = i.index_id
      WHERE o.type = 'U' AND i.type > 0 AND i.is_hypothetical = 0
        AND (c.key_ordinal > 0 OR c.is_included_column = 1 OR i.type > 2) AND ${wanted}
      ORDER BY i.object_id, i.name, c.key_ordinal, c.index_column_id`,
    foreignKeys: sql`SELECT k.parent_object_id AS id, k.name, OBJECT_SCHEMA_NAME(k.referenced_object_id) AS targetSchema,
        OBJECT_NAME(k.referenced_object_id) AS targetName, k.delete_referential_action AS onDelete,
        k.update_referential_action AS onUpdate, COL_NAME(c.parent_object_id, c.parent_column_id) AS [column],
        COL_NAME(c.referenced_object_id, c.referenced_column_id) AS targetColumn
      FROM sys.foreign_keys AS k JOIN sys.objects AS o ON o.object_id = k.parent_object_id
      JOIN sys.foreign_key_columns AS c ON c.constraint_object_id = k.object_id
      WHERE ${wanted} ORDER BY k.parent_object_id, k.name, c.constraint_column_id`,
    checks: sql`SELECT k.parent_object_id AS id, k.name, k.definition
      FROM sys.check_constraints AS k JOIN sys.objects AS o ON o.object_id = k.parent_object_id
      WHERE ${wanted} ORDER BY k.parent_object_id, k.name`,
    sequences: sql`SELECT SCHEMA_NAME(o.schema_id) AS [schema], o.name, CAST(o.start_value AS varchar(40)) AS [start],
        CAST(o.[increment] AS varchar(40)) AS [increment], CAST(o.minimum_value AS varchar(40)) AS [min],
        CAST(o.maximum_value AS varchar(40)) AS [max], o.is_cycling AS [cycle], o.cache_size AS [cache]
      FROM sys.sequences AS o WHERE ${wanted} ORDER BY 1, 2`,
  };
}
