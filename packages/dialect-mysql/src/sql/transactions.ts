import type { TransactionOptions, TwoPhaseSyntax } from '@athanor/engine';

export const IMPLICIT_COMMITS =
  /^(?:(?:create|drop)\b(?!\s+(?:or\s+replace\s+)?temporary\b)|(?:alter|rename|truncate|grant|revoke|lock|flush|optimize|repair)\b|(?:analyze|check)\s+(?:\w+\s+)?tables?\b)/i;

function isolate({ isolation }: TransactionOptions): string[] {
  return isolation ? [`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`] : [];
}

export function begin(options: TransactionOptions): string[] {
  return [...isolate(options), options.readOnly ? 'START TRANSACTION READ ONLY' : 'START TRANSACTION'];
}

export const twoPhase: TwoPhaseSyntax = {
  begin: (id, options) => [
    ...isolate(options),
    ...(options.readOnly ? ['SET TRANSACTION READ ONLY'] : []),
    `XA START '${id}'`,
  ],
  prepare: (id) => [`XA END '${id}'`, `XA PREPARE '${id}'`],
  abort: (id) => [`XA END '${id}'`, `XA ROLLBACK '${id}'`],
  commitPrepared: (id) => `XA COMMIT '${id}'`,
  rollBackPrepared: (id) => `XA ROLLBACK '${id}'`,
  list: 'XA RECOVER',
};
