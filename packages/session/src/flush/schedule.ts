/** Puts operations into steps, each of one kind and one table, as few as their dependencies allow. */
import { sortTables } from '@athanor/compiler';
import { groupBy } from '../group-by';
import { breakCycles } from './cycles';
import { addDependencies } from './dependencies';
import type { Edge, Operation } from './operation';

/** Deletes go before inserts, in case they free a value that is unique by a rule that the mapping does not know. */
const USUAL_ORDER: readonly Operation['kind'][] = ['unlink', 'update', 'delete', 'insert', 'postUpdate'];
/** Unless rows are moving to new parents: a cascade in the database could take them before they have moved. */
const MOVING_ORDER: readonly Operation['kind'][] = ['unlink', 'update', 'insert', 'postUpdate', 'delete'];

interface Group {
  ready: Operation[];
  /** Edges into the group from outside it that are still to be lifted. */
  blockers: number;
}

export function schedule(operations: readonly Operation[]): (readonly Operation[])[] {
  if (operations.length === 0) return [];
  const [first] = operations;
  const isUniform = operations.every(({ table, kind }) => table === first.table && kind === first.kind);
  const byTable = isUniform ? new Map([[first.table, operations]]) : groupBy(operations, ({ table }) => table);
  addDependencies(byTable);
  if (isUniform && operations.every(({ next }) => !next)) return [operations];

  const positions = new Map(sortTables(byTable.keys()).tables.map((table, position) => [table, position]));
  const kinds = operations.some(({ kind, waits }) => kind === 'update' && waits > 0) ? MOVING_ORDER : USUAL_ORDER;
  const rank = ({ kind, table }: Operation): number => {
    const position = positions.get(table)!;
    return (
      kinds.indexOf(kind === 'link' ? 'insert' : kind) * positions.size +
      (kind === 'delete' ? positions.size - 1 - position : position)
    );
  };
  number(operations, rank);
  const goesBack = ({ next }: Operation): boolean => next?.some(({ from, to }) => to.rank <= from.rank) ?? false;
  if (!operations.some(goesBack)) return inSteps(operations);
  const all = operations.concat(breakCycles(operations, rank));
  number(all, rank);
  return inSteps(all);
}

function number(operations: readonly Operation[], rank: (operation: Operation) => number): void {
  let previous: Operation | undefined;
  operations.forEach((operation, position) => {
    const { table, kind } = operation;
    operation.rank = previous?.table === table && previous.kind === kind ? previous.rank : rank(operation);
    operation.position = position;
    previous = operation;
  });
}

function inSteps(operations: readonly Operation[]): Operation[][] {
  const byRank: Group[] = [];
  const groupOf = ({ rank }: Operation): Group => {
    byRank[rank] ??= { ready: [], blockers: 0 };
    return byRank[rank];
  };
  const block = ({ from, to }: Edge): void => {
    if (to.rank !== from.rank) groupOf(to).blockers++;
  };
  const lift = ({ from, to }: Edge): void => {
    const target = groupOf(to);
    if (to.rank !== from.rank) target.blockers--;
    if (--to.waits === 0) target.ready.push(to);
  };
  operations.forEach((operation) => {
    const group = groupOf(operation);
    if (operation.waits === 0) group.ready.push(operation);
    operation.next?.forEach(block);
  });
  const groups = byRank.filter(Boolean);
  const steps: Operation[][] = [];
  for (;;) {
    // A group that waits for nothing else is taken first, so that the others are split as little as possible.
    const group =
      groups.find(({ ready, blockers }) => ready.length > 0 && blockers === 0) ??
      groups.find(({ ready }) => ready.length > 0);
    if (!group) return steps;
    const step = group.ready;
    group.ready = [];
    // Rows are written in the order in which they were added, whatever order they became ready in.
    steps.push(step.sort((a, b) => a.position - b.position));
    for (const { next } of step) next?.forEach(lift);
  }
}
