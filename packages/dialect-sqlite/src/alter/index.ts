import {
  columnDefinition,
  nameSql,
  qualifiedSql,
  type DdlDialect,
  type Located,
  type TableColumn,
} from '@athanor/compiler';
import type { AlterSyntax } from '@athanor/engine';
import { optionsOf } from '../sql/table-options';

/** Existing rows are not rewritten, so they can take only a constant. */
function canAdd({ computed, options, identity, defaultExpression, nullable }: TableColumn): boolean {
  if (computed) return options.virtual === true;
  return !identity && (defaultExpression ? defaultExpression.kind === 'bind' : nullable);
}

export function alterFor(dialect: DdlDialect): AlterSyntax {
  const name = (text: string): string => nameSql(text, dialect);
  const alterTable = (table: Located): string => `ALTER TABLE ${qualifiedSql(table, dialect)}`;
  return {
    renameTable: (table, to) => `${alterTable(table)} RENAME TO ${name(to)}`,
    renameColumn: (table, from, to) => `${alterTable(table)} RENAME COLUMN ${name(from)} TO ${name(to)}`,
    renamePart: ({ kind }) => (kind === 'index' ? undefined : []),
    addColumn: (column) =>
      canAdd(column) ? [`${alterTable(column.table)} ADD COLUMN ${columnDefinition(column, dialect)}`] : undefined,
    dropColumn: (column) => [`${alterTable(column.table)} DROP COLUMN ${name(column.name)}`],
    column: () => undefined,
    options(from, to) {
      const [before, after] = [optionsOf(from), optionsOf(to)];
      return (['strict', 'withoutRowid', 'autoincrement'] as const).every((key) => !before[key] === !after[key])
        ? []
        : undefined;
    },
  };
}
