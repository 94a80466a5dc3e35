/** Reads whole results, whose rows may mix entities, plain rows and values. */
import { type LockNode, type ResultField } from '@athanor/compiler';
import type { EntityState } from '@athanor/core';
import { layoutReader, plainFieldReader, type ArrayResult, type Layout, type RowReader } from '@athanor/engine';
import type { Context } from './context';
import { IdentityMap } from '../state/identity-map';
import { hydratorOf, type Hydrator, type Load } from './hydrator';

/** A load, with the objects whose `afterLoad` is due when it ends. */
export interface QueryLoad extends Load {
  readonly announced: EntityState[];
}

export function startLoad(
  { store, hooks }: Context,
  options?: { untracked?: boolean; refresh?: boolean; lock?: LockNode },
): QueryLoad {
  const announced: EntityState[] = [];
  const listening = hooks.has('afterLoad');
  return {
    identity: options?.untracked ? new IdentityMap() : store.identity,
    store: options?.untracked ? undefined : store,
    refresh: options?.refresh === true || options?.lock !== undefined,
    lock: options?.lock,
    made: (state) => void ((listening || state.mapper.hooks.size > 0) && announced.push(state)),
    outdated: [],
    announced,
  };
}

const hydrators = new WeakMap<ResultField, Hydrator>();

export function fieldHydrator(field: ResultField): Hydrator {
  let hydrator = hydrators.get(field);
  if (!hydrator) hydrators.set(field, (hydrator = hydratorOf(field)));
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
  let read = readers.get(layout);
  if (!read) readers.set(layout, (read = layoutReader(layout, fieldReader)));
  return rows.map((row) => read(row, load));
}
