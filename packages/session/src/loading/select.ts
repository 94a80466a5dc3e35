/** Turns the result of a program's query, or one chunk of it, into objects, and loads what the query includes. */
import type { SelectBuilder } from '@athanor/core';
import type { ArrayResult } from '@athanor/engine';
import { finishLoad } from './call';
import type { Call } from './context';
import { readJoined } from './fill-relations';
import { readRows } from './read-rows';
import { loadIncludes } from './relations';

/** It returns no promise when nothing more is to be done, which is the case for most queries. */
export function readSelected(
  call: Call,
  statement: SelectBuilder<unknown> | undefined,
  result: ArrayResult,
): unknown[] | Promise<unknown[]> {
  const { load } = call;
  if (statement?.loading?.includes) return readWithIncludes(call, statement, result);
  const rows = readRows(result, load);
  return load.outdated.length + load.made.length > 0 ? finishLoad(call).then(() => rows) : rows;
}

async function readWithIncludes(
  call: Call,
  statement: SelectBuilder<unknown>,
  result: ArrayResult,
): Promise<unknown[]> {
  const { text, includes = [] } = statement.loading ?? {};
  const joined = text ? [] : statement.built.joined;
  let roots = readJoined(call, result, joined);
  // A joined collection repeats its owner.
  if (joined.some(({ plan }) => plan.relation.many)) roots = [...new Set(roots)];
  const owners = [...new Set(roots)].filter((state) => state !== null);
  await loadIncludes(call, owners, includes, !text);
  await finishLoad(call);
  return roots.map((state) => state?.entity ?? null);
}
