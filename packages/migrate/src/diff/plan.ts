/** Puts the changes of a whole schema in an order that its keys and types allow. */
import {
  addConstraintStatement,
  codecOf,
  constraintName,
  createObjectStatement,
  createTableStatements,
  dropConstraintStatement,
  dropObjectStatement,
  dropTableStatement,
  shortenName,
  sortTables,
  textSql,
  UnsupportedError,
  type ForeignKey,
  type Index,
  type Located,
  type SchemaObject,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import { labelOf, type Tooling } from '../database';
import type { MigrationStep } from '../files/format';
import { beginsWith, partsOf } from './compare-parts';
import { withProperties, type Pair, type Part, type SchemaDiff, type TablePair } from './model';
import { planTable } from './plan-table';

export interface Plan {
  readonly steps: readonly MigrationStep[];
  readonly concurrent: readonly Index[];
}

const isShared = ({ kind }: SchemaObject): boolean => kind === 'schema' || kind === 'extension';

class Planner {
  private readonly pairs: Map<string, TablePair>;

  constructor(
    private readonly diff: SchemaDiff,
    private readonly tooling: Tooling,
    /** The objects that are made anew under their old names. */
    private readonly replaced: readonly Pair<SchemaObject>[],
  ) {
    this.pairs = new Map(diff.tables.matched.map((pair) => [this.place(pair.to), this.withMovedColumns(pair)]));
  }

  plan(): Plan {
    const { dialect, tools } = this.tooling;
    const { tables, objects, owned } = this.diff;
    const changes = [...this.pairs.values()].map((pair) =>
      planTable(pair, (part) => this.isDisturbed(part), this.tooling),
    );
    const created = sortTables(tables.added);
    const dropped = [...sortTables(tables.dropped).tables].reverse();
    const alterable = dialect.ddl.dropConstraint !== undefined;
    const nameOf = (part: Part): string => constraintName(part, dialect);
    const isLate = (key: ForeignKey): boolean =>
      alterable &&
      (created.cyclic.includes(key) ||
        !tables.added.includes(key.target) ||
        key.table.indexes.some((index) => nameOf(index) === nameOf(key)));
    const create = (table: Table): string[] =>
      createTableStatements(
        withProperties(table, { indexes: table.indexes, foreignKeys: table.foreignKeys.filter((key) => !isLate(key)) }),
        dialect,
      );
    // A table goes last, so that a step can move its rows first, unless a name of its is wanted.
    const wanted = new Set(
      [
        ...tables.added.flatMap((table) => partsOf(table, dialect)),
        ...tables.matched.flatMap(({ parts }) => parts.added),
      ].map(nameOf),
    );
    const isEarly = (table: Table): boolean =>
      partsOf(table, dialect).some(
        (part) => part.name !== undefined && part.kind !== 'foreignKey' && wanted.has(part.name),
      );
    const oldOf = ({ from }: Pair<SchemaObject>): SchemaObject => ({
      ...from,
      name: shortenName(`${from.name}_replaced`, dialect.capabilities.maxIdentifierBytes),
    });
    const createObject = (object: SchemaObject): string => {
      const statement = createObjectStatement(object, dialect)!;
      return (isShared(object) && tools.alter.ifMissing?.(statement)) || statement;
    };

    const steps = [
      ...changes.flatMap(({ dropKeys }) => dropKeys),
      ...(alterable ? dropped : []).flatMap((table) =>
        table.foreignKeys.filter(({ target }) => target !== table).map((key) => dropConstraintStatement(key, dialect)),
      ),
      ...changes.flatMap(({ dropParts }) => dropParts),
      ...dropped.filter(isEarly).map((table) => dropTableStatement(table, dialect)),
      ...objects.added.map(createObject),
      ...objects.matched.flatMap((pair) =>
        this.replaced.includes(pair)
          ? [tools.alter.renameObject!(pair.from, oldOf(pair).name), createObject(pair.to)]
          : tools.alter.object!(pair.from, pair.to)!,
      ),
      ...created.tables.flatMap(create),
      ...changes.flatMap(({ change }) => change),
      ...changes.flatMap(({ addKeys }) => addKeys),
      ...created.tables.flatMap((table) =>
        table.foreignKeys.filter(isLate).map((key) => addConstraintStatement(key, dialect)),
      ),
      ...dropped.filter((table) => !isEarly(table)).map((table) => dropTableStatement(table, dialect)),
      ...[...objects.dropped.filter((object) => !isShared(object)).reverse(), ...this.replaced.map(oldOf)].map(
        (object) => {
          const statement = dropObjectStatement(object, dialect);
          return owned.has(object) ? statement.replace(/^DROP \w+ /, '$&IF EXISTS ') : statement;
        },
      ),
    ];
    return { steps, concurrent: changes.flatMap(({ concurrent }) => concurrent) };
  }

  private place({ schema = this.diff.defaultSchema, name }: Located): string {
    return labelOf({ schema, name });
  }

  /** A column whose type is replaced is converted, though the type's name stays. */
  private withMovedColumns(pair: TablePair): TablePair {
    const moves = ({ type }: TableColumn): boolean =>
      (codecOf(this.tooling.dialect, type).needs ?? []).some((need) =>
        this.replaced.some(({ to }) => to.kind === need.kind && this.place(to) === this.place(need)),
      );
    const matched = pair.columns.matched.map((column) =>
      moves(column.to) ? { ...column, changed: new Set([...column.changed, 'type' as const]) } : column,
    );
    return { ...pair, columns: { ...pair.columns, matched } };
  }

  /** Whether a foreign key that stays must be lifted, while its columns or the indexes that it rests on change. */
  private isDisturbed(key: Part): boolean {
    const { dropConstraint, inlineIndexes } = this.tooling.dialect.ddl;
    if (key.kind !== 'foreignKey' || !dropConstraint) return false;
    const aspects = [
      'type',
      'collation',
      'identity',
      'computed',
      ...(inlineIndexes || this.tooling.tools.indexesBlockAlter ? (['nullable'] as const) : []),
    ] as const;
    const shaken = (table: Table, columns: readonly TableColumn[], restsOnIndex: boolean): boolean => {
      const pair = this.pairs.get(this.place(table));
      if (!pair) return false;
      const own = pair.columns.matched.filter(({ from }) => columns.some(({ name }) => name === from.name));
      const serves = (part: Part): boolean =>
        beginsWith(part, columns) ||
        (part.kind !== 'check' &&
          part.kind !== 'foreignKey' &&
          part.columns.length === own.length &&
          own.every(({ from }) => part.columns.includes(from)));
      return (
        own.some(({ changed }) => aspects.some((aspect) => changed.has(aspect))) ||
        (restsOnIndex && pair.parts.dropped.some(serves))
      );
    };
    return shaken(key.table, key.columns, inlineIndexes === true) || shaken(key.target, key.targetColumns, true);
  }
}

export function planSteps(diff: SchemaDiff, tooling: Tooling): Plan {
  const { dialect, tools } = tooling;
  const replaced = diff.objects.matched.filter(({ from, to }) => !tools.alter.object?.(from, to));
  if (replaced.length > 0 && !tools.alter.renameObject) {
    throw new UnsupportedError(
      dialect.name,
      `this change to the ${replaced[0].to.kind} ${labelOf(replaced[0].to)}`,
      'Write the migration by hand.',
    );
  }
  const plan = new Planner(diff, tooling, replaced).plan();
  // A value that is added to an enum cannot be used before the commit, though one of a new enum can.
  const usedAtOnce = diff.objects.matched.filter((pair) => {
    const { from, to } = pair;
    if (from.kind !== 'enum' || to.kind !== 'enum' || replaced.includes(pair)) return false;
    const own = tools.alter.object!(from, to)!;
    const literals = to.values
      .filter((value) => !from.values.includes(value))
      .map((value) => textSql(value, dialect).slice(1, -1));
    return plan.steps.some(
      (step) =>
        typeof step === 'string' &&
        !own.includes(step) &&
        literals.some((text) => step.split("'").some((piece, at) => at % 2 === 1 && piece.includes(text))),
    );
  });
  return usedAtOnce.length > 0 ? new Planner(diff, tooling, [...replaced, ...usedAtOnce]).plan() : plan;
}
