/**
 * A database's schema as plain data. Names are those in the database, and `schema` is undefined for the connection's
 * default one. Types and expressions are SQL that the same database accepts again.
 */
import type {
  CounterOptions,
  Deferrable,
  ForeignKeyBehaviour,
  IdentityOptions,
  Located,
  StorageParameters,
} from '@athanor/compiler';

/** A column of a table or view. */
export interface CatalogColumn {
  readonly name: string;
  /** Its SQL type, such as `character varying(40)`. */
  readonly type: string;
  readonly nullable: boolean;
  readonly default?: string;
  /** The sequence that the default draws from, where that is all it does. */
  readonly sequence?: Located;
  /** Set when the database numbers it. Only the options that are not the usual ones are given. */
  readonly identity?: IdentityOptions;
  readonly computed?: string;
  readonly virtual?: boolean;
  /** Given only where it is not the one that the column would have anyway. */
  readonly collation?: string;
  readonly comment?: string;
  /** Whether its definition has the database change it in each update. */
  readonly serverOnUpdate?: boolean;
  /** Clauses that a mapping cannot declare, and that must be kept when the column is defined again. */
  readonly extra?: string;
}

/** A primary key or a unique constraint. */
export interface CatalogKey {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly deferrable?: Deferrable;
  readonly nullsNotDistinct?: boolean;
}

/** A foreign key. An action that is the database's default is left out. */
export interface CatalogForeignKey extends ForeignKeyBehaviour {
  readonly columns: readonly string[];
  readonly target: Located;
  readonly targetColumns: readonly string[];
}

/** A check constraint. */
export interface CatalogCheck {
  readonly name?: string;
  readonly condition: string;
}

/** A column or an expression in an index. What is as usual, such as an ascending order, is left out. */
export interface CatalogIndexPart {
  readonly column?: string;
  readonly expression?: string;
  readonly order?: 'desc';
  readonly nulls?: 'first' | 'last';
  readonly collation?: string;
  readonly operatorClass?: string;
  readonly length?: number;
  /** The operator, in an exclusion constraint. */
  readonly with?: string;
}

/** An index that backs no key, or an exclusion constraint. */
export interface CatalogIndex {
  readonly name: string;
  readonly parts: readonly CatalogIndexPart[];
  readonly unique?: boolean;
  readonly nullsNotDistinct?: boolean;
  /** Left out for a B-tree. */
  readonly using?: string;
  readonly where?: string;
  readonly include?: readonly string[];
  readonly storage?: StorageParameters;
  readonly tablespace?: string;
  readonly deferrable?: Deferrable;
  readonly comment?: string;
  /** Whether a build that failed left it unusable. */
  readonly invalid?: boolean;
}

/** A table. Partitions, and tables that the database or an extension keeps for itself, are not listed. */
export interface CatalogTable extends Located {
  readonly columns: readonly CatalogColumn[];
  readonly primaryKey?: CatalogKey;
  readonly uniques: readonly CatalogKey[];
  readonly checks: readonly CatalogCheck[];
  readonly foreignKeys: readonly CatalogForeignKey[];
  readonly indexes: readonly CatalogIndex[];
  readonly exclusions?: readonly CatalogIndex[];
  readonly comment?: string;
  /** The collation of the text columns that name none. */
  readonly collation?: string;
  /** The argument of the dialect's function for table options. Its `partitionBy.columns` are names in the database, and the bounds of its `partitions` are lists of stored values. */
  readonly options?: Readonly<Record<string, unknown>>;
  /** What it has that a mapping cannot declare, each worded to follow "has". Such a table is never rebuilt. */
  readonly omitted?: readonly string[];
}

/** A view, or something else that can be queried and is no ordinary table. */
export interface CatalogView extends Located {
  readonly columns: readonly CatalogColumn[];
  readonly definition?: string;
  readonly materialized?: boolean;
  readonly comment?: string;
}

/** An enum that is an object of its own. */
export interface CatalogEnum extends Located {
  /** How a column's `type` spells it. */
  readonly type: string;
  readonly values: readonly string[];
}

/** A named type over another, with rules of its own. */
export interface CatalogDomain extends Located {
  /** How a column's `type` spells it. */
  readonly type: string;
  readonly base: string;
  readonly notNull: boolean;
  readonly default?: string;
  readonly checks: readonly CatalogCheck[];
}

/** A sequence that is not an identity column's. */
export interface CatalogSequence extends Located {
  /** Only those that are not the usual ones. */
  readonly options: CounterOptions;
  /** Whether it belongs to a column, and goes when that does. */
  readonly owned?: boolean;
}

/** What was found in the schemas that were read. */
export interface Catalog {
  /** The real name of the schema that is given as undefined. */
  readonly defaultSchema: string;
  /** Every schema that the user can see, whether it was read or not. */
  readonly schemas: readonly string[];
  readonly tables: readonly CatalogTable[];
  readonly views: readonly CatalogView[];
  readonly enums: readonly CatalogEnum[];
  readonly domains: readonly CatalogDomain[];
  readonly sequences: readonly CatalogSequence[];
}
