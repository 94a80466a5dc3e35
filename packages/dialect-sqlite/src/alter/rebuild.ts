/** The procedure in SQLite's manual for the changes that ALTER TABLE cannot make. */
import {
  columnTypeSql,
  createIndexStatement,
  createTableStatement,
  dropTableStatement,
  indexesOf,
  nameSql,
  qualifiedSql,
  sql,
  textSql,
  type DdlDialect,
  type Table,
} from '@athanor/compiler';
import type { RebuildSyntax } from '@athanor/engine';
import { optionsOf } from '../sql/table-options';

export function rebuildFor(dialect: DdlDialect): RebuildSyntax {
  const name = (text: string): string => nameSql(text, dialect);

  /** Full-text indexes and other programs may refer to rows by a rowid that is no column. */
  function keepsRowids(from: Table, to: Table): boolean {
    const [key, ...more] = to.primaryKey;
    const isAlias = key && more.length === 0 && (key.identity || /^INTEGER$/i.test(columnTypeSql(key, dialect)));
    const hasRowids = (table: Table): boolean =>
      !optionsOf(table).withoutRowid && table.columns.every((column) => column.name.toLowerCase() !== 'rowid');
    return !isAlias && hasRowids(from) && hasRowids(to);
  }

  function statements(from: Table, to: Table, copied: readonly string[]): string[] {
    const draft = { schema: to.schema, name: `athanor_new_${to.name}` };
    const columns = [...(keepsRowids(from, to) ? ['rowid'] : []), ...copied.map(name)].join(', ');
    const counters = qualifiedSql({ schema: to.schema, name: 'sqlite_sequence' }, dialect);
    return [
      createTableStatement(to, dialect, { name: draft.name }),
      ...(optionsOf(from).autoincrement && optionsOf(to).autoincrement
        ? [
            `INSERT INTO ${counters} SELECT ${textSql(draft.name, dialect)}, seq FROM ${counters} WHERE name = ${textSql(from.name, dialect)}`,
          ]
        : []),
      `INSERT INTO ${qualifiedSql(draft, dialect)} (${columns || 'rowid'}) SELECT ${columns || 'rowid'} FROM ${qualifiedSql(from, dialect)}`,
      dropTableStatement(from, dialect),
      // Otherwise the rename is refused, for each view and trigger that names the table that is gone.
      'PRAGMA legacy_alter_table = ON',
      `ALTER TABLE ${qualifiedSql(draft, dialect)} RENAME TO ${name(to.name)}`,
      'PRAGMA legacy_alter_table = OFF',
      ...indexesOf(to, dialect).map((index) => createIndexStatement(index, dialect)),
    ];
  }

  return {
    statements,
    async inspect(query, { schema = 'main', name: table }) {
      const columns = await query<{ name: string }>(sql`SELECT name FROM pragma_table_xinfo(${table}, ${schema})`);
      const attached = await query<{ name: string; sql: string }>(
        sql`SELECT type || ' ' || lower(name) AS name, sql FROM ${sql.identifier(schema, 'sqlite_master')}
          WHERE tbl_name = ${table} COLLATE NOCASE AND type IN ('index', 'trigger') AND sql IS NOT NULL ORDER BY rowid`,
      );
      // The stored text has lost its schema.
      const placed = (text: string): string =>
        schema === 'main' ? text : text.replace(/^CREATE (?:UNIQUE )?\w+ /, (head) => `${head}${name(schema)}.`);
      return {
        columns: columns.map((row) => row.name),
        attached: new Map(attached.map((row) => [row.name, placed(row.sql)])),
      };
    },
    // Any rename has SQLite check every view and trigger.
    verify: (table, column) =>
      `ALTER TABLE ${qualifiedSql(table, dialect)} RENAME COLUMN ${name(column)} TO ${name(column)}`,
    suspend: ['PRAGMA foreign_keys = OFF'],
    async restore(query) {
      const [{ foreign_keys }] = await query('PRAGMA foreign_keys');
      return ['PRAGMA legacy_alter_table = OFF', `PRAGMA foreign_keys = ${foreign_keys ? 'ON' : 'OFF'}`];
    },
    violations: 'PRAGMA foreign_key_check',
  };
}
