import {
  columnDefaultSql,
  columnDefinition,
  columnTypeSql,
  constraintName,
  forDialect,
  indexNameSql,
  nameSql,
  qualifiedSql,
  words,
  type CounterOptions,
  type DdlDialect,
  type Located,
  type TableColumn,
} from '@athanor/compiler';
import type { AlterSyntax, ColumnAspect } from '@athanor/engine';
import { counter } from '../catalog/counters';
import { counterClauses, identityClause } from '../sql/ddl';

/** Every option is spelled out, since one that is left out keeps the value that it has. */
function allClauses(options: CounterOptions): string {
  const filled = counter(options);
  return words(counterClauses(filled), !filled.cycle && 'NOCYCLE');
}

/** The server refuses to narrow a column that has rows, except that it drops the fraction of a timestamp that becomes a date. */
function canRetype(from: string, to: string): boolean {
  return !/LOB\b/i.test(`${from} ${to}`) && !(/^TIMESTAMP/i.test(from) && /^DATE/i.test(to));
}

export function alterFor(dialect: DdlDialect): AlterSyntax {
  const name = (text: string): string => nameSql(text, dialect);
  const alterTable = (table: Located): string => `ALTER TABLE ${qualifiedSql(table, dialect)}`;
  const modify = (column: TableColumn, clause: string): string =>
    `${alterTable(column.table)} MODIFY (${name(column.name)} ${clause})`;

  function advanceIdentity(column: TableColumn): string {
    return modify(column, identityClause(column, `START WITH LIMIT VALUE ${allClauses(column.identity!)}`));
  }

  /** Only what changes is named: to ask for NOT NULL on a column that has it is an error. */
  function column(
    from: TableColumn,
    to: TableColumn,
    changed: ReadonlySet<ColumnAspect>,
    onNull?: string,
  ): string[] | undefined {
    const [before, after] = [from, to].map((side) => columnTypeSql(side, dialect));
    const identity = changed.has('identity');
    if (
      changed.has('computed') ||
      (identity && !(from.identity && to.identity)) ||
      (changed.has('type') && !canRetype(before, after))
    )
      return undefined;
    const { collation: given = {} } = to.options;
    const collation = (typeof given === 'string' ? given : forDialect(given, dialect)) ?? 'USING_NLS_COMP';
    const value = columnDefaultSql(to, dialect);
    const clauses = [
      changed.has('type') && after,
      changed.has('collation') && `COLLATE ${name(collation)}`,
      changed.has('default') && (value ? words('DEFAULT', onNull, value) : 'DEFAULT NULL'),
      changed.has('nullable') && (to.nullable ? 'NULL' : 'NOT NULL'),
    ];
    return [
      ...clauses.flatMap((clause) => (clause ? modify(to, clause) : [])),
      ...(identity ? [advanceIdentity(to)] : []),
    ];
  }

  return {
    renameTable: (table, to) => `${alterTable(table)} RENAME TO ${name(to)}`,
    renameColumn: (table, from, to) => `${alterTable(table)} RENAME COLUMN ${name(from)} TO ${name(to)}`,
    renamePart: (part, to) => [
      part.kind === 'index'
        ? `ALTER INDEX ${indexNameSql(part, dialect)} RENAME TO ${name(to)}`
        : `${alterTable(part.table)} RENAME CONSTRAINT ${name(constraintName(part, dialect))} TO ${name(to)}`,
    ],
    addColumn: (added) => [`${alterTable(added.table)} ADD (${columnDefinition(added, dialect)})`],
    dropColumn: (dropped) => [`${alterTable(dropped.table)} DROP COLUMN ${name(dropped.name)}`],
    column,
    options: () => [],
    object: (_, to) =>
      to.kind === 'sequence' ? [`ALTER SEQUENCE ${qualifiedSql(to, dialect)} ${allClauses(to.options)}`] : undefined,
    advanceIdentity,
  };
}
