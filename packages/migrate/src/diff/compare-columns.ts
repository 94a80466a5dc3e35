import {
  columnDefaultSql,
  columnTypeSql,
  expressionSql,
  forDialect,
  storageOf,
  type DdlDialect,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import type { CatalogTable, ColumnAspect } from '@athanor/engine';
import { isSerial } from '../reflect/column-blueprint';
import { constantOf } from '../text/sql';
import { sameCounter, type Comparer } from './comparer';
import type { ColumnPair, Pair } from './model';

const TEXT_KINDS = ['string', 'text', 'enum', 'set', 'uuid'];

export function collationOf({ options: { collation = {} } }: TableColumn, dialect: DdlDialect): string | undefined {
  return typeof collation === 'string' ? collation : forDialect(collation, dialect);
}

export function computedSql({ computedAs }: TableColumn, dialect: DdlDialect): string | undefined {
  return computedAs && expressionSql(computedAs, dialect);
}

async function sameDefault({ from, to }: Pair<TableColumn>, comparer: Comparer): Promise<boolean> {
  const { dialect } = comparer.tooling;
  const texts = [from, to].map((column) => columnDefaultSql(column, dialect));
  const values = texts.map((text) => (text === undefined ? null : constantOf(text, to.type, dialect)));
  if (to.defaultExpression?.kind === 'bind') values[1] = to.defaultExpression.value;
  if (values.includes(null)) return values[0] === values[1];
  if (
    values.every((value) => value !== undefined) &&
    (to.type.equals(values[0], values[1]) || to.type.identity(values[0]) === to.type.identity(values[1]))
  )
    return true;
  return comparer.expressions(texts[0], texts[1], to.table as Table, columnTypeSql(to, dialect));
}

function sameIdentity({ from, to }: Pair<TableColumn>, { tooling: { dialect, tools } }: Comparer): boolean {
  // Such a database numbers any integer key that a row leaves out, whether it was asked to or not.
  if (dialect.ddl.inlineGeneratedKey && !to.identity) return true;
  if (!from.identity || !to.identity) return from.identity === to.identity;
  const [before, after] = [from, to].map(({ identity }) => tools.counter(identity!, columnTypeSql(to, dialect)));
  return !from.identity.always === !to.identity.always && sameCounter(before, after);
}

/** `from` is reflected from `source`, and `to` is declared. */
export async function compareColumns(
  pair: Pair<TableColumn>,
  source: CatalogTable,
  comparer: Comparer,
): Promise<ColumnPair> {
  const { from, to } = pair;
  const { catalog, tooling } = comparer;
  const { dialect, tools } = tooling;
  const live = source.columns.find(({ name }) => name === from.name)!;
  const both = <T>(read: (column: TableColumn) => T): boolean => read(from) === read(to);
  const serial = isSerial(live, catalog) && to.identity !== undefined && Object.keys(to.identity).length === 0;
  const isText = TEXT_KINDS.includes(storageOf(dialect, to.type).kind);
  const inherited =
    (isText && source.collation && tools.tableCollation?.(to.table as Table, source.collation)) || source.collation;
  const same: Record<ColumnAspect, boolean> = {
    type: both((column) => tools.canonicalType(columnTypeSql(column, dialect), catalog.defaultSchema, column)),
    nullable:
      both(({ nullable }) => nullable) ||
      (to.computed && from.computed && !dialect.ddl.features.has('NOT NULL on computed columns')),
    default: serial || (await sameDefault(pair, comparer)),
    identity: serial || sameIdentity(pair, comparer),
    computed:
      (dialect.ddl.alwaysVirtual || both(({ options }) => !options.virtual)) &&
      (await comparer.expressions(
        computedSql(from, dialect),
        computedSql(to, dialect),
        to.table as Table,
        columnTypeSql(to, dialect),
      )),
    collation:
      (collationOf(from, dialect) ?? source.collation)?.toLowerCase() ===
      (collationOf(to, dialect) ?? inherited)?.toLowerCase(),
    comment: !dialect.ddl.comments || both(({ options }) => options.comment ?? ''),
  };
  const changed = (Object.keys(same) as ColumnAspect[]).filter((aspect) => !same[aspect]);
  return { from, to, changed: new Set(changed), extra: live.extra };
}
