/** Works out which rows must be written before which. Only rows that really concern each other get an edge. */
import {
  identityAt,
  type Cells,
  type ForeignKey,
  type Identity,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import { foldText, isText } from '../loading/collation';
import { groupBy } from '../group-by';
import { addEdge, frees, writes, type Operation } from './operation';
import { isPlainValue } from './plan-rows';

type KeyReader = (cells: Readonly<Cells>) => Identity | undefined;

/** It returns undefined where a value is NULL or not yet known. */
function keyReader(columns: readonly TableColumn[]): KeyReader {
  const identify = identityAt(
    columns.map(({ type }) => type),
    columns.map(({ index }) => index),
  );
  return (cells) => (columns.every(({ index }) => isPlainValue(cells[index])) ? identify(cells) : undefined);
}

/** The same for values that a lenient collation would treat as one. */
function looseKeyReader(columns: readonly TableColumn[]): KeyReader {
  const read = keyReader(columns);
  const texts = columns.filter(isText);
  if (texts.length === 0) return read;
  return (cells) => {
    const folded = [...cells];
    for (const { index } of texts) if (typeof cells[index] === 'string') folded[index] = foldText(cells[index]);
    return read(folded);
  };
}

function indexBy<Kind extends Operation>(
  operations: readonly Kind[],
  keyOf: (operation: Kind) => Identity | undefined,
): Map<Identity | undefined, Kind[]> {
  const index = groupBy(operations, keyOf);
  index.delete(undefined);
  return index;
}

export function addDependencies(byTable: ReadonlyMap<Table, readonly Operation[]>): void {
  for (const [table, operations] of byTable) {
    for (const foreignKey of table.foreignKeys) {
      const parents = byTable.get(foreignKey.target);
      if (!parents) continue;
      afterParents(foreignKey, operations, parents);
      beforeParentDeletes(foreignKey, operations, parents);
    }
    if (operations.every(({ kind }) => kind === 'insert' || kind === 'link')) continue;
    for (const key of [table.primaryKey, ...table.uniques]) afterFreeing(key, operations);
  }
}

/** A row that takes a foreign key waits for the row that creates that key, whether it names it by object or by value. */
function afterParents(foreignKey: ForeignKey, children: readonly Operation[], parents: readonly Operation[]): void {
  const { columns, targetColumns } = foreignKey;
  const [ofChild, ofParent] = [keyReader(columns), keyReader(targetColumns)];
  let creators: Map<Identity | undefined, Operation[]> | undefined;
  for (const child of children) {
    if (!writes(child, columns)) continue;
    let parent = child.copies?.find((copy) => copy.foreignKey === foreignKey)?.parent;
    if (!parent) {
      creators ??= indexBy(parents, (operation) =>
        writes(operation, targetColumns) ? ofParent(operation.cells) : undefined,
      );
      parent = creators.size > 0 ? creators.get(ofChild(child.cells))?.find((other) => other !== child) : undefined;
    }
    if (parent) addEdge({ from: parent, to: child, reason: 'refers', columns });
  }
}

/** A row is deleted only when those that referred to it have gone, or have moved on. */
function beforeParentDeletes(
  { columns, targetColumns }: ForeignKey,
  children: readonly Operation[],
  parents: readonly Operation[],
): void {
  const [ofChild, ofParent] = [keyReader(columns), keyReader(targetColumns)];
  const deletes = indexBy(parents, (operation) =>
    operation.kind === 'delete' ? ofParent(operation.before) : undefined,
  );
  if (deletes.size === 0) return;
  for (const child of children) {
    if (!frees(child, columns)) continue;
    for (const parent of deletes.get(ofChild(child.before)) ?? []) {
      // Not every database deletes a row that refers to itself, so that key is cleared first where it can be.
      const soft = parent === child && !columns.some(({ nullable }) => nullable);
      addEdge({ from: child, to: parent, reason: 'frees', columns, soft });
    }
  }
}

/** A row that takes a unique value waits for the row that gives it up. */
function afterFreeing(columns: readonly TableColumn[], operations: readonly Operation[]): void {
  const takers = operations.filter((operation) => writes(operation, columns));
  if (takers.length === 0) return;
  const [exact, loose] = [keyReader(columns), looseKeyReader(columns)];
  const freers = indexBy(
    operations.filter((operation) => frees(operation, columns)),
    ({ before }) => loose(before),
  );
  if (freers.size === 0) return;
  for (const taker of takers) {
    for (const freer of freers.get(loose(taker.cells)) ?? []) {
      if (freer === taker) continue;
      addEdge({ from: freer, to: taker, reason: 'frees', columns, soft: exact(freer.before) !== exact(taker.cells) });
    }
  }
}
