import {
  invalidMapping,
  sql,
  UnsupportedError,
  type DdlFeature,
  type DdlSyntax,
  type Executable,
  type Located,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import { optionsOf } from './table-options';

function identity(column: TableColumn): string {
  const { label, generated } = column;
  const { withoutRowid, autoincrement } = optionsOf(column.table as Table);
  if (!generated) throw new UnsupportedError('SQLite', `an identity that is not the whole primary key, as ${label} is`);
  const [option] = Object.entries(column.identity!).find(([, value]) => value !== undefined && value !== false) ?? [];
  if (option) throw new UnsupportedError('SQLite', `the identity option "${option}", which ${label} uses`);
  if (withoutRowid) {
    throw invalidMapping(`${label} cannot be generated in a table without rowids. Give it { generated: false }.`);
  }
  // Only this exact spelling makes the column the rowid, which holds 64 bits.
  return autoincrement ? 'INTEGER PRIMARY KEY AUTOINCREMENT' : 'INTEGER PRIMARY KEY';
}

/** A STRICT table takes five type names. A decimal is ANY, since it is stored as an integer or as a double. */
function strictType(type: string): string {
  if (/^INTEGER$/i.test(type)) return 'INTEGER';
  // Any other spelling keeps a key from becoming the rowid, as it does in an ordinary table.
  if (/INT|BOOL/i.test(type)) return 'INT';
  if (/CHAR|CLOB|TEXT|DATE|TIME/i.test(type)) return 'TEXT';
  if (/BLOB/i.test(type)) return 'BLOB';
  return /REAL|FLOA|DOUB/i.test(type) ? 'REAL' : 'ANY';
}

function tableSuffix(table: Table): string {
  const { strict, withoutRowid, autoincrement } = optionsOf(table);
  if (autoincrement && !table.primaryKey[0]?.generated) {
    throw invalidMapping(`${table.label} has autoincrement, so it needs a lone integer key that is generated.`);
  }
  if (withoutRowid && table.primaryKey.length === 0) {
    throw invalidMapping(`${table.label} is without rowids, so it needs a primary key.`);
  }
  return [strict && 'STRICT', withoutRowid && 'WITHOUT ROWID'].filter(Boolean).join(', ');
}

function named(name: string, schema = 'main'): Executable {
  return sql`SELECT 1 FROM ${sql.identifier(schema, 'sqlite_master')} WHERE name = ${name} COLLATE NOCASE`;
}

export const ddl: DdlSyntax = {
  features: new Set<DdlFeature>([
    'virtual columns',
    'NOT NULL on computed columns',
    'deferrable foreign keys',
    'SET DEFAULT as an action',
    'partial indexes',
    'expression indexes',
    'collations in indexes',
  ]),
  identity,
  inlineGeneratedKey: true,
  columnType: (column, type) => (optionsOf(column.table as Table).strict ? strictType(type) : type),
  tableSuffix,
  deferForeignKeys: 'PRAGMA defer_foreign_keys = ON',
  schemaOnIndex: true,
  tableExists,
  indexExists: (table, name) => named(name, table.schema),
};

export function tableExists({ schema, name }: Located): Executable {
  return named(name, schema);
}
