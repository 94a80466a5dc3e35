import {
  codecOf,
  placeholderList,
  quoteWith,
  standardLiteral,
  type ColumnType,
  type ListExpansion,
  type Syntax,
  type UpsertTally,
} from '@athanor/compiler';
import { codecs } from '../types/codecs';
import { jsonTableList, jsonTableRows } from './lists';
import type { Server } from './server';

const types = { name: 'MySQL', codecs };

/** A longer list of numbers is quicker as one JSON value. */
const MAX_PLACEHOLDERS = 1000;

const MARK = 'CONCAT(NOW(6), COALESCE(@athanor_row, 0))';

/** The mark holds the statement's time, so that one left behind by a failed statement means nothing to the next. */
const upsertTally: UpsertTally = {
  mark: `@athanor_mark := ${MARK}`,
  isMarked: `@athanor_mark <=> ${MARK}`,
  position: '@athanor_row := COALESCE(@athanor_row, 0) + 1',
  reset: 'SET @athanor_skipped = 0',
  count: '@athanor_skipped := @athanor_skipped + 1',
  read: 'SELECT @athanor_skipped',
  // In every language, the summary begins with the number of records.
  offered: ({ rowCount, info }) => Number(/\d+/.exec(info ?? '')?.[0] ?? rowCount),
};

function literal(value: unknown): string {
  // Hex reads the same with and without NO_BACKSLASH_ESCAPES.
  if (typeof value === 'string' && /[\\\0]/.test(value))
    return `CONVERT(${standardLiteral(Buffer.from(value))} USING utf8mb4)`;
  return standardLiteral(value);
}

export function syntaxFor(server: Server): Syntax {
  function typed(type: ColumnType): readonly [string, string] | undefined {
    const cast = type.kind === 'json' && !server.mariadb ? 'JSON' : codecOf(types, type).cast;
    return cast ? ['CAST(', ` AS ${cast})`] : undefined;
  }

  function list(list: ListExpansion): string {
    const numeric = list.types.every(({ kind }) => kind === 'integer' || kind === 'bigint');
    if (list.compact || (numeric && !list.asValues && list.members.length > MAX_PLACEHOLDERS))
      return jsonTableList(list);
    // MariaDB reads parameters in VALUES as empty text. It makes a table of a long plain list by itself.
    const asValues = list.asValues && !server.mariadb;
    const cast = (placeholder: string, type: ColumnType): string => typed(type)?.join(placeholder) ?? placeholder;
    return placeholderList({ ...list, asValues }, cast, asValues ? 'ROW' : '');
  }

  return {
    names: server.mariadb ? ['mariadb', 'mysql'] : ['mysql'],
    quote: (identifier) => quoteWith('`', identifier),
    placeholder: () => '?',
    numberedPlaceholders: false,
    typed,
    literal,
    list,
    values: jsonTableRows,
    upsertTally,
    emptyList: (negated) => `${negated ? ' NOT' : ''} IN (SELECT NULL FROM DUAL WHERE 1 = 0)`,
    // Under NO_AUTO_VALUE_ON_ZERO, DEFAULT would store a zero.
    nextKey: 'NULL',
    unlimited: '18446744073709551615',
  };
}
