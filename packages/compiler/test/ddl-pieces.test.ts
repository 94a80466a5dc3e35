import {
  addConstraintStatement,
  columnDefinition,
  constraintsOf,
  createIndexStatement,
  dropConstraintStatement,
  dropIndexStatement,
} from '@athanor/compiler';
import { column, createIndexes, t, table } from 'athanor';
import { failureOf, TestDatabase, testIf } from '../../testing/src/conformance/harness';
import { mariaDbTarget, onTarget, postgresTarget, sqliteTarget } from '../../testing/test/conformance/targets';

const key = column(t.integer(), { primaryKey: true, generated: false });
const n = column(t.integer());
const parts = table(
  'part',
  {
    id: key,
    code: column(t.integer(), { unique: true }),
    size: column(t.integer(), { check: (size) => size.gt(0) }),
    parent: n,
    serial: n,
  },
  {
    foreignKeys: [{ columns: ['parent'], references: (own) => own.id }],
    indexes: [{ columns: ['serial'], unique: true, concurrently: true }],
  },
);

for (const each of [sqliteTarget(), postgresTarget(), mariaDbTarget()]) {
  onTarget(each, (target) =>
    describe(target.name, () => {
      const db = new TestDatabase(target, [parts]);
      const add = (row: string) => db.raw(`INSERT INTO part (id, code, size, parent, serial) VALUES (${row})`);
      beforeEach(() => add('1, 1, 1, 1, 1'));

      testIf(target.dialect().ddl.dropConstraint !== undefined)(
        'each constraint can be dropped and added alone',
        async () => {
          const { dialect } = db.engine;
          const constraints = constraintsOf(parts, dialect);
          const breaches = ['1, 2, 1, 1, 2', '3, 1, 1, 1, 3', '4, 4, 0, 1, 4', '5, 5, 1, 9, 5'];
          for (const constraint of [...constraints].reverse())
            await db.raw(dropConstraintStatement(constraint, dialect));
          for (const row of breaches) await add(row);
          await db.raw('DELETE FROM part WHERE serial > 1');
          for (const constraint of constraints) await db.raw(addConstraintStatement(constraint, dialect));
          const errors: string[] = [];
          for (const row of breaches) errors.push((await failureOf(() => add(row))).name);
          expect(errors).toEqual(['UniqueViolation', 'UniqueViolation', 'CheckViolation', 'ForeignKeyViolation']);
        },
      );

      test('an index can be dropped and created alone, and createIndexes restores a missing one', async () => {
        const { dialect } = db.engine;
        const [index] = parts.indexes;
        for (const restore of [
          () => db.raw(createIndexStatement(index, dialect, false)),
          () => createIndexes(db.engine, [parts]),
        ]) {
          await db.raw(dropIndexStatement(index, dialect, false));
          await add('2, 2, 1, 1, 1');
          await db.raw('DELETE FROM part WHERE id = 2');
          await restore();
          expect((await failureOf(() => add('2, 2, 1, 1, 1'))).name).toBe('UniqueViolation');
        }
      });

      test('a column can be added by its definition', async () => {
        const wider = table('part', { note: column(t.string(5), { serverDefault: "it's", nullable: true }) });
        await db.raw(`ALTER TABLE part ADD COLUMN ${columnDefinition(wider.column('note'), db.engine.dialect)}`);
        expect(await db.rows('SELECT note FROM part')).toEqual([["it's"]]);
      });
    }),
  );
}
