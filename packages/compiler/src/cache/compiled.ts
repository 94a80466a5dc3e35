import type { SqlDialect } from '../dialect';
import { Writer } from '../render';
import { withRealTables } from '../rows';
import { Binder } from '../template';
import {
  labelOfNode,
  selectedExpressions,
  typeOfNode,
  type BindNode,
  type Selection,
  type StatementNode,
} from '../tree';
import { unchangedTest, valueDecoder, type ColumnType } from '../types';
import { effectOf, type Effect } from './effect';

/** What a statement expects of one column of its result. */
export interface ResultColumn {
  /** Undefined where only the database knows it. */
  readonly type: ColumnType | undefined;
  readonly decode: ((stored: unknown) => unknown) | undefined;
  /** @internal */
  readonly unchanged?: (stored: string) => string;
}

/** Where one selection lies in a row of the result. */
export interface ResultField {
  readonly name: string | undefined;
  readonly start: number;
  /** Set when the field is an object made of several columns. */
  readonly row?: { readonly keys: readonly string[]; readonly entity: { readonly cacheKey: string } | undefined };
}

/** What is known of a statement and its result, apart from its SQL. */
export interface ResultShape {
  /** Undefined for SQL text, whose columns are known only from its result. */
  readonly columns: readonly { readonly type: ColumnType | undefined; readonly label: string }[] | undefined;
  readonly fields: readonly ResultField[];
}

/** A result's shape as an artifact stores it. */
export interface StoredShape extends ResultShape {
  /** Whether the statement's effect is anything but `read`. */
  readonly writes: boolean;
}

function fieldsOf(selections: readonly Selection[], node: StatementNode): ResultField[] {
  const [{ name, value } = { name: '', value: undefined }] = selections;
  const hasOuterJoin = node.kind === 'select' && node.joins?.some(({ type }) => type !== 'inner' && type !== 'cross');
  // A plain row of nothing but NULL is still a row, unless an outer join made it up.
  if (name === undefined && selections.length === 1 && value?.kind === 'row' && !value.entity && !hasOuterJoin) {
    return value.columns.map(({ key }, start) => ({ name: key, start }));
  }
  let next = 0;
  return selections.map(({ name, value }) => {
    const start = next;
    next += value.kind === 'row' ? value.columns.length : 1;
    if (value.kind !== 'row') return { name, start };
    return { name, start, row: { keys: value.columns.map((column) => column.key), entity: value.entity } };
  });
}

export function resultShapeOf(node: StatementNode): ResultShape {
  if (node.kind === 'precompiled') return node.result;
  const isText = ['raw', 'explain', 'createTableAs', 'dropCreated'].includes(node.kind);
  if (isText) return { columns: undefined, fields: [] };
  const selections = (node.kind === 'select' ? node.selections : 'returning' in node && node.returning) || [];
  const columns = selectedExpressions(selections).map((value) => ({
    type: typeOfNode(value),
    label: labelOfNode(value),
  }));
  return { columns, fields: fieldsOf(selections, node) };
}

/** A statement's shape, rendered for a dialect. It holds none of the values that were bound when it was made. */
export class Compiled {
  readonly binder: Binder;
  /** Undefined for SQL text, whose columns are known only from its result. */
  readonly columns: readonly ResultColumn[] | undefined;
  readonly fields: readonly ResultField[];
  readonly effect: Effect;
  private readonly derived = new Map<unknown, unknown>();

  constructor(node: StatementNode, binds: readonly BindNode[], dialect: SqlDialect) {
    const out = new Writer(dialect, new Map(binds.map((bind, index) => [bind, index])));
    out.changing = node.kind === 'update' || node.kind === 'delete';
    this.binder = new Binder(out.node(withRealTables(node)).template, dialect);
    const { columns, fields } = resultShapeOf(node);
    this.columns = columns?.map(({ type, label }) => ({
      type,
      decode: type && valueDecoder(dialect, type, label),
      unchanged: type && unchangedTest(dialect, type),
    }));
    this.fields = fields;
    this.effect = effectOf(node);
  }

  /** Keeps what a later layer works out from the shape, such as a hydrator, for as long as the template is cached. */
  derive<T>(make: (compiled: Compiled) => T): T {
    if (!this.derived.has(make)) this.derived.set(make, make(this));
    return this.derived.get(make) as T;
  }
}
