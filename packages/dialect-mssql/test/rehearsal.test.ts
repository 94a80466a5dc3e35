import { rehearse } from '../../testing/test/rehearsal';
import { brokenRules, grammarProblem } from './grammar';
import { mssqlTarget, onTarget, postgresTarget } from '../../testing/test/conformance/targets';

onTarget(postgresTarget(), (host) =>
  rehearse({
    absent: mssqlTarget(undefined, { snapshot: true }),
    host,
    grammarProblem,
    brokenRules: ({ sql, params }) => brokenRules(sql, params),
  }),
);
