/** Workers that move money between accounts while faults strike, and the audit of what they leave. */
import {
  cols,
  Column,
  ConnectionError,
  create,
  createAll,
  Entity,
  OutcomeUnknownError,
  PrimaryKey,
  select,
  sum,
  t,
  withSession,
  type Engine,
  type Session,
  type SessionOptions,
} from 'athanor';
import { range } from '../../../testing/src/conformance/harness';

const WORKERS = 200;
const TRANSFERS_EACH = 6;
const ACCOUNTS = 50;
const OPENING_BALANCE = 1000;
export const TOTAL = ACCOUNTS * OPENING_BALANCE;
export const TRANSFERS = WORKERS * TRANSFERS_EACH;

@Entity('account')
export class Account {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.integer()) balance!: number;
}

/** Half of a transfer. Nothing in the table keeps a transfer from being stored twice, so the audit would see that. */
@Entity('entry')
export class Entry {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.integer(), { index: true }) transfer!: number;
  @Column(t.integer()) account!: number;
  @Column(t.integer()) amount!: number;
}

export const TOTAL_QUERY = select(sum(cols(Account).balance)).from(Account);

export interface Plan {
  /** The workers are shared out among them. */
  readonly engines: readonly Engine[];
  readonly session?: SessionOptions;
  /** Each is started when that share of the transfers has ended, and the last transfers wait until all are over. */
  readonly faults: readonly (readonly [share: number, strike: () => unknown])[];
  /** Called after each transfer, with the number that have ended. */
  readonly onProgress?: (ended: number) => void;
  /** Runs in a transfer's `Session`, before it writes and after it has committed. */
  readonly before?: (session: Session) => Promise<void>;
  readonly after?: (session: Session, transfer: number) => Promise<void>;
}

export interface Outcome {
  /** With the keys that the `Session` gave their entries. */
  readonly acknowledged: Map<number, Entry[]>;
  readonly unknown: Set<number>;
  /** How many attempts failed, by the name of the error. */
  readonly failures: Record<string, number>;
}

export function seededRandom(seed: number): (below: number) => number {
  return (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
}

export async function openBank(engine: Engine): Promise<void> {
  await createAll(engine, [Account, Entry]);
  const accounts = range(ACCOUNTS).map((index) => create(Account, { id: index + 1, balance: OPENING_BALANCE }));
  await withSession(engine, (session) => session.addAll(accounts));
}

export async function runTransfers(plan: Plan): Promise<Outcome> {
  const outcome: Outcome = { acknowledged: new Map(), unknown: new Set(), failures: {} };
  const random = seededRandom(7);
  const due = [...plan.faults];
  let striking: Promise<unknown> = Promise.resolve();
  let ended = 0;
  for (const engine of plan.engines) {
    engine.on('error', ({ error }) => {
      const { name } = error as Error;
      outcome.failures[name] = (outcome.failures[name] ?? 0) + 1;
    });
  }

  async function move(engine: Engine, transfer: number): Promise<void> {
    const from = random(ACCOUNTS);
    const ids = [from + 1, ((from + 1 + random(ACCOUNTS - 1)) % ACCOUNTS) + 1];
    const amount = 1 + random(100);
    const work = async (session: Session): Promise<Entry[]> => {
      await plan.before?.(session);
      if (plan.after) session.on('afterCommit', () => plan.after!(session, transfer));
      const entries: Entry[] = [];
      // The rows are locked in no fixed order, so that there are deadlocks too.
      for (const [index, id] of ids.entries()) {
        const account = (await session.get(Account, id, { lock: 'update' }))!;
        const change = index === 0 ? -amount : amount;
        account.balance += change;
        entries.push(create(Entry, { transfer, account: id, amount: change }));
      }
      session.addAll(entries);
      return entries;
    };
    const retryIf = (error: unknown): boolean => error instanceof ConnectionError;
    try {
      outcome.acknowledged.set(transfer, await withSession(engine, work, { ...plan.session, retries: 150, retryIf }));
    } catch (error) {
      if (!(error instanceof OutcomeUnknownError)) throw error;
      outcome.unknown.add(transfer);
    }
  }

  const workers = range(WORKERS).map(async (worker) => {
    for (let round = 0; round < TRANSFERS_EACH; round++) {
      if (round === TRANSFERS_EACH - 1) await striking;
      await move(plan.engines[worker % plan.engines.length], worker * TRANSFERS_EACH + round);
      ended++;
      plan.onProgress?.(ended);
      if (due.length > 0 && ended >= due[0][0] * TRANSFERS) striking = striking.then(due.shift()![1]);
    }
  });
  await Promise.allSettled(workers);
  await Promise.all([...workers, striking]);
  return outcome;
}

/** Checks a database against what the workers were told. */
export async function audit(engine: Engine, { acknowledged, unknown }: Outcome): Promise<void> {
  const accounts = await engine.all(select(Account).orderBy('id'));
  const entries = await engine.all(select(Entry).orderBy('id'));
  expect(accounts.reduce((total, { balance }) => total + balance, 0)).toBe(TOTAL);
  const movedTo = (id: number): number =>
    entries.reduce((total, { account, amount }) => total + (account === id ? amount : 0), 0);
  expect(accounts.map(({ balance }) => balance)).toEqual(accounts.map(({ id }) => OPENING_BALANCE + movedTo(id)));
  expect(acknowledged.size + unknown.size).toBe(TRANSFERS);
  const told = [...acknowledged.values()].flat().sort((a, b) => a.id - b.id);
  expect(entries.filter(({ transfer }) => !unknown.has(transfer))).toEqual(told);
  for (const id of unknown) expect([0, 2]).toContain(entries.filter(({ transfer }) => transfer === id).length);
}
