/** A flush: collect changes, order them, write them in batches, and only then write generated values back. */
import { type Table, type TypeSystem } from '@athanor/compiler';
import { holdersOf, MappedTable, MembersHolder, type EntityState, type Mapper } from '@athanor/core';
import type { Context } from '../loading/context';
import { reload } from '../loading/by-key';
import { withLoad } from '../loading/query';
import { undoAndReread } from '../sync/rollback';
import { clearMarks } from '../state/undo';
import { findChanged, hasRelations } from './collect';
import { isOrphan } from './deletions';
import { finishFlush } from './finish';
import { KeyChanges } from './key-changes';
import { sendsSql, type Operation } from './operation';
import { planLinks } from './plan-links';
import { RowPlanner } from './plan-rows';
import { NOTHING, settleChanges, type Changes } from './prepare';
import { schedule } from './schedule';
import { storedOperations } from './stored-rows';
import { writeStep } from './write';

/** Gives undefined, and no promise, when there is nothing to flush: that is the case before most queries. */
export function flush(context: Context, thorough: boolean): Promise<void> | undefined {
  const { store } = context;
  const changed = findChanged(store, thorough);
  if (!changed && store.pending.size + store.marked.size + store.touched.size === 0) return undefined;
  return runFlush(context, thorough, changed ?? NOTHING);
}

/** What a flush is going to write. From the moment that it is made, the `Session` is free to change again. */
class Plan {
  readonly steps: (readonly Operation[])[];
  readonly keyChanges: KeyChanges;
  /** Pending objects that were deleted or orphaned before they had a row. */
  readonly dropped: readonly EntityState[];
  /** The objects that are deleted, or dropped, for having lost their parent. */
  readonly orphans: readonly EntityState[];
  readonly added: readonly EntityState[];
  private readonly planner: RowPlanner;

  constructor({ store, transaction }: Context, { changed, deletions }: Changes) {
    const dialectOf = (table: Table): TypeSystem => transaction.routes.forTable(table).dialect;
    this.planner = new RowPlanner(dialectOf, deletions);
    this.keyChanges = new KeyChanges(store);
    try {
      this.planner.plan(store.pending.all, changed);
      const rows = this.planner.writing;
      const links = planLinks(store, deletions);
      const operations = links.length > 0 ? rows.concat(links) : rows;
      const onlyInserts = changed.length + deletions.doomed.size + links.length === 0;
      this.steps =
        onlyInserts && areIndependent(this.planner.mappers)
          ? [operations]
          : schedule(storedOperations(operations, dialectOf));
    } catch (error) {
      // Nothing has been sent or changed, so the program can put the mistake right and flush again.
      this.release();
      throw error;
    }
    this.dropped = [...deletions.doomed].filter(({ saved }) => !saved);
    this.orphans = [...deletions.doomed].filter(isOrphan);
    for (const state of deletions.doomed) store.orphans.forget(state);
    this.added = store.pending.all;
    for (const holder of store.touched) {
      if (holder.owner.tracker !== store) continue;
      if (holder instanceof MembersHolder && changesUnseen(holder)) holder.flushedIn = store.journal.span;
      clearMarks(holder);
    }
    for (const state of store.pending.ifAny(hasRelations))
      if (state.holders && state.operation) holdersOf(state).forEach(clearMarks);
    store.dropMarks();
  }

  /** One for each object that the flush concerns. */
  get operations(): readonly Operation[] {
    const { followers } = this.keyChanges;
    return followers.length > 0 ? this.planner.operations.concat(followers) : this.planner.operations;
  }

  /** Whether any object that it writes is of such a class. */
  concerns(test: (mapper: Mapper) => boolean): boolean {
    return this.keyChanges.followers.some(({ state }) => test(state!.mapper)) || this.planner.mappers.some(test);
  }

  release(): void {
    const { operations } = this;
    for (let at = 0; at < operations.length; at++) operations[at].state!.operation = undefined;
  }
}

/** Whether new objects of these classes are all rows of one real table, none of which can refer to another. */
function areIndependent(mappers: readonly Mapper[]): boolean {
  if (mappers.length !== 1) return false;
  const [{ table }] = mappers;
  return !(table instanceof MappedTable) && table.foreignKeys.every(({ target }) => target !== table);
}

/** Whether it has changes that the columns of its members do not show: link rows, and members that have left. */
function changesUnseen({ relation, changes }: MembersHolder): boolean {
  return [...(changes?.values() ?? [])].some(({ present }) => !present || relation.link?.kind === 'through');
}

async function runFlush(context: Context, thorough: boolean, changed: readonly EntityState[]): Promise<void> {
  const { store, hooks, runtime, transaction } = context;
  const waits = !runtime.ready || hooks.has('beforeFlush');
  if (waits) {
    await runtime.prepareDialect();
    await hooks.emit('beforeFlush');
  }
  const plan = await settleChanges(
    context,
    thorough,
    waits ? undefined : changed,
    (changes) => new Plan(context, changes),
  );
  try {
    await write(context, plan);
    const outdated = writtenOf(plan, ({ formulas }) => formulas.size > 0)
      .filter(({ kind }) => kind !== 'delete')
      .map(({ state }) => state!);
    if (outdated.length > 0)
      await withLoad(context, { refresh: true }, (call) =>
        reload(
          call,
          outdated.filter(({ tracker }) => tracker === store),
        ),
      );
    await announceWritten(context, plan);
  } catch (error) {
    if (await transaction.undo(error)) await undoAndReread(context);
    throw error;
  }
}

async function write({ store, transaction }: Context, plan: Plan): Promise<void> {
  if (plan.steps.length > 0) store.noteWrite(transaction.autocommits);
  try {
    for (const step of plan.steps) {
      const database = transaction.routes.forTable(step[0].table);
      await transaction.use(true, (channel) => writeStep(channel, step, plan.keyChanges), database);
    }
  } catch (error) {
    // The rollback that follows takes them out of the Session.
    for (const state of plan.added) if (state.tracker === store) store.pending.add(state);
    throw error;
  } finally {
    plan.release();
  }
  finishFlush(store, plan.operations, plan.dropped);
  for (const state of plan.orphans) store.orphans.remember(state, store.journal.span);
}

function writtenOf(plan: Plan, test: (mapper: Mapper) => boolean): Operation[] {
  return plan.concerns(test) ? plan.operations.filter((one) => sendsSql(one) && test(one.state!.mapper)) : [];
}

const AFTER = { insert: 'afterInsert', update: 'afterUpdate', delete: 'afterDelete' } as const;

async function announceWritten({ hooks }: Context, plan: Plan): Promise<void> {
  const listening = Object.values(AFTER).some((event) => hooks.has(event));
  const heard = writtenOf(plan, (mapper) => listening || mapper.hooks.size > 0);
  for (const [kind, event] of heard.length > 0 ? Object.entries(AFTER) : []) {
    await hooks.emitFor(
      event,
      heard.filter((operation) => operation.kind === kind).map(({ state }) => state!),
    );
  }
  await hooks.emit('afterFlush');
}
