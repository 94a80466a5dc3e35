/** Breaks cycles among rows, by writing a nullable column in two steps. */
import { ArgumentError, type TableColumn } from '@athanor/compiler';
import { addEdge, alsoSet, AWAITED, PostUpdate, type Edge, type Operation, type RowOperation } from './operation';

/** Tarjan's algorithm, with a stack of its own so that a long chain cannot overflow the real one. */
function stronglyConnected(operations: readonly Operation[]): Operation[][] {
  const marks = new Map<Operation, { readonly order: number; low: number; open: boolean }>();
  const open: Operation[] = [];
  const components: Operation[][] = [];
  const path: { readonly operation: Operation; next: number }[] = [];
  const enter = (operation: Operation): void => {
    marks.set(operation, { order: marks.size, low: marks.size, open: true });
    open.push(operation);
    path.push({ operation, next: 0 });
  };
  for (const root of operations) {
    if (root.next && !marks.has(root)) enter(root);
    while (path.length > 0) {
      const step = path[path.length - 1];
      const mark = marks.get(step.operation)!;
      const edge = step.operation.next?.[step.next++];
      if (edge) {
        const seen = marks.get(edge.to);
        if (!seen) enter(edge.to);
        else if (seen.open) mark.low = Math.min(mark.low, seen.order);
        continue;
      }
      path.pop();
      const caller = path.length > 0 ? marks.get(path[path.length - 1].operation)! : undefined;
      if (caller) caller.low = Math.min(caller.low, mark.low);
      if (mark.low !== mark.order) continue;
      const component = open.splice(open.lastIndexOf(step.operation));
      for (const member of component) marks.get(member)!.open = false;
      if (component.length > 1 || step.operation.next?.some(({ to }) => to === step.operation))
        components.push(component);
    }
  }
  return components;
}

/** The columns whose being NULL for a while would lift the edge. Only the row of an object has any. */
function nullableColumns({ reason, columns, to }: Edge): readonly TableColumn[] {
  const stuck = reason === 'refers' && columns.some(({ nullable, index }) => !nullable && to.cells[index] === AWAITED);
  return stuck ? [] : columns.filter(({ nullable }) => nullable);
}

/** Returns the extra operations that it needed. `rank` is the order in which kinds of operation would rather go. */
export function breakCycles(operations: readonly Operation[], rank: (operation: Operation) => number): Operation[] {
  const postUpdates: Operation[] = [];
  for (
    let cycles = stronglyConnected(operations);
    cycles.length > 0;
    cycles = stronglyConnected([...operations, ...postUpdates])
  ) {
    for (const cycle of cycles) {
      const members = new Set(cycle);
      const edges = cycle.flatMap(({ next }) => next?.filter(({ to }) => members.has(to)) ?? []);
      const breakable = edges.filter((edge) => nullableColumns(edge).length > 0);
      // Choosing by rank breaks every cycle between two tables at the same key, which keeps the batches whole.
      const choices = [
        edges.filter(({ soft }) => soft),
        breakable.filter(({ from, to }) => rank(to) <= rank(from)),
        breakable,
      ];
      const broken = new Set(choices.find((choice) => choice.length > 0));
      if (broken.size === 0) throw impossibleCycle(edges);
      for (const operation of cycle) operation.next = operation.next?.filter((edge) => !broken.has(edge));
      for (const edge of broken) {
        edge.to.waits--;
        if (!edge.soft) postUpdates.push(edge.reason === 'refers' ? setAfterwards(edge) : clearBeforehand(edge));
      }
    }
  }
  return postUpdates;
}

function follow(from: Operation, to: Operation): void {
  addEdge({ from, to, reason: 'follows', columns: [] });
}

/** The child is written with NULL, and gets its key once both rows exist. */
function setAfterwards(edge: Edge): Operation {
  const parent = edge.from;
  const child = edge.to as RowOperation;
  const entityRow = child.origin?.entityRow ?? child;
  entityRow.planned ??= [...entityRow.cells];
  const postUpdate = new PostUpdate(child, nullableColumns(edge), [...child.cells]);
  postUpdate.copies = child.copies?.filter(({ foreignKey }) => foreignKey.columns === edge.columns);
  child.copies = child.copies?.filter(({ foreignKey }) => foreignKey.columns !== edge.columns);
  for (const { index } of postUpdate.columns) child.cells[index] = null;
  follow(child, postUpdate);
  if (parent !== child) follow(parent, postUpdate);
  return postUpdate;
}

/** The old values are cleared first, so that the row which waits for them can go ahead. */
function clearBeforehand(edge: Edge): Operation {
  const { from: holder, to: waiter } = edge;
  const columns = nullableColumns(edge);
  const nulls = holder.table.columns.map(() => null);
  const postUpdate = new PostUpdate(holder as RowOperation, columns, nulls);
  for (const column of columns) alsoSet(holder, column);
  follow(postUpdate, holder);
  if (waiter !== holder) follow(postUpdate, waiter);
  return postUpdate;
}

function impossibleCycle(edges: readonly Edge[]): Error {
  const steps = edges
    .filter(({ columns }) => columns.length > 0)
    .map(({ reason, columns, from, to }) => {
      const labels = columns.map(({ label }) => label).join(', ');
      return reason === 'refers'
        ? `${labels} needs its ${from.table.label} first`
        : `the ${to.kind} of ${to.table.label} waits for ${labels} to be given up`;
    });
  return new ArgumentError(
    'IMPOSSIBLE_CYCLE',
    `These rows wait for each other in a cycle: ${[...new Set(steps)].join('; ')}. ` +
      'Make one of these columns nullable, or flush in two steps with a temporary value.',
  );
}
