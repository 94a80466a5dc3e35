/** Reads rows of entities that have subclasses or embedded values: it finds each row's class, and gathers its properties. */
import { AthanorError, type TableColumn } from '@athanor/compiler';
import { MappedTable, UNION_TAG, type Mapper } from '@athanor/core';

/** Where each column of a class's query lies in the row; undefined if it was not selected. */
type Locate = (column: TableColumn) => number | undefined;

/** Builds what reads a row of exactly one class, which has a value for each of `columns`. */
type Plain<Read> = (mapper: Mapper, columns: readonly TableColumn[]) => Read;

type Reader<Context, Result> = (row: unknown[], context: Context) => Result | null;

export function polymorphicReader<Context, Result>(
  mapper: Mapper,
  locate: Locate,
  plain: Plain<Reader<Context, Result>>,
): Reader<Context, Result> {
  const table = mapper.table as MappedTable;
  if (mapper.arms.length > 0) {
    const arms = mapper.arms.map((arm) => {
      const inArm: Locate = ({ key }) => {
        const leaf = table.unionLeaf(arm, key);
        return leaf && locate(leaf);
      };
      return polymorphicReader(arm, inArm, plain);
    });
    const tag = locate(table.leaf(UNION_TAG).column)!;
    return (row, context) => (row[tag] === null ? null : arms[row[tag] as number](row, context));
  }
  if (mapper.subclasses.length === 0 && mapper.base) return classReader(mapper, mapper, locate, plain);
  const { discriminator } = mapper.root.shape.options;
  const position = discriminator === undefined ? undefined : locate(table.leaf(discriminator).column);
  if (position === undefined) return classReader(mapper, mapper, locate, plain);
  const classes = [mapper, ...mapper.descendants].filter(({ shape }) => shape.options.identity !== undefined);
  const readers = new Map<unknown, Reader<Context, Result>>(
    classes.map((member) => [member.shape.options.identity, classReader(member, mapper, locate, plain)]),
  );
  const key = locate(table.primaryKey[0])!;
  return (row, context) => {
    const read = readers.get(row[position]);
    if (read || row[key] === null) return read ? read(row, context) : null;
    throw new AthanorError(
      'UNKNOWN_CLASS',
      `A row of ${mapper.name} has a ${discriminator} that is the identity of no class. Declare and import the subclass, or correct the row.`,
    );
  };
}

/** Reads objects of `mapper` from a query of `queried`, which is that class or one above it. */
function classReader<Context, Result>(
  mapper: Mapper,
  queried: Mapper,
  locate: Locate,
  plain: Plain<Reader<Context, Result>>,
): Reader<Context, Result> {
  const { table } = queried;
  const found = mapper.table.columns.flatMap((column) => {
    const positions = (table instanceof MappedTable ? table.leavesOf(column) : [column]).map(locate);
    if (!positions.every((position) => position !== undefined)) return [];
    const embedding = mapper.embeddingOf(column.key);
    const [first] = positions;
    const read = (row: unknown[]): unknown =>
      embedding ? embedding.compose(positions.map((at) => row[at])) : row[first];
    return [{ column, read }];
  });
  const readPlain = plain(
    mapper,
    found.map(({ column }) => column),
  );
  return (row, context) =>
    readPlain(
      found.map(({ read }) => read(row)),
      context,
    );
}
