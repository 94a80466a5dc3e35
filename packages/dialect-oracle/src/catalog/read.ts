import type { Deferrable, Located, ReferentialAction } from '@athanor/compiler';
import {
  groupRows,
  type Catalog,
  type CatalogColumn,
  type CatalogIndex,
  type CatalogKey,
  type CatalogQuery,
  type CatalogTable,
  type CatalogView,
} from '@athanor/engine';
import { mappedName, storedName } from '../sql/names';
import { identityOptions, unusualOptions } from './counters';
import { catalogQuery, SCHEMAS, type QueryName } from './queries';

/** Every value is read as text, and NULL is left out. */
type Row = Readonly<Record<string, string>>;
type Locate = (owner: string, name: string) => Located;

const NEXT_VALUE = /^\(?(?:"([^"]+)"\.)?"([^"]+)"\."?NEXTVAL"?\)?$/i;
const NOT_NULL = /^"([^"]+)" IS NOT NULL$/;

function typeOf(row: Row): string {
  const { data_type: name, data_precision: precision, data_scale: scale } = row;
  if (row.data_type_owner) return `"${row.data_type_owner}"."${name}"`;
  if (name === 'NUMBER' && scale !== undefined)
    return `NUMBER(${precision ?? '*'}${scale === '0' && precision ? '' : `, ${scale}`})`;
  if (name === 'FLOAT') return `FLOAT(${precision})`;
  if (name === 'RAW') return `RAW(${row.data_length})`;
  if (name === 'VARCHAR2' || name === 'CHAR')
    return `${name}(${row.char_length} ${row.char_used === 'C' ? 'CHAR' : 'BYTE'})`;
  return name === 'NVARCHAR2' || name === 'NCHAR' ? `${name}(${row.char_length})` : name;
}

function columnOf(row: Row, identities: readonly Row[], locate: Locate): CatalogColumn {
  const identity = identities.find(({ name }) => name === row.name);
  const virtual = row.virtual_column === 'YES';
  const text = row.data_default?.trim();
  // A default that was taken away stays behind as NULL.
  const value = identity || virtual || /^null$/i.test(text ?? '') ? undefined : text;
  const [, owner = row.owner, sequence] = NEXT_VALUE.exec(value ?? '') ?? [];
  return {
    name: mappedName(row.name),
    type: typeOf(row),
    nullable: row.nullable === 'Y',
    default: value,
    sequence: sequence ? locate(owner, sequence) : undefined,
    identity: identity && {
      ...identityOptions(identity.identity_options),
      ...(identity.generation_type === 'ALWAYS' && { always: true }),
    },
    computed: virtual ? text : undefined,
    virtual: virtual || undefined,
    collation: row.collated === 'USING_NLS_COMP' ? undefined : row.collated,
    comment: row.note,
    extra: row.default_on_null === 'YES' ? 'ON NULL' : undefined,
  };
}

function keyOf(rows: readonly Row[]): CatalogKey {
  const [{ name, can_defer: canDefer, defers }] = rows;
  const deferrable = canDefer === 'DEFERRABLE' ? (defers.toLowerCase() as Deferrable) : undefined;
  return { name: mappedName(name), columns: rows.map(({ col }) => mappedName(col)), deferrable };
}

/** A descending column is kept as an expression that names it. */
function indexOf(rows: readonly Row[]): CatalogIndex {
  const [{ name, uniqueness, status }] = rows;
  return {
    name: mappedName(name),
    unique: uniqueness === 'UNIQUE' || undefined,
    invalid: status === 'UNUSABLE' || undefined,
    parts: rows.map(({ col, body, descend }) => {
      const column = body === undefined ? col : /^"([^"]+)"$/.exec(body.trim())?.[1];
      return {
        column: column && mappedName(column),
        expression: column ? undefined : body,
        order: descend === 'DESC' ? 'desc' : undefined,
      };
    }),
  };
}

function partsOf(
  table: Row,
  rows: Record<'columns' | 'keys' | 'checks' | 'indexes', readonly Row[]>,
  locate: Locate,
): Omit<CatalogTable, 'name' | 'columns'> {
  const byName = (list: readonly Row[]): Row[][] => [...groupRows(list, (row) => row.name).values()];
  const keys = (kind: string): Row[][] => byName(rows.keys.filter((row) => row.kind === kind));
  const indexes = byName(rows.indexes).filter(([{ name }]) => !rows.keys.some((key) => key.index_name === name));
  const isOrdinary = ([{ index_type: type }]: Row[]): boolean => /^(?:FUNCTION-BASED )?NORMAL/.test(type);
  // NOT NULL is kept as a check.
  const isNotNull = ({ body }: Row): boolean =>
    rows.columns.some(({ name, nullable }) => nullable === 'N' && name === NOT_NULL.exec(body)?.[1]);
  const names = [table.tab, ...rows.columns.map(({ name }) => name)];
  return {
    primaryKey: keys('P').map(keyOf)[0],
    uniques: keys('U').map(keyOf),
    // The target of a key is hidden from a user who has no right to it.
    foreignKeys: keys('R')
      .filter(([{ target }]) => target)
      .map((parts) => {
        const [{ target_owner: owner, target, delete_rule: rule }] = parts;
        return {
          ...keyOf(parts),
          target: locate(owner, target),
          targetColumns: parts.map((part) => mappedName(part.target_col)),
          onDelete: rule === 'NO ACTION' ? undefined : (rule.toLowerCase() as ReferentialAction),
        };
      }),
    checks: rows.checks
      .filter((check) => !isNotNull(check))
      .map(({ name, body }) => ({ name: mappedName(name), condition: body.trim() })),
    indexes: indexes.filter(isOrdinary).map(indexOf),
    omitted: [
      table.partitioned === 'YES' && 'partitions',
      table.temp === 'Y' && 'rows that last only for a session',
      table.iot_type !== undefined && 'its rows in an index',
      ...indexes.map(
        (index) => !isOrdinary(index) && `the ${index[0].index_type.toLowerCase()} index ${mappedName(index[0].name)}`,
      ),
      ...keys('R').map(
        ([{ name, target }]) => !target && `the foreign key ${mappedName(name)}, to a table that cannot be seen`,
      ),
      ...rows.columns.map(
        ({ name, hidden_column: hidden }) => hidden === 'YES' && `the invisible column ${mappedName(name)}`,
      ),
      ...names.map(
        (name) => storedName(name) !== name && `the name "${name}", quoted in lower case, which a mapping cannot give`,
      ),
    ].filter((note) => typeof note === 'string'),
  };
}

export async function read(query: CatalogQuery, others: readonly string[]): Promise<Catalog> {
  const asText = (rows: readonly Record<string, unknown>[]): Row[] =>
    rows.map((row) =>
      Object.fromEntries(
        Object.entries(row).flatMap(([name, value]) => (value === null ? [] : [[name, String(value)]])),
      ),
    );
  const visible = asText(await query(SCHEMAS));
  const [{ own }] = visible;
  const owners = [...new Set([own, ...others.map(storedName)])];
  const locate: Locate = (owner, name) => ({
    schema: owner === own ? undefined : mappedName(owner),
    name: mappedName(name),
  });
  const rowsOf = async (name: QueryName): Promise<Row[]> => asText(await query(catalogQuery(name, owners)));
  async function perTable(name: QueryName): Promise<(table: Row) => Row[]> {
    const place = ({ owner, tab }: Row): string => `${owner}"${tab}`;
    const groups = groupRows(await rowsOf(name), place);
    return (table) => groups.get(place(table)) ?? [];
  }

  const columns = await perTable('columns');
  const identities = await perTable('identities');
  const keys = await perTable('keys');
  const checks = await perTable('checks');
  const indexes = await perTable('indexes');
  const basicsOf = (table: Row): CatalogView => ({
    ...locate(table.owner, table.tab),
    columns: columns(table).map((row) => columnOf(row, identities(table), locate)),
    comment: table.note,
  });
  return {
    defaultSchema: mappedName(own),
    schemas: visible.map(({ name }) => mappedName(name)),
    tables: (await rowsOf('tables')).map((table) => ({
      ...basicsOf(table),
      ...partsOf(
        table,
        { columns: columns(table), keys: keys(table), checks: checks(table), indexes: indexes(table) },
        locate,
      ),
    })),
    views: [
      ...(await rowsOf('views')).map((view) => ({ ...basicsOf(view), definition: view.body })),
      ...(await rowsOf('materialized')).map((view) => ({
        ...basicsOf(view),
        definition: view.body,
        materialized: true,
      })),
    ],
    enums: [],
    domains: [],
    sequences: (await rowsOf('sequences')).map((row) => ({
      ...locate(row.owner, row.name),
      options: unusualOptions(row),
    })),
  };
}
