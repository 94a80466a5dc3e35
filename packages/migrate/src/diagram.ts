import { codecOf, type SqlDialect, type Table, type TableColumn } from '@athanor/compiler';
import { labelOf } from './database';
import { contentsOf, type SchemaSource } from './diff/sources';
import { Names } from './text/names';

/** Mermaid takes only such words for the type and name of an attribute. */
function word(text: string): string {
  const plain = text.replace(/,\s*/g, '-').replace(/[^\w()[\]-]+/g, '_');
  return /^[a-z_]/i.test(plain) && !/^(?:pk|fk|uk)(?!\w)/i.test(plain) ? plain : `_${plain}`;
}

function quoted(text: string): string {
  return `"${text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ').replace(/["%\\#~`<>]/g, (mark) => `#${mark.charCodeAt(0)};`)}"`;
}

function typeOf({ type }: TableColumn, dialect: SqlDialect | undefined): string {
  if (dialect)
    return codecOf(dialect, type)
      .ddl.replace(/^(?:enum|set)\(.*/is, type.kind)
      .replaceAll('"', '');
  const { name, sql, length, precision, scale } = type.parameters;
  const sizes = type.kind === 'enum' ? [] : [length, precision, scale].filter((size) => size !== undefined);
  return name ?? sql ?? (sizes.length > 0 ? `${type.kind}(${sizes.join(',')})` : type.kind);
}

function attribute(column: TableColumn, table: Table, dialect: SqlDialect | undefined): string {
  const keys = [
    table.primaryKey.includes(column) && 'PK',
    table.foreignKeys.some(({ columns }) => columns.includes(column)) && 'FK',
    table.uniques.some((columns) => columns.length === 1 && columns[0] === column) && 'UK',
  ];
  const name = word(column.name);
  const note = [name !== column.name && column.name, column.nullable && 'nullable', column.options.comment]
    .filter(Boolean)
    .join('; ');
  return `    ${[word(typeOf(column, dialect)), name, keys.filter(Boolean).join(', '), note && quoted(note)].filter(Boolean).join(' ')}`;
}

/** A Mermaid entity-relationship diagram of entities or tables. With a dialect, it shows that database's SQL types. */
export function diagram(sources: readonly SchemaSource[], dialect?: SqlDialect): string {
  const { tables } = contentsOf(sources);
  const taken = new Names([]);
  const names = new Map<Table, string>();
  const nameOf = (table: Table): string =>
    names.get(table) ?? names.set(table, quoted(taken.claim(labelOf(table)))).get(table)!;
  const boxes = tables.flatMap((table) => [
    `  ${nameOf(table)} {`,
    ...table.columns.map((column) => attribute(column, table, dialect)),
    '  }',
  ]);
  const lines = tables.flatMap((table) =>
    table.foreignKeys.map(({ target, columns }) => {
      const parent = columns.some(({ nullable }) => nullable) ? '|o' : '||';
      const stroke = columns.every((column) => table.primaryKey.includes(column)) ? '--' : '..';
      const child = table.isUnique(columns) ? 'o|' : 'o{';
      return `  ${nameOf(target)} ${parent}${stroke}${child} ${nameOf(table)} : ${quoted(columns.map(({ name }) => name).join(', '))}`;
    }),
  );
  return ['erDiagram', ...boxes, ...lines, ''].join('\n');
}
