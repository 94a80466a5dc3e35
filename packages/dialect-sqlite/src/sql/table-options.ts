import { checkOptions, DialectTableOptions, type Table } from '@athanor/compiler';

/** What SQLite adds to a table's definition. */
export interface SqliteTableOptions {
  /** Makes the database refuse a value of the wrong storage class, whoever writes it. */
  readonly strict?: boolean;
  /** Stores rows in the order of the primary key, which then cannot be generated. */
  readonly withoutRowid?: boolean;
  /** Never gives a new row the key of a deleted one. */
  readonly autoincrement?: boolean;
}

/** An entry for a table's `dialectOptions`. Other databases ignore it. */
export function sqliteTableOptions(options: SqliteTableOptions): DialectTableOptions {
  checkOptions('sqliteTableOptions()', options, ['strict', 'withoutRowid', 'autoincrement']);
  return new DialectTableOptions('sqlite', options);
}

export function optionsOf(table: Table): SqliteTableOptions {
  return table.optionsFor('sqlite') ?? {};
}
