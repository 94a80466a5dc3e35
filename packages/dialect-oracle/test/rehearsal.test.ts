import { rehearse } from '../../testing/test/rehearsal';
import { brokenRules, grammarProblem } from './grammar';
import { oracleTarget, onTarget, postgresTarget } from '../../testing/test/conformance/targets';

onTarget(postgresTarget(), (host) =>
  rehearse({
    absent: oracleTarget(),
    host,
    grammarProblem,
    brokenRules: ({ sql, params, runs = 1 }) => brokenRules(sql, params.length / runs),
  }),
);
