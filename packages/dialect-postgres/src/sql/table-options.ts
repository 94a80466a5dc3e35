import {
  checkChoice,
  checkName,
  checkOptionalName,
  checkOptions,
  checkStorage,
  checkWholeNumber,
  DialectTableOptions,
  invalidOption,
  type StorageParameters,
  type Table,
} from '@athanor/compiler';

/** One partition. Its bounds are values of the partitioning columns; a list where there are several. */
export type Partition = { readonly name: string } & (
  | {
      /** Included. Leaving it out means no lower bound. */
      readonly from?: unknown;
      /** Not included. Leaving it out means no upper bound. */
      readonly to?: unknown;
    }
  | { readonly in: readonly unknown[] }
  | { readonly modulus: number; readonly remainder: number }
  | { readonly default: true }
);

/** What PostgreSQL adds to a table's definition. */
export interface PostgresTableOptions {
  /** Writes no log, so it is quicker, and is emptied after a crash. */
  readonly unlogged?: boolean;
  readonly storage?: StorageParameters;
  readonly tablespace?: string;
  /** The names of its parent tables, in the same schema. Declare their columns in it too. */
  readonly inherits?: readonly string[];
  /** How rows are divided, by the names of properties. */
  readonly partitionBy?: { readonly method: 'range' | 'list' | 'hash'; readonly columns: readonly string[] };
  /** The partitions that are created with it. */
  readonly partitions?: readonly Partition[];
  /** Extensions that its indexes or constraints need, such as `btree_gist`. */
  readonly extensions?: readonly string[];
}

const BOUNDS = { range: ['from', 'to'], list: ['in'], hash: ['modulus', 'remainder'] };

export function checkPartition(method: keyof typeof BOUNDS, partition: Partition): void {
  const what = `A partition by ${method}`;
  checkOptions(what, partition, 'default' in Object(partition) ? ['name', 'default'] : ['name', ...BOUNDS[method]]);
  checkName(what, partition.name);
  if ('default' in partition) return;
  const bounds = partition as Record<string, unknown>;
  if (method === 'list' && !Array.isArray(bounds.in)) throw invalidOption(`${what} needs a list of values, as its in.`);
  if (method !== 'hash') return;
  checkWholeNumber(`The modulus of ${partition.name}`, bounds.modulus, 1);
  checkWholeNumber(`The remainder of ${partition.name}`, bounds.remainder, 0);
}

/** An entry for a table's `dialectOptions`. Other databases ignore it. */
export function postgresTableOptions(options: PostgresTableOptions): DialectTableOptions {
  const where = 'postgresTableOptions()';
  const lists = ['inherits', 'partitions', 'extensions'] as const;
  checkOptions(where, options, ['unlogged', 'storage', 'tablespace', 'partitionBy', ...lists]);
  for (const name of lists) {
    if (!Array.isArray(options[name] ?? [])) throw invalidOption(`The ${name} of ${where} must be a list.`);
  }
  const { inherits = [], extensions = [], partitionBy, partitions = [] } = options;
  for (const name of [...inherits, ...extensions]) checkName(`Each parent and extension of ${where}`, name);
  checkStorage(where, options.storage);
  checkOptionalName('A tablespace', options.tablespace);
  if (partitionBy) {
    checkOptions('partitionBy', partitionBy, ['method', 'columns']);
    checkChoice('The method of partitionBy', partitionBy.method, ['range', 'list', 'hash']);
    for (const partition of partitions) checkPartition(partitionBy.method, partition);
  } else if (partitions.length > 0) throw invalidOption(`${where} has partitions, so it needs partitionBy.`);
  return new DialectTableOptions('postgres', options, inherits);
}

export function optionsOf(table: Table): PostgresTableOptions {
  return table.optionsFor('postgres') ?? {};
}
