import type { TransactionOptions, TwoPhaseSyntax } from '@athanor/engine';

export function begin({ isolation, readOnly }: TransactionOptions): string[] {
  return [`BEGIN${isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : ''}${readOnly ? ' READ ONLY' : ''}`];
}

export const twoPhase: TwoPhaseSyntax = {
  begin: (_, options) => begin(options),
  prepare: (id) => [`PREPARE TRANSACTION '${id}'`],
  abort: () => ['ROLLBACK'],
  commitPrepared: (id) => `COMMIT PREPARED '${id}'`,
  rollBackPrepared: (id) => `ROLLBACK PREPARED '${id}'`,
  list: 'SELECT gid FROM pg_prepared_xacts WHERE database = current_database() ORDER BY prepared',
};
