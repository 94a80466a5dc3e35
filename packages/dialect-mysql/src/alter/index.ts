import {
  columnDefinition,
  columnTypeSql,
  commentSql,
  constraintName,
  counterSql,
  nameSql,
  qualifiedSql,
  words,
  type DdlDialect,
  type Located,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import type { AlterSyntax } from '@athanor/engine';
import { counter } from '../catalog/counters';
import { optionsOf } from '../sql/table-options';

export function alterFor(dialect: DdlDialect): AlterSyntax {
  const name = (text: string): string => nameSql(text, dialect);
  const alterTable = (table: Located): string => `ALTER TABLE ${qualifiedSql(table, dialect)}`;

  /** ON UPDATE must have the precision of its column. */
  function extraFor(column: TableColumn, extra: string | undefined): string | undefined {
    const [precision = ''] = /\(\d\)/.exec(columnTypeSql(column, dialect)) ?? [];
    return extra?.replace(/^(on update \w+)(?:\(\d?\))?/i, `$1${precision}`);
  }

  function options(from: Table, to: Table): string[] {
    const [before, after] = [optionsOf(from), optionsOf(to)];
    const engineOf = ({ engine = 'InnoDB' }: typeof before): string => engine;
    const charsetOf = ({ charset, collation }: typeof before): string =>
      (charset ?? collation?.split('_')[0] ?? 'utf8mb4').replace('utf8mb3', 'utf8');
    // Which collation a character set has by default depends on the server, so only a declared one is compared.
    const recodes =
      charsetOf(before) !== charsetOf(after) ||
      (after.collation && before.collation && after.collation !== before.collation);
    const clauses = words(
      engineOf(before).toLowerCase() !== engineOf(after).toLowerCase() && `ENGINE = ${engineOf(after)}`,
      recodes && words(`DEFAULT CHARSET = ${charsetOf(after)}`, after.collation && `COLLATE = ${after.collation}`),
      before.rowFormat !== after.rowFormat && `ROW_FORMAT = ${(after.rowFormat ?? 'default').toUpperCase()}`,
      before.keyBlockSize !== after.keyBlockSize && `KEY_BLOCK_SIZE = ${after.keyBlockSize ?? 0}`,
      (from.options.comment ?? '') !== (to.options.comment ?? '') &&
        `COMMENT = ${commentSql(to.options.comment ?? '', dialect)}`,
    );
    return clauses ? [`${alterTable(to)} ${clauses}`] : [];
  }

  return {
    renameTable: (table, to) =>
      `RENAME TABLE ${qualifiedSql(table, dialect)} TO ${qualifiedSql({ schema: table.schema, name: to }, dialect)}`,
    renameColumn: (table, from, to) => `${alterTable(table)} RENAME COLUMN ${name(from)} TO ${name(to)}`,
    renamePart(part, to) {
      if (part.kind === 'primaryKey') return [];
      if (part.kind !== 'index' && part.kind !== 'unique') return undefined;
      return [`${alterTable(part.table)} RENAME INDEX ${name(constraintName(part, dialect))} TO ${name(to)}`];
    },
    addColumn: (column) => [`${alterTable(column.table)} ADD COLUMN ${columnDefinition(column, dialect)}`],
    dropColumn: (column) => [`${alterTable(column.table)} DROP COLUMN ${name(column.name)}`],
    // The connection's strict mode makes a value that does not fit an error.
    column: (_from, to, _changed, extra) => [
      words(alterTable(to.table), 'MODIFY COLUMN', columnDefinition(to, dialect), extraFor(to, extra)),
    ],
    options,
    ifMissing: (statement) => statement.replace(/^CREATE \w+ /, '$&IF NOT EXISTS '),
    object(_, to) {
      if (to.kind !== 'sequence') return undefined;
      const { cycle, ...numbers } = counter(to.options);
      return [words('ALTER SEQUENCE', qualifiedSql(to, dialect), counterSql(numbers), cycle ? 'CYCLE' : 'NOCYCLE')];
    },
    combine(table, statements) {
      const head = `${alterTable(table)} `;
      return statements.length > 0
        ? [head + statements.map((statement) => statement.slice(head.length)).join(',\n  ')]
        : [];
    },
  };
}
