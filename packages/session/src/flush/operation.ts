/** One row's part in a flush, and what it must wait for. */
import type { Cells, Expression, ForeignKey, StoredPart, Table, TableColumn } from '@athanor/compiler';
import { UNLOADED, type EntityState, type InFlight, type Row } from '@athanor/core';
import { showValue } from '../dirty/snapshots';
import { GeneratedValues } from '../state/generated-values';

/** Stands in a cell for a parent's key that the database has yet to generate. */
export const AWAITED: unique symbol = Symbol('awaited');

/** A foreign key that takes its value from a row written earlier in the same flush. */
export interface KeyCopy {
  readonly foreignKey: ForeignKey;
  readonly parent: Operation;
}

export interface Edge {
  readonly from: Operation;
  readonly to: Operation;
  /** `refers`: `to` holds a key that `from` creates. `frees`: the old values of `from` stand in the way of `to`. */
  readonly reason: 'refers' | 'frees' | 'follows';
  /** The columns concerned: of `to` if it refers, and of `from` if it frees. */
  readonly columns: readonly TableColumn[];
  /** Whether it is only a precaution, which a cycle may overrule. */
  readonly soft?: boolean;
}

/** Says that an operation writes one real table's part of an entity that is stored in another shape than its own. */
export interface Origin {
  readonly entityRow: RowOperation;
  readonly part: StoredPart;
}

abstract class Write {
  copies: KeyCopy[] | undefined = undefined;
  done = false;
  /** The operations that wait for this one, and the number that it waits for. */
  next: Edge[] | undefined = undefined;
  waits = 0;
  /** Its index among all that are scheduled, and that of its group of one kind and one table. */
  position = 0;
  rank = 0;

  constructor(
    readonly table: Table,
    /** The row as it is to be. */
    readonly cells: Cells,
  ) {}
}

/** Writes the row of an object. */
abstract class RowWrite extends Write implements InFlight {
  generated: GeneratedValues | undefined = undefined;
  /** The properties that the program has set since the flush captured them. */
  edited: TableColumn[] | undefined = undefined;
  /** For an entity with subclasses or embedded values: the operations on real tables that are sent in its place. */
  tableRows: RowOperation[] | undefined = undefined;
  origin: Origin | undefined = undefined;
  /** The cells as they were planned, if a cycle has some of them written as NULL at first. */
  planned: Row | undefined = undefined;

  constructor(
    readonly state: EntityState,
    table: Table,
    cells: Cells,
  ) {
    super(table, cells);
  }

  /** Notes that the property is to get this column's final value, unless the program changes it meanwhile. */
  generate(column: TableColumn, held: unknown = this.state.read(column)): void {
    this.generated = GeneratedValues.with(this.generated, column, held);
  }

  isSending(value: Expression): boolean {
    return this.generated?.hasHeld(value) ?? false;
  }

  noteEdit(column: TableColumn): void {
    this.edited = [...(this.edited ?? []), column];
  }

  dropEdit(column: TableColumn): void {
    const { state } = this;
    const entry = this.generated?.find(column);
    const row = this instanceof Delete ? state.snapshot : (this.planned ?? this.cells);
    this.edited = this.edited?.filter((edited) => edited !== column);
    if (entry && entry.held !== UNLOADED) state.write(column, entry.held);
    else showValue(state, column, entry ? UNLOADED : row?.[column.index]);
  }
}

export class Insert extends RowWrite {
  get kind(): 'insert' {
    return 'insert';
  }
}

export class Update extends RowWrite {
  constructor(
    state: EntityState,
    table: Table,
    cells: Cells,
    /** The row as the database has it. It may be the object's snapshot, so it is replaced and never edited. */
    public before: Row,
    /** The columns that it sets. With none, it sends nothing. */
    public columns: readonly TableColumn[],
  ) {
    super(state, table, cells);
  }

  get kind(): 'update' {
    return 'update';
  }
}

export class Delete extends RowWrite {
  constructor(
    state: EntityState,
    table: Table,
    public before: Row,
  ) {
    super(state, table, []);
  }

  get kind(): 'delete' {
    return 'delete';
  }
}

/** The extra UPDATE that breaks a cycle. It comes before or after the `main` operation on the same row. */
export class PostUpdate extends Write {
  readonly kind = 'postUpdate';

  constructor(
    readonly main: RowOperation,
    readonly columns: readonly TableColumn[],
    cells: Cells,
  ) {
    super(main.table, cells);
  }
}

/** Inserts a row of a link table. */
export class Link extends Write {
  readonly kind = 'link';

  constructor(
    table: Table,
    readonly mayExist: boolean,
  ) {
    super(table, []);
  }
}

/** Deletes the rows of a link table that have the values of `cells` in `columns`. */
export class Unlink extends Write {
  readonly kind = 'unlink';

  constructor(
    table: Table,
    cells: Cells,
    readonly columns: readonly TableColumn[],
    /** If so, its row count says nothing. */
    readonly mayBeGone: boolean,
  ) {
    super(table, cells);
  }
}

export type RowOperation = Insert | Update | Delete;
export type Operation = RowOperation | PostUpdate | Link | Unlink;

export function isRowOperation(operation: Operation): operation is RowOperation {
  return operation instanceof RowWrite;
}

export function operationOf(state: EntityState): RowOperation | undefined {
  return state.operation as RowOperation | undefined;
}

export function sendsSql(operation: RowOperation): boolean {
  return operation.kind !== 'update' || operation.columns.length > 0;
}

/** Whether it gives any of these columns a new value. */
export function writes(operation: Operation, columns: readonly TableColumn[]): boolean {
  if (operation.kind !== 'update') return operation.kind === 'insert' || operation.kind === 'link';
  for (let at = 0; at < columns.length; at++) if (operation.columns.includes(columns[at])) return true;
  return false;
}

/** Whether it takes away the old value of any of them. */
export function frees(operation: Operation, columns: readonly TableColumn[]): operation is Update | Delete {
  return operation.kind === 'delete' || (operation.kind === 'update' && writes(operation, columns));
}

/** Has an update set this column too. An insert sets all of them anyway. */
export function alsoSet(operation: Operation, column: TableColumn): void {
  if (operation.kind === 'update' && !operation.columns.includes(column))
    operation.columns = [...operation.columns, column];
}

/** Takes the keys that its parents have by now. */
export function copyKeys({ copies, cells }: Operation): void {
  if (!copies) return;
  for (const { foreignKey, parent } of copies) {
    const { columns, targetColumns } = foreignKey;
    for (let at = 0; at < columns.length; at++) cells[columns[at].index] = parent.cells[targetColumns[at].index];
  }
}

export function addEdge(edge: Edge): void {
  if (edge.from.next) edge.from.next.push(edge);
  else edge.from.next = [edge];
  edge.to.waits++;
}
