import { IS_FULL, rehearse } from '../../testing/test/rehearsal';
import { brokenRules, grammarProblem } from './grammar';
import { mariaDbTarget, onTarget, mysqlTarget } from '../../testing/test/conformance/targets';

// Without the grammar it would add little to the suite's own run on MariaDB.
if (IS_FULL) {
  onTarget(mariaDbTarget('MariaDB', { returning: false }), (host) =>
    rehearse({
      absent: mysqlTarget('MySQL 8', undefined, { version: '8.4.0' }),
      host,
      grammarProblem,
      brokenRules: ({ sql, params }) => brokenRules(sql, params),
    }),
  );
} else test.skip('needs ATHANOR_FULL_REHEARSAL', () => undefined);
