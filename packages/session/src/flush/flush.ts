/** A flush: collect the changes, plan and order them, write them in batches, and only then update the objects. */
import type { Mapper, StoredState } from '@athanor/core';
import { reload } from '../loading/by-key';
import { withLoad } from '../loading/call';
import type { Context } from '../loading/context';
import { undoAndReread } from '../sync/rollback';
import { findChanged } from './collect';
import { sendsSql, type RowOperation } from './operation';
import { FlushPlan } from './plan';
import { prepareFlush } from './prepare';
import { writeStep } from './write';

/** Returns undefined, and no promise, when there is nothing to flush: that is the case before most queries. */
export function flush(context: Context, thorough: boolean): Promise<void> | undefined {
  const changed = findChanged(context.unitOfWork, thorough);
  return changed || context.unitOfWork.hasWork ? runFlush(context, thorough, changed ?? []) : undefined;
}

async function runFlush(context: Context, thorough: boolean, changed: readonly StoredState[]): Promise<void> {
  const { unitOfWork, hooks, gate, transaction } = context;
  const { routes } = gate;
  // What a replica answered may lag, so the flush must not decide anything by it.
  if (routes.takeReplicaReads()) unitOfWork.markAllStale();
  const waits = !routes.main.ready || hooks.has('beforeFlush');
  if (waits) {
    await gate.prepare(routes.main);
    await hooks.emit('beforeFlush');
  }
  const plan = await prepareFlush(
    context,
    thorough,
    waits ? undefined : changed,
    (changes) => new FlushPlan(unitOfWork, (table) => routes.forTable(table).dialect, changes),
  );
  try {
    await write(context, plan);
    await readFormulas(context, plan);
    await announceWritten(context, plan);
  } catch (error) {
    if (await transaction.rollBackInnermost(error)) await undoAndReread(context);
    throw error;
  }
}

async function write({ gate }: Context, plan: FlushPlan): Promise<void> {
  try {
    for (const step of plan.steps) {
      const database = gate.routes.forTable(step[0].table);
      await gate.use(database, 'write', (connection) => writeStep(connection, step, plan.keyChanges));
    }
  } finally {
    plan.release();
  }
  plan.finish();
}

function writtenOf(plan: FlushPlan, test: (mapper: Mapper) => boolean): RowOperation[] {
  return plan.concerns(test) ? plan.operations.filter((one) => sendsSql(one) && test(one.state.mapper)) : [];
}

function readFormulas(context: Context, plan: FlushPlan): Promise<unknown> | undefined {
  const outdated = writtenOf(plan, ({ formulas }) => formulas.size > 0)
    .map(({ state }) => state)
    .filter((state) => context.unitOfWork.isPersistent(state));
  return outdated.length > 0 ? withLoad(context, { refresh: true }, (call) => reload(call, outdated)) : undefined;
}

const AFTER = { insert: 'afterInsert', update: 'afterUpdate', delete: 'afterDelete' } as const;

async function announceWritten({ hooks }: Context, plan: FlushPlan): Promise<void> {
  const listening = Object.values(AFTER).some((event) => hooks.has(event));
  const heard = writtenOf(plan, (mapper) => listening || mapper.hooks.size > 0);
  if (heard.length > 0) {
    for (const [kind, event] of Object.entries(AFTER)) {
      const states = heard.filter((operation) => operation.kind === kind).map(({ state }) => state);
      await hooks.emitFor(event, states);
    }
  }
  await hooks.emit('afterFlush');
}
