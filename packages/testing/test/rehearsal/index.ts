/**
 * Rehearses the conformance suite for a database whose server is not at hand. A test fails if the dialect refuses one of
 * its statements, if it expects other statements than the dialect sends, or if one breaks a rule or the grammar.
 */
import { CompileCache, type SqlDialect } from '@athanor/compiler';
import type { DriverRequest } from '@athanor/engine';
import { createEngine, type Dialect, type Engine } from 'athanor';
import { conformance, type ConformanceTarget } from 'athanor/testing';
import type * as Schema from '../../../engine/src/schema/create-drop';
import { intercepting } from '../../src/conformance/faults';
import { Understudy } from './understudy';

export interface Rehearsal {
  /** The target of the live run, with a dialect that has no URL. */
  readonly absent: ConformanceTarget;
  readonly host: ConformanceTarget;
  /** What an independent grammar finds wrong with the text. */
  grammarProblem(sql: string): string | undefined;
  /** The names of the rules, of those that no grammar sees, that the request breaks. */
  brokenRules(request: DriverRequest): readonly string[];
}

let mockHostEngine: Engine;

// Definitions are written as text, with no tree to compile again, so the host is given the tables themselves.
jest.mock('../../../engine/src/schema/create-drop', () => {
  const real = jest.requireActual<typeof Schema>('../../../engine/src/schema/create-drop');
  const onBoth =
    (name: 'createTables' | 'dropTables'): typeof real.createTables =>
    async (engine, contents) => {
      await real[name](engine, contents);
      await real[name](mockHostEngine, contents);
    };
  return { ...real, createTables: onBoth('createTables'), dropTables: onBoth('dropTables') };
});

/** The ordinary run has no time for the grammars, or for the tests of many rows. */
export const IS_FULL = Boolean(process.env.ATHANOR_FULL_REHEARSAL);
const BULKY = /\d,000|40 MB|shuffles|long lists|lists of any length|above the parameter limit|any iterable/;

/** These depend on the text that is run being the one that was written. */
const UNPLAYABLE = [
  'a construct is written for each database, and compiled once',
  'an override changes how an expression is written, and is cached',
  'a statement that is printed with literals gives the same rows',
  'precompiled statements run from JSON, with their lists, checks and conversions',
  'beforeExecute rewrites the text and the values, or refuses the statement',
];

/** The host with the absent database's foreign keys, which may lack actions, and with its virtual columns stored. */
function hostFor({ ddl: { keyClauses } }: Dialect, host: Dialect): Dialect {
  const features = new Set([...host.ddl.features, 'virtual columns' as const]);
  return intercepting({ ...host, detect: undefined, ddl: { ...host.ddl, keyClauses, features } }, (request, send) =>
    send({ ...request, sql: request.sql.replace(/\) VIRTUAL\b/, ') STORED') }),
  );
}

/** What the host cannot do, the absent database is taken not to do either. */
function withinReach(absent: Dialect, { capabilities: { lateral, correlatedFrom } }: Dialect): Dialect {
  return { ...absent, capabilities: { ...absent.capabilities, lateral, correlatedFrom } };
}

function isLeftOut(title: string): boolean {
  return UNPLAYABLE.includes(title) || (!IS_FULL && BULKY.test(title));
}

function declareSuite(target: ConformanceTarget): void {
  const real = test;
  const choosing = (...given: Parameters<jest.It>): void => (isLeftOut(given[0]) ? real.skip : real)(...given);
  Object.assign(globalThis, { test: Object.assign(choosing, real) });
  conformance(target);
  Object.assign(globalThis, { test: real });
}

export function rehearse({ absent, host, grammarProblem, brokenRules }: Rehearsal): void {
  const sent = new Map<string, DriverRequest>();
  const hostDialect = hostFor(absent.dialect(), host.dialect());
  const understudy = new Understudy(withinReach(absent.dialect(), hostDialect), hostDialect, (request) =>
    sent.set(request.sql, request),
  );
  const isAbsent = ({ syntax }: SqlDialect): boolean => syntax === understudy.dialect.syntax;
  for (const method of ['prepare', 'prepareOnce'] as const) {
    const real = CompileCache.prototype[method];
    CompileCache.prototype[method] = function (this: CompileCache, ...given: Parameters<CompileCache['prepare']>) {
      const prepared = Reflect.apply(real, this, given);
      return isAbsent(this.dialect) ? understudy.doubled(given[0], prepared) : prepared;
    };
  }

  mockHostEngine = createEngine(hostDialect);
  afterAll(() => mockHostEngine.dispose());
  // They are judged afterwards, since a test may expect a failure, and would take an objection for that.
  afterEach(() => {
    const requests = [...sent.values()];
    sent.clear();
    const objections = requests.flatMap((request) => {
      const { sql } = request;
      const problems = [(IS_FULL && grammarProblem(sql)) || [], brokenRules(request)].flat();
      return problems.length > 0 ? [`${problems.join('; ')}: ${sql.slice(0, 1000)}`] : [];
    });
    if (objections.length > 0) throw new Error(objections.join('\n'));
  });

  declareSuite({
    name: `${absent.name}, played by ${host.name},`,
    dialect: () => understudy.dialect,
    trigger: (...given) => understudy.translate(absent.trigger(...given), host.trigger(...given)),
    counter: (...given) => understudy.translate(absent.counter(...given), host.counter(...given)),
  });
}
