import {
  codecOf,
  columnDefaultSql,
  columnDefinition,
  columnTypeSql,
  constraintName,
  counterSql,
  expressionSql,
  forDialect,
  indexNameSql,
  nameSql,
  qualifiedSql,
  storageOf,
  storageSql,
  textSql,
  words,
  type CounterOptions,
  type DdlDialect,
  type Located,
  type SchemaObject,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import type { AlterSyntax, ColumnAspect } from '@athanor/engine';
import { counter } from '../catalog/counters';
import { optionsOf } from '../sql/table-options';

const TEXT = ['string', 'text'];

function counterClauses(options: CounterOptions, type?: string): string[] {
  const { cycle, ...numbers } = counter(options, type);
  return [...counterSql(numbers).split(/(?<=\d) /), cycle ? 'CYCLE' : 'NO CYCLE'];
}

export function alterFor(dialect: DdlDialect): AlterSyntax {
  const name = (text: string): string => nameSql(text, dialect);
  const text = (value: string): string => textSql(value, dialect);
  const alterTable = (table: Located): string => `ALTER TABLE ${qualifiedSql(table, dialect)}`;
  const alterObject = (object: SchemaObject): string =>
    `ALTER ${object.kind === 'sequence' || object.kind === 'domain' ? object.kind.toUpperCase() : 'TYPE'} ${qualifiedSql(object, dialect)}`;

  function advanceIdentity(column: TableColumn): string {
    const table = qualifiedSql(column.table, dialect);
    const last = `${Number(column.identity?.increment ?? 1) < 0 ? 'min' : 'max'}(${name(column.name)})`;
    const { start, increment } = counter(column.identity ?? {}, columnTypeSql(column, dialect));
    return `SELECT setval(pg_get_serial_sequence(${text(table)}, ${text(column.name)}), ${last}) FROM ${table} HAVING ${last} ${increment < 0 ? '<=' : '>='} ${start}`;
  }

  /** The cast has no length, since one with a length cuts text in silence. Storing the result checks it. */
  function typeClause(from: TableColumn, to: TableColumn): string {
    const { collation: given = {} } = to.options;
    const collation = typeof given === 'string' ? given : forDialect(given, dialect);
    const [before, after] = [from, to].map(({ type }) => storageOf(dialect, type));
    const isEnum = (type: typeof before): boolean =>
      type.definition.member ? isEnum(type.definition.member) : type.kind === 'enum';
    const viaText = isEnum(before) || isEnum(after);
    const direct = !viaText && (before.kind === after.kind || TEXT.includes(after.kind) || to.computed);
    const through = viaText ? (after.kind === 'array' ? '::text[]' : '::text') : '';
    const { cast, ddl } = codecOf(dialect, to.type);
    return words(
      `TYPE ${columnTypeSql(to, dialect)}`,
      collation && `COLLATE ${name(collation)}`,
      !(direct && after.kind !== 'opaque' && after.kind !== 'array') &&
        `USING ${name(to.name)}${through}::${cast ?? ddl}`,
    );
  }

  function column(from: TableColumn, to: TableColumn, changed: ReadonlySet<ColumnAspect>): string[] {
    const [before, after] = [from, to].map((side) => columnDefaultSql(side, dialect));
    // The old default would be converted along with the column, which can fail where the values do not.
    const resets = changed.has('default') || changed.has('type');
    const identity = changed.has('identity');
    const mode = `GENERATED ${to.identity?.always ? 'ALWAYS' : 'BY DEFAULT'}`;
    const options = counterSql(to.identity ?? {});
    // A serial column keeps its sequence when it is declared as an identity.
    const serial = before !== undefined && to.identity !== undefined && !identity;
    const clauses = [
      changed.has('computed') && 'DROP EXPRESSION',
      identity && !to.identity && 'DROP IDENTITY',
      resets && before && !serial && (!after || changed.has('type')) && 'DROP DEFAULT',
      (changed.has('type') || changed.has('collation')) && typeClause(from, to),
      resets && after && !(from.identity && !identity) && `SET DEFAULT ${after}`,
      changed.has('nullable') && (to.nullable ? 'DROP NOT NULL' : 'SET NOT NULL'),
      identity && to.identity && !from.identity && words(`ADD ${mode} AS IDENTITY`, options && `(${options})`),
      identity &&
        to.identity &&
        from.identity &&
        `SET ${[mode, ...counterClauses(to.identity, columnTypeSql(to, dialect))].join(' SET ')}`,
    ];
    const table = qualifiedSql(to.table, dialect);
    const widened = `EXECUTE format('ALTER SEQUENCE %s AS ${columnTypeSql(to, dialect)}', pg_get_serial_sequence(${text(table)}, ${text(to.name)}))`;
    return [
      ...clauses.filter(Boolean).map((clause) => `${alterTable(to.table)} ALTER COLUMN ${name(to.name)} ${clause}`),
      ...(identity && to.identity && !from.identity ? [advanceIdentity(to)] : []),
      // A sequence has a width of its own, and would still run out at the old one.
      ...(serial && changed.has('type')
        ? [
            `DO ${text(`BEGIN IF pg_get_serial_sequence(${text(table)}, ${text(to.name)}) IS NOT NULL THEN ${widened}; END IF; END`)}`,
          ]
        : []),
    ];
  }

  function options(from: Table, to: Table): string[] | undefined {
    const [before, after] = [optionsOf(from), optionsOf(to)];
    const layout = (table: Table, { partitionBy }: typeof before): string =>
      String([partitionBy?.method, partitionBy?.columns.map((key) => table.column(key).name)]);
    if (layout(from, before) !== layout(to, after)) return undefined;
    const { storage: had = {}, inherits: oldParents = [] } = before;
    const { storage: has = {}, inherits: parents = [] } = after;
    const set = Object.entries(has).filter(([key, value]) => String(had[key]) !== String(value));
    const reset = Object.keys(had).filter((key) => !(key in has));
    const parentSql = (parent: string): string => qualifiedSql({ schema: to.schema, name: parent }, dialect);
    return [
      !before.unlogged !== !after.unlogged && (after.unlogged ? 'SET UNLOGGED' : 'SET LOGGED'),
      set.length > 0 && storageSql(Object.fromEntries(set), dialect).replace('WITH', 'SET'),
      reset.length > 0 && `RESET (${reset.join(', ')})`,
      (before.tablespace ?? 'pg_default') !== (after.tablespace ?? 'pg_default') &&
        `SET TABLESPACE ${name(after.tablespace ?? 'pg_default')}`,
      ...oldParents.filter((parent) => !parents.includes(parent)).map((parent) => `NO INHERIT ${parentSql(parent)}`),
      ...parents.filter((parent) => !oldParents.includes(parent)).map((parent) => `INHERIT ${parentSql(parent)}`),
    ]
      .filter(Boolean)
      .map((clause) => `${alterTable(to)} ${clause}`);
  }

  function clausesFor(from: SchemaObject, to: SchemaObject): string[] | undefined {
    if (from.kind === 'sequence' && to.kind === 'sequence') return [words('AS bigint', ...counterClauses(to.options))];
    if (from.kind === 'enum' && to.kind === 'enum') {
      const kept = to.values.filter((value) => from.values.includes(value));
      if (JSON.stringify(kept) !== JSON.stringify(from.values)) return undefined;
      return to.values.flatMap((value, at) => {
        const place = at > 0 ? `AFTER ${text(to.values[at - 1])}` : `BEFORE ${text(kept[0])}`;
        return kept.includes(value) ? [] : `ADD VALUE ${text(value)} ${place}`;
      });
    }
    if (from.kind !== 'domain' || to.kind !== 'domain') return undefined;
    if (codecOf(dialect, from.base).ddl !== codecOf(dialect, to.base).ddl) return undefined;
    return [
      to.default ? `SET DEFAULT (${expressionSql(to.default, dialect)})` : 'DROP DEFAULT',
      to.notNull ? 'SET NOT NULL' : 'DROP NOT NULL',
      ...from.checks.map((check) => `DROP CONSTRAINT ${name(check.name)}`),
      ...to.checks.map(
        (check) => `ADD CONSTRAINT ${name(check.name)} CHECK (${expressionSql(check.condition, dialect)})`,
      ),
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
    addColumn: (added) => [`${alterTable(added.table)} ADD COLUMN ${columnDefinition(added, dialect)}`],
    dropColumn: (dropped) => [`${alterTable(dropped.table)} DROP COLUMN ${name(dropped.name)}`],
    column,
    options,
    object: (from, to) => clausesFor(from, to)?.map((clause) => `${alterObject(to)} ${clause}`),
    renameObject: (object, to) => `${alterObject(object)} RENAME TO ${name(to)}`,
    advanceIdentity,
    ifMissing: (statement) => statement.replace(/^CREATE \w+ /, '$&IF NOT EXISTS '),
  };
}
