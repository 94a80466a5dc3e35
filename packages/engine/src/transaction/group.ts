import { AthanorError } from '@athanor/compiler';
import { Queue } from '../concurrency/queue';
import type { TransactionOptions } from '../driver/dialect';
import { twoPhaseOf } from '../pool/control-statements';
import type { PooledConnection } from '../pool/pooled-connection';
import type { CheckoutOptions } from '../pool/request';
import type { Runtime } from '../pool/runtime';
import { commitInTwoPhases, newDecisionId, type Branch } from './two-phase';

/** A member with an id is a branch of a two-phase commit, and will be prepared. */
type Member = Branch | { readonly connection: PooledConnection; readonly id: undefined };

/** The transactions, on one engine or several, that one commit ends. */
export class TransactionGroup {
  private members: Member[] = [];
  private branches = 0;
  /** The key of the row that records the decision of a two-phase commit. */
  private decisionId: string | undefined;
  /** Set for two-phase commit. The first member keeps the decision, so members must join one at a time. */
  private readonly joining: Queue | undefined;

  constructor(twoPhase: boolean) {
    if (twoPhase) this.joining = new Queue();
  }

  /** Borrows a connection and begins its transaction. */
  join(
    runtime: Runtime,
    options: TransactionOptions,
    checkout: CheckoutOptions,
    signal?: AbortSignal,
  ): Promise<PooledConnection> {
    const begin = async (): Promise<PooledConnection> => {
      this.members = this.members.filter(isOpen);
      const id = this.joining && !options.readOnly ? await this.nextBranchId(runtime) : undefined;
      const connection = await runtime.borrow(checkout, signal);
      try {
        await (signal
          ? connection.actingAs({ signal }, () => connection.begin(options, id))
          : connection.begin(options, id));
      } catch (error) {
        connection.release();
        throw error;
      }
      this.members.push({ runtime, connection, id });
      return connection;
    };
    return this.joining?.run(begin) ?? begin();
  }

  /** Afterwards each member has ended or is prepared, and its borrower must release it. */
  async commit(): Promise<void> {
    const members = this.members.splice(0).filter(isOpen);
    if (members.length <= 1) return members[0]?.connection.commit();
    try {
      for (const { connection } of members) connection.checkCanCommit();
    } catch (error) {
      await abandonAll(members);
      throw error;
    }
    const [first, ...others] = members;
    if (this.decisionId !== undefined && others.every((member) => member.id !== undefined))
      return commitInTwoPhases(this.decisionId, first.connection, others);
    return commitInTurn(members);
  }

  /** Returns undefined for the first member, which is not prepared. */
  private async nextBranchId(runtime: Runtime): Promise<string | undefined> {
    if (this.members.length === 0) {
      this.decisionId = await newDecisionId(runtime);
      return undefined;
    }
    this.branches++;
    const id = `${this.decisionId}.${this.branches}`;
    twoPhaseOf(runtime.dialect, id);
    return id;
  }
}

function isOpen({ connection }: Member): boolean {
  return connection.inTransaction;
}

async function abandonAll(members: readonly Member[]): Promise<void> {
  for (const { connection } of members) await connection.abandon();
}

async function commitInTurn(members: readonly Member[]): Promise<void> {
  for (const [index, { connection }] of members.entries()) {
    try {
      await connection.commit();
    } catch (cause) {
      await abandonAll(members);
      if (index === 0) throw cause;
      const message =
        `The transaction was committed on ${index} of ${members.length} databases, and failed on the next. ` +
        'With twoPhase: true, a Session commits on all or none.';
      throw new AthanorError('PARTIAL_COMMIT', message, { cause });
    }
  }
}
