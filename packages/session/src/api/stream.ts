/** Runs a query through a cursor, and turns each chunk of its rows into objects. */
import { invalidStatement, type Executable, type Params } from '@athanor/compiler';
import { SelectBuilder, type StoredState } from '@athanor/core';
import {
  decodeResult,
  planExecution,
  RowStream,
  streamedQuery,
  type ChunkSource,
  type CursorOptions,
  type DriverResult,
  type StreamOptions,
} from '@athanor/engine';
import { startLoad } from '../loading/call';
import { readSelected } from '../loading/select';
import { Evictions } from '../sync/evictions';
import type { Coordinator } from './coordinator';

/** The objects that one stream has brought into the `Session`, and that are still there. */
class Arrivals {
  latest: StoredState[] = [];
  /** Those that had changes. They can go once these are committed, so they are looked at again only after a commit. */
  private staying: StoredState[] = [];
  private scope: object | undefined;

  constructor(private readonly inner: Coordinator) {}

  evict(): void {
    const { inner } = this;
    const { scope } = inner.unitOfWork.journal;
    const due = scope === this.scope ? this.latest : this.latest.concat(this.staying.splice(0));
    this.scope = scope;
    this.latest = [];
    if (due.length === 0) return;
    inner.evictions ??= new Evictions(inner.unitOfWork);
    for (const state of inner.evictions.evict(due)) this.staying.push(state);
  }
}

async function open(
  inner: Coordinator,
  statement: Executable,
  params: Params | undefined,
  options: CursorOptions,
): Promise<ChunkSource<unknown[]>> {
  const { unitOfWork, gate } = inner;
  const select = statement instanceof SelectBuilder ? statement : undefined;
  const { loading, base } = select ?? {};
  if (loading?.text)
    throw invalidStatement('Entities from SQL text cannot be streamed. Stream the text itself, or use all().');
  if (loading?.includes && select?.built.joined.some(({ plan }) => plan.relation.many))
    throw invalidStatement(
      "A joined collection may span chunks, so it cannot be streamed. Use the 'selectin' strategy.",
    );
  const runtime = gate.routes.forStatement(statement);
  await gate.prepare(runtime);
  const query = streamedQuery(planExecution(runtime, statement, params, undefined));
  const { compiled } = query;
  if (compiled.columns && compiled.effect === 'write')
    throw invalidStatement('A Session streams only queries. Use execute() for a statement that writes.');
  const source = await gate.openCursor(runtime, query, options);
  const readAt = unitOfWork.clock;
  unitOfWork.snapshotTicks ??= new WeakMap();
  const arrivals = new Arrivals(inner);
  const readChunk = (chunk: DriverResult): unknown[] | Promise<unknown[]> => {
    arrivals.evict();
    const usual = startLoad(inner, { untracked: loading?.untracked, lock: base?.lock });
    const load = { ...usual, stream: { readAt, arrivals: arrivals.latest } };
    return readSelected({ context: inner, load, params, unfiltered: base?.unfiltered }, select, decodeResult(compiled, chunk));
  };
  return inner.inTurns(source, readChunk, options.signal);
}

export function streamStatement(
  inner: Coordinator,
  statement: Executable,
  params: Params | undefined,
  options: StreamOptions | undefined,
): RowStream<unknown> {
  return new RowStream(options, (cursorOptions) => inner.read(() => open(inner, statement, params, cursorOptions), cursorOptions.signal));
}
