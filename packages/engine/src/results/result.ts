import { invalidState, MultipleResultsError, NoResultError } from '../driver/errors';
import type { ArrayResult, Layout } from './row-decoding';

/** The type of a row's first column. */
export type ScalarOf<Row> = Row extends Date | Uint8Array | readonly unknown[]
  ? Row
  : Row extends object
    ? Row[keyof Row]
    : Row;

type ResultFacts = Omit<ArrayResult, 'rows'> & Partial<ArrayResult>;

/** What `execute` gives. */
export class Result<Row> {
  /** The rows selected or returned. For an insert they are in the order of its input. */
  readonly rows: Row[];
  /** The number of rows selected, inserted, deleted, or matched by an update. */
  readonly rowCount: number;
  /** For an upsert with `returning`: the positions in its input of the rows that were skipped, and so are not in `rows`. */
  declare readonly skipped?: readonly number[];
  readonly #layout: Layout;
  readonly #insertedKeys: ArrayResult['insertedKeys'];

  /** @internal */
  constructor({ rowCount, skipped, layout, insertedKeys }: ResultFacts, rows: Row[]) {
    this.rows = rows;
    this.rowCount = rowCount;
    if (skipped) this.skipped = skipped;
    this.#layout = layout;
    this.#insertedKeys = insertedKeys;
  }

  /** The names of a row's properties, also when there is no row. There are none where each row is a bare value. */
  get keys(): readonly string[] {
    return this.#layout.fields.flatMap(({ name, row }) => name ?? row?.keys ?? []);
  }

  /** The primary key of each row that an insert stored, in the order of its input. The call needs `returnKeys: true`. */
  get insertedKeys(): readonly Readonly<Record<string, unknown>>[] {
    if (this.#insertedKeys) return this.#insertedKeys;
    throw invalidState('The keys were not read. Run the insert with the option { returnKeys: true }.');
  }

  /** The first row, or null. */
  first(): Row | null {
    return this.rows.length > 0 ? this.rows[0] : null;
  }

  /** The only row. Raises `NoResultError` or `MultipleResultsError` unless there is exactly one. */
  one(): Row {
    const { rows } = this;
    if (rows.length !== 1) throw rows.length === 0 ? new NoResultError() : new MultipleResultsError(rows.length);
    return rows[0];
  }

  /** The first column of the first row, or null. */
  scalar(): ScalarOf<Row> | null {
    return this.#firstColumn(this.rows.slice(0, 1))[0] ?? null;
  }

  /** The first column of every row. */
  scalars(): ScalarOf<Row>[] {
    return this.#firstColumn(this.rows);
  }

  #firstColumn(rows: readonly Row[]): ScalarOf<Row>[] {
    const [key] = this.keys;
    const read = (row: Row): unknown =>
      key === undefined || row === null ? row : (row as Record<string, unknown>)[key];
    return rows.map(read) as ScalarOf<Row>[];
  }
}

export function withRows<Row>(result: ResultFacts, rows: Row[]): Result<Row> {
  return new Result(result, rows);
}
