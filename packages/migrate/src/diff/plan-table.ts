/** The steps that change one table. */
import {
  addConstraintStatement,
  buildsConcurrently,
  commentStatement,
  constraintName,
  createIndexStatement,
  dropConstraintStatement,
  dropIndexStatement,
  Expression,
  expressionSql,
  nameSql,
  qualifiedSql,
  UnsupportedError,
  type DdlDialect,
  type Index,
  type TableColumn,
} from '@athanor/compiler';
import { labelOf, type Tooling } from '../database';
import type { RebuildStep, MigrationStep } from '../files/format';
import { mentions } from '../text/sql';
import { computedSql } from './compare-columns';
import { expressionsOf } from './compare-parts';
import { commentOf } from './describe';
import { withProperties, type ColumnPair, type Pair, type Part, type TablePair } from './model';

/** Every table's statements of one phase run before any table's of the next. */
export interface TableSteps {
  readonly dropKeys: readonly string[];
  readonly dropParts: readonly string[];
  readonly change: readonly MigrationStep[];
  readonly addKeys: readonly string[];
  /** Index builds that cannot run in a transaction. */
  readonly concurrent: readonly Index[];
}

const NO_STEPS: TableSteps = { dropKeys: [], dropParts: [], change: [], addKeys: [], concurrent: [] };

/** A column that rows must have a value for, though nothing gives them one. It is added empty, and tightened afterwards. */
function needsFilling(column: TableColumn): boolean {
  return !column.nullable && !column.defaultExpression && !column.identity && !column.computed;
}

function loosened(column: TableColumn): TableColumn {
  return withProperties(column, { nullable: true });
}

/** The UPDATE that gives rows the column's `default`, where that is the same for all. */
export function fillingUpdate(column: TableColumn, dialect: DdlDialect): string | undefined {
  const { options, type, label } = column;
  const given = column.counts || typeof options.default !== 'function' ? column.produce('default') : undefined;
  if (given === undefined) return undefined;
  const node =
    given instanceof Expression ? given.node : ({ kind: 'bind', value: given, type, use: 'store', label } as const);
  return `UPDATE ${qualifiedSql(column.table, dialect)} SET ${nameSql(column.name, dialect)} = ${expressionSql(node, dialect)}`;
}

function fillingSteps(column: TableColumn, { dialect, tools }: Tooling): string[] {
  const update = fillingUpdate(column, dialect);
  return [...tools.alter.addColumn(loosened(column))!, ...(update ? [update] : [])];
}

function rebuildSteps(pair: TablePair, tooling: Tooling): TableSteps {
  const { dialect, tools } = tooling;
  const { from, to, columns, parts, omitted } = pair;
  if (!tools.rebuild) {
    throw new UnsupportedError(
      dialect.name,
      `making this change to ${labelOf(to)} in place`,
      'Write a migration that copies its rows into a new table.',
    );
  }
  if (omitted.length > 0) {
    throw new UnsupportedError(
      dialect.name,
      `making this change to ${labelOf(to)} in place`,
      `A rebuilt table would not have ${omitted.join(', or ')}. Write this migration by hand.`,
    );
  }
  const isIndex = (part: Part): part is Index => part.kind === 'index';
  const filled = columns.added.filter(needsFilling);
  const copied = [...columns.matched.map((column) => column.to), ...filled].filter(({ computed }) => !computed);
  // What matched keeps its name and its sort, whichever way the declaration has it.
  const kept = [...parts.matched.map((part) => part.to), ...parts.added];
  const shape = withProperties(to, {
    indexes: kept.filter(isIndex),
    uniqueConstraints: kept.filter((part) => part.kind === 'unique'),
  });
  const gone = [
    ...parts.dropped,
    ...parts.matched.filter((part) => part.from.name !== part.to.name).map((part) => part.from),
  ];
  const step: RebuildStep = {
    rebuild: to.name,
    ...(to.schema !== undefined && { schema: to.schema }),
    columns: [...from.columns, ...filled].map(({ name }) => name),
    sql: tools.rebuild.statements(
      from,
      shape,
      copied.map(({ name }) => name),
    ),
  };
  return {
    ...NO_STEPS,
    dropParts: gone.filter(isIndex).map((index) => dropIndexStatement(index, dialect, false)),
    change: [...filled.flatMap((column) => fillingSteps(column, tooling)), step],
  };
}

/** The columns that are dropped and added again: an expression cannot be altered, nor a column that one reads. */
function remadeColumns({ columns }: TablePair, { dialect }: Tooling): ColumnPair[] {
  const retyped = columns.matched.filter(({ changed }) => changed.has('type') || changed.has('collation'));
  return columns.matched.filter(({ from, to, changed }) => {
    if (changed.has('computed')) return to.computed || from.options.virtual;
    return to.computed && retyped.some((other) => mentions(computedSql(from, dialect)!, other.from.name));
  });
}

/** Undefined where the table must be rebuilt. `disturbed` says which foreign keys are in the way of a change anywhere. */
function stepsInPlace(pair: TablePair, disturbed: (key: Part) => boolean, tooling: Tooling): TableSteps | undefined {
  const { dialect, tools } = tooling;
  const { alter } = tools;
  const { from, to, columns, parts } = pair;
  let possible = true;
  const inPlace = (statements: string[] | undefined): string[] => statements ?? ((possible = false), []);
  if (tools.rebuild && columns.matched.some(({ changed }) => changed.has('computed'))) return undefined;

  const remade = remadeColumns(pair, tooling);
  const altered = columns.matched.filter((column) => column.changed.size > 0 && !remade.includes(column));
  const retyped = altered.filter(({ changed }) => changed.has('type'));
  const renaming = ({ from: part, to: { name } }: Pair<Part>): string[] | undefined =>
    part.name === name ? [] : alter.renamePart(part, name!);
  const reads = (part: Part, { from: { name } }: ColumnPair): boolean =>
    expressionsOf(part, dialect).some((text) => mentions(text, name));
  const holds = (part: Part, { from: { name } }: ColumnPair): boolean =>
    [...part.columns, ...((part as Index).include ?? [])].some((column) => column.name === name);
  const blocked = altered.filter(
    ({ changed }) =>
      tools.indexesBlockAlter && (changed.has('type') || changed.has('collation') || changed.has('nullable')),
  );
  const redone = parts.matched.filter(
    (part) =>
      !renaming(part) ||
      disturbed(part.from) ||
      blocked.some((column) => holds(part.from, column) || reads(part.from, column)) ||
      [...remade, ...retyped].some((column) => reads(part.from, column)) ||
      remade.some((column) => holds(part.from, column)),
  );
  const kept = parts.matched.filter((part) => !redone.includes(part));
  const dropped = [...parts.dropped, ...redone.map((part) => part.from)];
  const added = [...parts.added, ...redone.map((part) => part.to)];
  if (!dialect.ddl.dropConstraint && [...dropped, ...added].some(({ kind }) => kind !== 'index')) return undefined;

  // An index that replaces another must not leave a gap, so it is built in the transaction.
  const concurrent = parts.added.filter(
    (part): part is Index =>
      part.kind === 'index' &&
      buildsConcurrently(part, dialect) &&
      !dropped.some((other) => constraintName(other, dialect) === constraintName(part, dialect)),
  );
  const comment = (subject: Parameters<typeof commentStatement>[0]): string[] =>
    [commentStatement(subject, dialect) ?? []].flat();
  const drop = (part: Part): string =>
    part.kind === 'index' ? dropIndexStatement(part, dialect, false) : dropConstraintStatement(part, dialect);
  const add = (part: Part): string[] =>
    part.kind === 'index'
      ? [createIndexStatement(part, dialect, false), ...(part.comment ? comment(part) : [])]
      : [addConstraintStatement(part, dialect)];
  const ofKind = (list: readonly Part[], kind: Part['kind']): Part[] => list.filter((part) => part.kind === kind);
  const others = (list: readonly Part[]): Part[] =>
    list.filter(({ kind }) => kind !== 'primaryKey' && kind !== 'foreignKey');

  const coming = [...columns.added, ...remade.map((column) => column.to)];
  const going = [...columns.dropped, ...remade.map((column) => column.from)];
  const filled = coming.filter(needsFilling);
  const addColumn = (column: TableColumn): string[] => inPlace(alter.addColumn(column));
  const dropColumn = (column: TableColumn): string[] => inPlace(alter.dropColumn(column));
  const early = going.filter((column) => column.computed || remade.some((other) => other.from === column));
  const keyChange = [
    ...ofKind(dropped, 'primaryKey').map(drop),
    ...altered.flatMap((column) => inPlace(alter.column(column.from, column.to, column.changed, column.extra))),
    ...filled.flatMap((column) => inPlace(alter.column(loosened(column), column, new Set(['nullable'])))),
    ...coming.filter(({ identity }) => identity).flatMap(addColumn),
    ...ofKind(added, 'primaryKey').flatMap(add),
  ];
  // Columns go last, so that a step which moves their data has a place.
  const late = going.filter((column) => !early.includes(column));
  const together = alter.combine && [...dropped, ...added].some(({ kind }) => kind === 'primaryKey');
  const change = [
    ...kept.flatMap((part) => renaming(part)!),
    ...inPlace(alter.options(from, to)),
    ...early.flatMap(dropColumn),
    ...coming
      .filter((column) => !column.identity && !column.computed)
      .flatMap((column) => (needsFilling(column) ? fillingSteps(column, tooling) : addColumn(column))),
    ...(together
      ? alter.combine!(to, [...keyChange, ...late.filter(({ identity }) => identity).flatMap(dropColumn)])
      : keyChange),
    ...coming.filter(({ computed }) => computed).flatMap(addColumn),
    ...late.filter(({ identity }) => !(together && identity)).flatMap(dropColumn),
    ...others(added)
      .filter((part) => !concurrent.includes(part as Index))
      .flatMap(add),
    ...(commentOf(from) === commentOf(to) ? [] : comment(to)),
    ...[
      ...coming.filter(({ options }) => options.comment),
      ...altered.filter(({ changed }) => changed.has('comment')).map((column) => column.to),
    ].flatMap(comment),
    ...kept.filter((part) => commentOf(part.from) !== commentOf(part.to)).flatMap((part) => comment(part.to as Index)),
  ];
  if (!possible) return undefined;
  return {
    dropKeys: ofKind(dropped, 'foreignKey').map(drop),
    dropParts: others(dropped).map(drop),
    change,
    addKeys: ofKind(added, 'foreignKey').flatMap(add),
    concurrent,
  };
}

export function planTable(pair: TablePair, disturbed: (key: Part) => boolean, tooling: Tooling): TableSteps {
  return stepsInPlace(pair, disturbed, tooling) ?? rebuildSteps(pair, tooling);
}
