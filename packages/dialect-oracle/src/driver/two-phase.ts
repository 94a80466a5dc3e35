import { FORMAT_ID } from '../sql/transactions';
import type { Client } from './oracledb';

/** Runs the steps of two-phase commit on one connection. */
export class Branches {
  /** Whether the connection is working in a branch, which it must leave before that is prepared or rolled back. */
  private attached = false;

  constructor(
    private readonly client: Client,
    /** The branches that had written nothing when they were prepared. The server has forgotten them. */
    private readonly finished: Set<string>,
  ) {}

  async run(step: string, id: string): Promise<void> {
    const { client, finished } = this;
    const xid = { formatId: FORMAT_ID, globalTransactionId: id, branchQualifier: 'athanor' };
    if (step === 'BEGIN') {
      finished.delete(id);
      await client.tpcBegin(xid);
      this.attached = true;
      return;
    }
    if (this.attached) {
      this.attached = false;
      await client.tpcEnd(xid);
    }
    if (step === 'PREPARE') {
      if (!(await client.tpcPrepare(xid))) finished.add(id);
    } else if (!finished.delete(id)) await (step === 'COMMIT' ? client.tpcCommit(xid) : client.tpcRollback(xid));
  }
}
