/** Statements that change what exists. Each is a batch of its own. */
import {
  columnDefaultSql,
  columnDefinition,
  columnTypeSql,
  constraintName,
  forDialect,
  nameSql,
  qualifiedSql,
  words,
  type DdlDialect,
  type Located,
  type TableColumn,
} from '@athanor/compiler';
import type { AlterSyntax } from '@athanor/engine';
import { sequenceSql } from '../sql/ddl';
import { collationSql, literal } from '../sql/syntax';

/** Types whose values cannot be compared. */
const INCOMPARABLE = /^(?:n?text|image|xml|geography|geometry)$/i;

export function alterFor(dialect: DdlDialect): AlterSyntax {
  const name = (text: string): string => nameSql(text, dialect);
  const qualified = (object: Located): string => qualifiedSql(object, dialect);
  const alterTable = (table: Located): string => `ALTER TABLE ${qualified(table)}`;
  // The new name is taken as it is, so it must not be quoted.
  const rename = (path: string, to: string, kind: string): string =>
    `EXEC sys.sp_rename ${literal(path)}, ${literal(to)}, N'${kind}'`;

  /** A default is a constraint, whose name the server made up. */
  function dropDefault({ table, name: column, defaultExpression }: TableColumn): string[] {
    if (!defaultExpression) return [];
    return [
      `DECLARE @drop nvarchar(max) = (SELECT ${literal(`${alterTable(table)} DROP CONSTRAINT `)} + QUOTENAME(name) FROM sys.default_constraints ` +
        `WHERE parent_object_id = OBJECT_ID(${literal(qualified(table))}) AND COL_NAME(parent_object_id, parent_column_id) = ${literal(column)});\n` +
        'IF @drop IS NOT NULL EXEC (@drop)',
    ];
  }

  /** The server rounds numbers and times, and puts ? for characters that the new type lacks, all in silence. */
  function refuseLoss(from: TableColumn, to: TableColumn): string[] {
    const [before, after] = [columnTypeSql(from, dialect), columnTypeSql(to, dialect)];
    if (INCOMPARABLE.test(before)) return [];
    const column = name(to.name);
    // THROW reads a percent sign as the start of a format.
    const message =
      `A value of ${to.table.name}.${to.name} would change as ${after}. Correct the rows first.`.replaceAll('%', '%%');
    return [
      `IF EXISTS (SELECT 1 FROM ${qualified(to.table)} WHERE CAST(CAST(${column} AS ${after}) AS ${before}) <> ${column}) THROW 50000, ${literal(message)}, 1`,
    ];
  }

  function alterColumn(column: TableColumn, extra: string | undefined): string {
    const { collation: given = {} } = column.options;
    const collation = typeof given === 'string' ? given : forDialect(given, dialect);
    return words(
      `${alterTable(column.table)} ALTER COLUMN ${name(column.name)} ${columnTypeSql(column, dialect)}`,
      collation && `COLLATE ${collationSql(collation)}`,
      column.nullable ? 'NULL' : 'NOT NULL',
      extra,
    );
  }

  return {
    renameTable: (table, to) => rename(qualified(table), to, 'OBJECT'),
    renameColumn: (table, from, to) => rename(`${qualified(table)}.${name(from)}`, to, 'COLUMN'),
    renamePart(part, to) {
      const from = constraintName(part, dialect);
      if (part.kind === 'index') return [rename(`${qualified(part.table)}.${name(from)}`, to, 'INDEX')];
      return [rename(qualified({ schema: part.table.schema, name: from }), to, 'OBJECT')];
    },
    // Without WITH VALUES, the existing rows of a nullable column would not get its default.
    addColumn: (column) => [
      words(
        alterTable(column.table),
        'ADD',
        columnDefinition(column, dialect),
        column.nullable && column.defaultExpression && 'WITH VALUES',
      ),
    ],
    dropColumn: (column) => [...dropDefault(column), `${alterTable(column.table)} DROP COLUMN ${name(column.name)}`],
    column(from, to, changed, extra) {
      if (changed.has('identity') || changed.has('computed') || (to.computed && changed.has('type'))) return undefined;
      const retypes = changed.has('type');
      const redefaults = retypes || changed.has('default');
      const value = columnDefaultSql(to, dialect);
      return [
        ...(retypes ? refuseLoss(from, to) : []),
        ...(redefaults ? dropDefault(from) : []),
        ...(retypes || changed.has('nullable') || changed.has('collation') ? [alterColumn(to, extra)] : []),
        ...(redefaults && value ? [`${alterTable(to.table)} ADD DEFAULT ${value} FOR ${name(to.name)}`] : []),
      ];
    },
    options: () => [],
    object: (from, to) =>
      from.kind === 'sequence' && to.kind === 'sequence'
        ? [`ALTER SEQUENCE ${qualified(to)} ${sequenceSql(to.options)}`]
        : undefined,
    // CREATE SCHEMA must be alone in its batch.
    ifMissing(statement) {
      const schema = statement.slice('CREATE SCHEMA ['.length, -1).replaceAll(']]', ']');
      return `IF SCHEMA_ID(${literal(schema)}) IS NULL EXEC (${literal(statement)})`;
    },
  };
}
