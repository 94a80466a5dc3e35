/** Runs a query through a cursor, and turns each chunk of its rows into objects. */
import { invalidStatement, type Executable, type Params } from '@athanor/compiler';
import { SelectBuilder, type EntityState } from '@athanor/core';
import {
  decodeResult,
  planExecution,
  RowStream,
  streamedQuery,
  type ChunkSource,
  type CursorOptions,
  type StreamOptions,
} from '@athanor/engine';
import type { Coordinator } from './coordinator';
import { Evictions } from '../sync/evictions';
import { readSelected } from '../loading/query';
import { startLoad } from '../loading/readers';

/** The objects that one stream has brought into the `Session`, and that are still there. */
class Arrivals {
  latest: EntityState[] = [];
  /** Those that had changes. They can go once these are committed, so they are looked at again only after a commit. */
  private staying: EntityState[] = [];
  private span: object | undefined;

  constructor(private readonly inner: Coordinator) {}

  evict(): void {
    const { inner } = this;
    const { span } = inner.store.journal;
    const due = span === this.span ? this.latest : this.latest.concat(this.staying.splice(0));
    this.span = span;
    this.latest = [];
    if (due.length === 0) return;
    for (const state of (inner.evictions ??= new Evictions(inner.store)).evict(due)) this.staying.push(state);
  }
}

async function open(
  inner: Coordinator,
  statement: Executable,
  params: Params | undefined,
  options: CursorOptions,
): Promise<ChunkSource<unknown[]>> {
  const { store, transaction } = inner;
  const select = statement instanceof SelectBuilder ? statement : undefined;
  const { loading } = select ?? {};
  if (loading?.text)
    throw invalidStatement('Entities from SQL text cannot be streamed. Stream the text itself, or use all().');
  if (loading?.includes && select!.built.joined.some(({ plan }) => plan.relation.many))
    throw invalidStatement(
      "A joined collection may span chunks, so it cannot be streamed. Use the 'selectin' strategy.",
    );
  const runtime = transaction.routes.forStatement(statement);
  await runtime.prepareDialect(options.signal);
  const { compiled, bound } = streamedQuery(planExecution(runtime, statement, params, undefined));
  if (compiled.columns && compiled.effect !== 'read' && !select?.base.lock)
    throw invalidStatement('A Session streams only queries. Use execute() for a statement that writes.');
  if (!compiled.columns) store.noteWrite(transaction.autocommits);
  const source = await transaction.openCursor({ compiled, bound }, options, runtime);
  // SQL text may have changed anything.
  if (!compiled.columns) store.expireAll();
  const readAt = store.clock;
  store.renewedAt ??= new WeakMap();
  const arrivals = new Arrivals(inner);
  return inner.inTurns(source, (chunk) => {
    arrivals.evict();
    const load = startLoad(inner, { untracked: loading?.untracked, lock: select?.base.lock });
    const made = (state: EntityState): void => {
      if (load.store) arrivals.latest.push(state);
      load.made(state);
    };
    const call = {
      context: inner,
      load: { ...load, made, readAt, outrun: store.wroteAt > readAt },
      params,
      signal: options.signal,
      unfiltered: select?.base.unfiltered,
    };
    return readSelected(call, select, decodeResult(compiled, chunk));
  });
}

export function streamStatement(
  inner: Coordinator,
  statement: Executable,
  params: Params | undefined,
  options: StreamOptions | undefined,
): RowStream<unknown> {
  return new RowStream(options, (cursorOptions) => inner.read(() => open(inner, statement, params, cursorOptions)));
}
