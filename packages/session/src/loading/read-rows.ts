/** Runs the `Session`'s own queries, and reads whole results, whose rows may mix entities, plain rows and values. */
import { extended, type ResultField, type SelectNode } from '@athanor/compiler';
import type { StoredState } from '@athanor/core';
import {
  layoutReader,
  plainFieldReader,
  planNode,
  type ArrayResult,
  type Layout,
  type RowReader,
} from '@athanor/engine';
import { withUnfiltered } from '../transaction/filters';
import type { Call } from './context';
import { hydratorOf, type Hydrator } from './hydrator';
import type { Load } from './load';

export async function runSelect(
  { context, params, unfiltered, everyRow }: Call,
  node: SelectNode,
): Promise<ArrayResult> {
  const { gate } = context;
  const runtime = gate.routes.forNode(node);
  if (!runtime.ready) await gate.prepare(runtime);
  const sent = withUnfiltered(everyRow ? extended(node, { everyRow }) : node, unfiltered);
  return gate.execute(runtime, planNode(runtime, sent, params));
}

const hydrators = new WeakMap<ResultField, Hydrator>();

export function fieldHydrator(field: ResultField): Hydrator {
  const hydrator = hydrators.get(field) ?? hydratorOf(field);
  if (!hydrators.has(field)) hydrators.set(field, hydrator);
  return hydrator;
}

function fieldReader(field: ResultField): RowReader<Load> {
  if (!field.row?.entity) return plainFieldReader(field);
  const hydrate = fieldHydrator(field);
  return (row, load) => hydrate(row, load)?.entity ?? null;
}

const readers = new WeakMap<Layout, RowReader<Load>>();

export function readRows({ rows, layout }: ArrayResult, load: Load): unknown[] {
  if (rows.length === 0) return [];
  const known = readers.get(layout);
  const read = known ?? layoutReader(layout, fieldReader);
  if (!known) readers.set(layout, read);
  return rows.map((row) => read(row, load));
}

/** Returns the first entity of each row. */
export function readStates({ rows, layout }: ArrayResult, load: Load): (StoredState | null)[] {
  const hydrate = fieldHydrator(layout.fields[0]);
  return rows.map((row) => hydrate(row, load));
}
