/**
 * Runs the round trips on one database, in a process of its own, since a time zone cannot be changed inside jest.
 * It prints the zone's offset, the failures, and a digest of what the database itself holds.
 */
import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import {
  cols,
  Column,
  create,
  createAll,
  createEngine,
  dropAll,
  Entity,
  insert,
  PrimaryKey,
  select,
  Session,
  sql,
  t,
  type Engine,
  type Expr,
} from 'athanor';
import { mysql } from 'athanor/mysql';
import { postgres } from 'athanor/postgres';
import { sqlite } from 'athanor/sqlite';
import fc from 'fast-check';
import { mysqlOnly, portable, postgresOnly, sqliteOnly, type Case } from './cases';

export interface Report {
  readonly offset: number;
  readonly passed: string[];
  readonly failures: string[];
  readonly digest: string;
}

const SEED = 20_240_506;
const RUNS = Number(process.env.ATHANOR_PROPERTY_RUNS ?? 4);
const ROWS = 5;

const [kind, url] = process.argv.slice(2);
const { dialect, own, asText } = {
  sqlite: () => ({ dialect: sqlite(), own: sqliteOnly, asText: 'quote(value)' }),
  postgres: () => ({ dialect: postgres(url), own: postgresOnly, asText: 'value::text' }),
  mysql: () => ({ dialect: mysql(url), own: mysqlOnly, asText: 'hex(concat(value))' }),
}[kind]!();
const digest = createHash('sha256');

async function tryCase(engine: Engine, { type, values, comparable }: Case): Promise<void> {
  @Entity('trip')
  class Trip {
    @PrimaryKey(t.integer()) id!: number;
    @Column(type, { nullable: true }) value!: unknown;
  }

  const all = select(Trip).orderBy('id');
  const { value: column } = cols(Trip);
  const valuesOf = (rows: readonly Trip[]): unknown[] => rows.map(({ value }) => value);

  async function property(wanted: unknown[]): Promise<void> {
    const session = new Session(engine);
    try {
      const stored = async (): Promise<unknown[]> => {
        session.clear();
        return valuesOf(await session.all(all));
      };
      const rows = wanted.map((value) => ({ value }));
      for (const pageSize of [1, ROWS]) {
        const returned = await session.execute(insert(Trip).returning(), rows, { pageSize });
        deepStrictEqual(valuesOf(returned.rows), wanted, `RETURNING in pages of ${pageSize}`);
      }
      const blanks = wanted.map(() => session.add(create(Trip, { value: null })));
      await session.flush();
      blanks.forEach((blank, index) => (blank.value = wanted[index]));
      await session.flush();
      deepStrictEqual(await stored(), [...wanted, ...wanted, ...wanted]);

      const sent: string[] = [];
      const stop = engine.on('query', (event) => sent.push(event.sql));
      await session.flush().finally(stop);
      deepStrictEqual(sent, []);

      const { rows: texts } = await session.execute(sql.raw(`SELECT ${asText} AS text FROM trip ORDER BY id`));
      deepStrictEqual(
        [texts.slice(ROWS, 2 * ROWS), texts.slice(2 * ROWS)],
        [texts.slice(0, ROWS), texts.slice(0, ROWS)],
      );
      digest.update(JSON.stringify(texts));

      if (!comparable) return;
      const finds = async (condition: Expr<boolean>): Promise<boolean> =>
        (await session.execute(all.where({ id: blanks[0].id }).where(condition))).rowCount === 1;
      deepStrictEqual([await finds(column.eq(wanted[0])), await finds(column.in(wanted))], [true, true]);
    } finally {
      await session.close();
    }
  }

  await dropAll(engine, [Trip]);
  await createAll(engine, [Trip]);
  try {
    const lists = fc.array(fc.option(values, { freq: 8 }), { minLength: ROWS, maxLength: ROWS });
    await fc.assert(fc.asyncProperty(lists, property), {
      seed: SEED,
      numRuns: RUNS,
      endOnFailure: true,
      includeErrorInReport: true,
    });
  } finally {
    await dropAll(engine, [Trip]);
  }
}

async function main(): Promise<void> {
  const engine = createEngine(dialect);
  const [passed, failures]: string[][] = [[], []];
  for (const [name, one] of Object.entries({ ...portable, ...own })) {
    await tryCase(engine, one).then(
      () => passed.push(name),
      (error: Error) => failures.push(`${name}: ${error.message}`),
    );
  }
  await engine.dispose();
  const report: Report = {
    offset: -new Date('2024-01-01').getTimezoneOffset() / 60 + 0,
    passed,
    failures,
    digest: digest.digest('hex'),
  };
  console.log(JSON.stringify(report));
}

void main();
