import {
  checkChoice,
  checkOptions,
  checkWholeNumber,
  checkWord,
  DialectTableOptions,
  type Table,
} from '@athanor/compiler';

const ROW_FORMATS = ['dynamic', 'compact', 'compressed', 'redundant', 'fixed', 'page'] as const;

/** What MySQL and MariaDB add to a table's definition. */
export interface MysqlTableOptions {
  /** The default is InnoDB. A `Session` can roll back only what an engine with transactions holds. */
  readonly engine?: string;
  /** The default is utf8mb4, or the character set of `collation`. */
  readonly charset?: string;
  readonly collation?: string;
  readonly rowFormat?: (typeof ROW_FORMATS)[number];
  /** The page size, in kilobytes, of a compressed table. */
  readonly keyBlockSize?: number;
}

/** An entry for a table's `dialectOptions`. Other databases ignore it. */
export function mysqlTableOptions(options: MysqlTableOptions): DialectTableOptions {
  checkOptions('mysqlTableOptions()', options, ['engine', 'charset', 'collation', 'rowFormat', 'keyBlockSize']);
  for (const name of ['engine', 'charset', 'collation'] as const) checkWord(`A table's ${name}`, options[name]);
  if (options.rowFormat !== undefined) checkChoice("A table's rowFormat", options.rowFormat, ROW_FORMATS);
  if (options.keyBlockSize !== undefined) checkWholeNumber("A table's keyBlockSize", options.keyBlockSize, 1);
  return new DialectTableOptions('mysql', options);
}

export function optionsOf(table: Table): MysqlTableOptions {
  return table.optionsFor('mysql') ?? {};
}
