/** From a driver's row arrays to values, and from values to plain objects. */
import { generate, type Compiled, type ResultField } from '@athanor/compiler';
import type { DriverResult } from '../driver/dialect';

/** A result whose rows are still arrays, of decoded values. */
export interface ArrayResult {
  readonly rows: unknown[][];
  readonly rowCount: number;
  readonly skipped?: readonly number[];
  /** For an insert that was asked for them: each stored row's primary key. */
  readonly insertedKeys?: readonly Readonly<Record<string, unknown>>[];
  readonly layout: Layout;
}

/** Where the properties of a result lie in its arrays. */
export interface Layout {
  readonly fields: readonly ResultField[];
}

type RowsDecoder = (rows: unknown[][]) => void;
type Decode = (stored: unknown) => unknown;

function rowsDecoder({ columns = [] }: Compiled): RowsDecoder {
  const decoders = columns.flatMap(({ decode, unchanged }, index) => (decode ? [{ decode, unchanged, index }] : []));
  if (decoders.length === 0) return () => undefined;
  const steps = decoders.map(({ index, unchanged }) => {
    const cell = `row[${index}]`;
    return `if (!(${unchanged?.(cell) ?? `${cell} === null`})) ${cell} = decode${index}(${cell});`;
  });
  const scope = Object.fromEntries(decoders.map(({ decode, index }) => [`decode${index}`, decode]));
  return (
    generate<RowsDecoder>(
      `(rows) => { for (let at = 0; at < rows.length; at++) { const row = rows[at]; ${steps.join(' ')} } }`,
      scope,
    ) ??
    ((rows) => {
      for (const row of rows) for (const { decode, index } of decoders) row[index] = decode(row[index]);
    })
  );
}

function decodeColumn(rows: unknown[][], index: number, decode: Decode | undefined): void {
  if (decode) for (const row of rows) if (row[index] !== null) row[index] = decode(row[index]);
}

/** Decodes a result in place. Columns with no type in the statement take the one that the database reports. */
export function decodeResult(compiled: Compiled, result: DriverResult): ArrayResult {
  const { rows, rowCount } = result;
  const { columns } = compiled;
  if (!columns) {
    const described = result.describe();
    described.forEach(({ decode }, index) => decodeColumn(rows, index, decode));
    return { rows, rowCount, layout: { fields: described.map(({ name }, start) => ({ name, start })) } };
  }
  if (rows.length > 0) compiled.derive(rowsDecoder)(rows);
  if (columns.some(({ type }) => !type)) {
    result
      .describe()
      .forEach(({ decode }, index) => decodeColumn(rows, index, columns[index].type ? undefined : decode));
  }
  return { rows, rowCount, layout: compiled };
}

export type RowReader<Context = void> = (row: unknown[], context: Context) => unknown;

/** Builds an object from named readers. A name such as `__proto__` becomes an ordinary property. */
export function recordReader<Context>(entries: readonly (readonly [string, RowReader<Context>])[]): RowReader<Context> {
  const properties = entries.map(([name], index) => {
    const key = JSON.stringify(name);
    return `${name === '__proto__' ? `[${key}]` : key}: read${index}(row, context)`;
  });
  const scope = Object.fromEntries(entries.map(([, read], index) => [`read${index}`, read]));
  return (
    generate<RowReader<Context>>(`(row, context) => ({ ${properties.join(', ')} })`, scope) ??
    ((row, context) => Object.fromEntries(entries.map(([name, read]) => [name, read(row, context)])))
  );
}

/** Reads a field as a value or a plain object. An object whose columns are all NULL came from an outer join: null. */
export function plainFieldReader({ start, row: shape }: ResultField): RowReader<unknown> {
  if (!shape) return (row) => row[start];
  const read = recordReader<unknown>(shape.keys.map((key, index) => [key, (row) => row[start + index]]));
  return (row, context) => (shape.keys.some((_, index) => row[start + index] !== null) ? read(row, context) : null);
}

/** Builds the reader of a whole row from a reader for each field. */
export function layoutReader<Context>(
  { fields }: Layout,
  fieldReader: (field: ResultField) => RowReader<Context>,
): RowReader<Context> {
  if (fields.length === 1 && fields[0].name === undefined) return fieldReader(fields[0]);
  return recordReader(fields.map((field) => [field.name ?? '', fieldReader(field)]));
}

const plainReaders = new WeakMap<Layout, RowReader<unknown>>();

export function plainRows(result: ArrayResult): unknown[] {
  if (result.rows.length === 0) return [];
  let read = plainReaders.get(result.layout);
  if (!read) plainReaders.set(result.layout, (read = layoutReader(result.layout, plainFieldReader)));
  return result.rows.map((row) => read(row, undefined));
}
