/** One row's part in a flush, and what it must wait for. */
import { type Cells, type ForeignKey, type StoredPart, type Table, type TableColumn } from '@athanor/compiler';
import type { EntityState, ForeignLink } from '@athanor/core';
import { Filled } from '../state/generated-values';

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

/** `unlink` deletes from a link table. `patch` is the extra UPDATE that breaks a cycle. */
export type OperationKind = 'unlink' | 'update' | 'delete' | 'insert' | 'patch';

const NO_COLUMNS: readonly TableColumn[] = [];

export class Operation {
  /** The row as the database has it; undefined for an insert. */
  before: Readonly<Cells> | undefined = undefined;
  /** The columns that an update sets, or that an unlink matches on. */
  columns: readonly TableColumn[] = NO_COLUMNS;
  /** Properties that get a value from the flush, with what they held when it began. */
  filled: Filled | undefined = undefined;
  copies: KeyCopy[] | undefined = undefined;
  /** Links that become NULL because the parent is deleted. */
  cuts: readonly ForeignLink[] | undefined = undefined;
  /** For a link row: whether it may already be as wanted, so that its count says nothing. */
  uncertain = false;
  /** For a patch: the operation on the same row that it precedes or completes. */
  main: Operation | undefined = undefined;
  /** For a row of a virtual table: the operations on real tables that are sent in its place. */
  shares: Operation[] | undefined = undefined;
  /** For one of those: whose share it is, and of which table. */
  whole: Operation | undefined = undefined;
  part: StoredPart | undefined = undefined;
  done = false;
  /** The operations that wait for this one, and the number that it waits for. */
  next: Edge[] | undefined = undefined;
  waits = 0;
  /** Its index among all that are scheduled, and that of its group of one kind and one table. */
  position = 0;
  rank = 0;
  private ownsBefore = false;

  constructor(
    readonly kind: OperationKind,
    readonly table: Table,
    readonly state: EntityState | undefined,
    /** The row as it is to be. */
    readonly cells: Cells,
  ) {}

  /** Notes that the property is to get this column's final value, unless the program changes it meanwhile. */
  fill(column: TableColumn, held: unknown = this.state!.read(column)): void {
    this.filled = Filled.with(this.filled, column, held);
  }

  /** Gives `before` for editing. Until then it is the object's snapshot, which must stay as it is. */
  ownBefore(): Cells {
    if (!this.ownsBefore) this.before = [...this.before!];
    this.ownsBefore = true;
    return this.before as Cells;
  }

  sets(column: TableColumn): void {
    if (this.kind === 'update' && !this.columns.includes(column)) this.columns = [...this.columns, column];
  }

  /** Whether it gives any of these columns a new value. */
  writes(columns: readonly TableColumn[]): boolean {
    if (this.kind !== 'update') return this.kind === 'insert';
    for (let at = 0; at < columns.length; at++) if (this.columns.includes(columns[at])) return true;
    return false;
  }

  /** Whether it takes away the old value of any of them. */
  frees(columns: readonly TableColumn[]): boolean {
    return this.kind === 'delete' || (this.kind === 'update' && this.writes(columns));
  }

  /** Takes the keys that its parents have by now. */
  copyKeys(): void {
    if (!this.copies) return;
    for (const { foreignKey, parent } of this.copies) {
      const { columns, targetColumns } = foreignKey;
      for (let at = 0; at < columns.length; at++) this.cells[columns[at].index] = parent.cells[targetColumns[at].index];
    }
  }
}

export function sendsSql({ kind, columns }: Operation): boolean {
  return kind !== 'update' || columns.length > 0;
}

export function addEdge(edge: Edge): void {
  if (edge.from.next) edge.from.next.push(edge);
  else edge.from.next = [edge];
  edge.to.waits++;
}

export function operationOf(state: EntityState): Operation | undefined {
  return state.operation as Operation | undefined;
}
