/** Turns objects into operations. Values are captured here, so whatever the program edits from now on stays dirty. */
import {
  ArgumentError,
  cellChecks,
  defaultCell,
  Expression,
  generate,
  invalidValue,
  type CellCheck,
  type ForeignKey,
  type TableColumn,
  type TypeSystem,
} from '@athanor/compiler';
import {
  clearableColumns,
  currentParent,
  UNLOADED,
  type EntityState,
  type Fields,
  type ForeignLink,
  type Mapper,
  type Relation,
} from '@athanor/core';
import { emptyList } from '../empty-list';
import { StaleDataError, unsavedTarget } from '../errors';
import { Filled } from '../state/generated-values';
import { checkRelationFields } from '../state/membership';
import { editedColumns, isEdited } from '../dirty/snapshots';
import { existingParentHolder } from './collect';
import type { Deletions } from './deletions';
import { AWAITED, Operation, operationOf, sendsSql } from './operation';

export function isPlainValue(cell: unknown): boolean {
  return cell !== undefined && typeof cell !== 'symbol' && !(cell instanceof Expression);
}

/** Gives a row the key of its parent: now, if the flush leaves that key alone, and otherwise once the parent is written. */
export function takeKey(operation: Operation, foreignKey: ForeignKey, parent: EntityState, relation: Relation): void {
  const source = operationOf(parent);
  const { columns, targetColumns } = foreignKey;
  const awaits = source?.writes(targetColumns) ? source : undefined;
  if (!awaits && (!parent.saved || parent.status === 'deleted')) throw unsavedTarget(relation, parent);
  const values = targetColumns.map(({ index }) => (awaits ? awaits.cells[index] : parent.saved![index]));
  if (values.includes(null))
    throw invalidValue(relation.label, `cannot refer to a ${parent.mapper.name} whose referenced column is null`);
  // A row that refers to itself need not wait, if it gives its own key.
  const waits = awaits && !(awaits === operation && values.every(isPlainValue));
  if (waits) {
    const copy = { foreignKey, parent: awaits };
    operation.copies = operation.copies ? [...operation.copies, copy] : [copy];
  }
  columns.forEach((column, at) => {
    const value = isPlainValue(values[at]) ? values[at] : AWAITED;
    if (!waits && column.type.equals(value, operation.cells[column.index])) return;
    operation.cells[column.index] = value;
    if (operation.state) operation.fill(column);
    operation.sets(column);
  });
}

function fieldsReader({ fields }: Mapper): (entity: Fields) => unknown[] {
  return (
    generate(`(entity) => [${fields.map((field) => `entity[${JSON.stringify(field)}]`).join(', ')}]`) ??
    ((entity) => fields.map((field) => entity[field]))
  );
}

/** The columns that every update gives a value, or reads back. */
function renewedColumns({ table, formulas }: Mapper): TableColumn[] {
  return table.columns.filter((column) => {
    const { onUpdate, serverOnUpdate } = column.options;
    return !formulas.has(column) && (column.counts || onUpdate !== undefined || serverOnUpdate);
  });
}

/** Plans the rows of entities. Every operation is attached to its object, until the flush ends. */
export class RowPlanner {
  readonly operations = emptyList<Operation>();
  /** The classes of their objects. */
  readonly mappers = emptyList<Mapper>();
  private hasIdle = false;
  private checked: Mapper | undefined;
  private checks: readonly CellCheck[] = [];

  constructor(
    private readonly dialectOf: (table: Mapper['table']) => TypeSystem,
    private readonly deletions: Deletions,
  ) {}

  /** The operations that send SQL. */
  get writing(): Operation[] {
    return this.hasIdle ? this.operations.filter(sendsSql) : this.operations;
  }

  plan(pending: readonly EntityState[], changed: readonly EntityState[]): void {
    const { doomed, cuts } = this.deletions;
    const survives = (state: EntityState): boolean => !doomed.has(state);
    (doomed.size > 0 ? pending.filter(survives) : pending).forEach(this.insert, this);
    (doomed.size > 0 ? changed.filter(survives) : changed).forEach(this.update, this);
    for (const state of cuts.keys()) if (!state.operation) this.update(state);
    for (const state of doomed) if (state.saved) this.start('delete', state, []).before = state.saved;
    // Keys are taken only now, when every parent has its operation.
    if (this.mappers.some(({ links }) => links.length > 0)) {
      for (const operation of this.operations) if (operation.kind !== 'delete') this.takeKeys(operation);
    }
    this.operations.forEach(this.complete, this);
  }

  private start(kind: Operation['kind'], state: EntityState, cells: unknown[]): Operation {
    const { mapper } = state;
    if (!this.mappers.includes(mapper)) this.mappers.push(mapper);
    if (kind === 'delete') mapper.checkWritable();
    if (kind !== 'insert' && mapper.version) checkAssignedVersion(state, mapper.version);
    const operation = new Operation(kind, mapper.table, state, cells);
    state.operation = operation;
    this.operations.push(operation);
    if (kind !== 'delete') checkRelationFields(state);
    return operation;
  }

  private checksOf({ mapper }: EntityState): readonly CellCheck[] {
    if (mapper === this.checked) return this.checks;
    mapper.checkWritable();
    this.checks = cellChecks(mapper.table, this.dialectOf(mapper.table));
    this.checked = mapper;
    return this.checks;
  }

  /** Copies a value that could be edited in place. It is checked first, since a wrong one may not be copyable. */
  private capture(operation: Operation, column: TableColumn, value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Expression) {
      operation.fill(column, value);
      return value;
    }
    this.checksOf(operation.state!)[column.index](value);
    return column.type.copy(value);
  }

  private insert(state: EntityState): void {
    const { mapper } = state;
    const { columns } = mapper.table;
    const cells = mapper.derive(fieldsReader)(state.entity);
    const operation = this.start('insert', state, cells);
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      let value = cells[index];
      if (value === undefined || column.computed) {
        operation.filled = Filled.with(operation.filled, column, value);
        cells[index] = value = defaultCell(column);
      }
      if (typeof value === 'object') cells[index] = this.capture(operation, column, value);
    }
  }

  private update(state: EntityState): void {
    const operation = this.start('update', state, state.saved!.slice());
    const columns = (operation.columns = editedColumns(state));
    operation.before = state.saved;
    for (let at = 0; at < columns.length; at++)
      operation.cells[columns[at].index] = this.capture(operation, columns[at], state.read(columns[at]));
  }

  private complete(operation: Operation): void {
    if (operation.kind === 'insert') this.completeInsert(operation);
    else if (!sendsSql(operation)) this.hasIdle = true;
    else if (operation.kind === 'update') this.completeUpdate(operation);
  }

  private takeKeys(operation: Operation): void {
    const state = operation.state!;
    if (state.mapper.links.length === 0) return;
    const cuts = (operation.cuts = this.deletions.cuts.get(state));
    for (const link of state.mapper.links) {
      const holder = existingParentHolder(state, link);
      const parent = holder && currentParent(holder);
      if (cuts?.includes(link)) clearKey(operation, link, `its ${link.parent.name} is being deleted`, 'delete');
      else if (parent === null && holder!.orphaned && holder!.assigned)
        clearKey(operation, link, 'it has been unlinked', 'deleteOrphan');
      else if (parent && (holder.assigned || operation.writes(link.foreignKey.columns))) {
        // A key that was assigned directly, to a row that is about to be replaced, means the replacement.
        if (holder.assigned || !this.deletions.doomed.has(parent)) takeKey(operation, link.foreignKey, parent, link.up);
      }
    }
  }

  private completeInsert(operation: Operation): void {
    const { cells, state } = operation;
    const checks = this.checksOf(state!);
    for (let index = 0; index < cells.length; index++) if (cells[index] !== AWAITED) checks[index](cells[index]);
    const { formulas } = state!.mapper;
    if (formulas.size > 0) for (const { index } of formulas.keys()) cells[index] = UNLOADED;
  }

  private completeUpdate(operation: Operation): void {
    const { cells, before, state } = operation;
    const renewed = state!.mapper.derive(renewedColumns);
    for (let at = 0; at < renewed.length; at++) {
      const column = renewed[at];
      const { index, options } = column;
      if (operation.columns.includes(column)) continue;
      operation.fill(column);
      if (column.counts)
        cells[index] = typeof before![index] === 'bigint' ? before![index] + 1n : (before![index] as number) + 1;
      else if (options.onUpdate !== undefined)
        cells[index] = this.capture(operation, column, column.produce('onUpdate'));
      else continue;
      operation.sets(column);
    }
    const checks = this.checksOf(state!);
    const { columns } = operation;
    for (let at = 0; at < columns.length; at++) {
      const { index, label, options } = columns[at];
      const cell = cells[index];
      if (cell === undefined) throw invalidValue(label, 'was set to undefined. Set it to a value, or to null for NULL');
      if (cell instanceof Expression && options.primaryKey)
        throw invalidValue(label, 'is a key, and cannot be changed by SQL');
      if (cell !== AWAITED) checks[index](cell);
    }
  }
}

/** A version that the program assigns, as from an edit form, says which one it saw. Only a counter may be raised. */
function checkAssignedVersion(state: EntityState, version: TableColumn): void {
  const given = state.read(version);
  if (!isPlainValue(given) || given === null || !isEdited(state, version) || version.type.definition.check(given))
    return;
  if (version.counts && (given as number) > (state.saved![version.index] as number)) return;
  throw new StaleDataError(
    `${version.label} was set to a version that the row does not have. Someone else has changed it: read it again.`,
  );
}

function clearKey(operation: Operation, link: ForeignLink, reason: string, cascade: string): void {
  const columns = clearableColumns(link);
  if (columns.length === 0) {
    const key = link.foreignKey.columns.map(({ label }) => label).join(', ');
    throw new ArgumentError(
      'REQUIRED_PARENT',
      `A ${link.child.name} would be left without its ${link.parent.name}: ${reason}, and ${key} is not nullable. ` +
        `Move or delete it too, or give ${(link.downs[0] ?? link.up).label} cascade: ['${cascade}'].`,
    );
  }
  for (const column of columns.filter(({ index }) => operation.cells[index] !== null)) {
    operation.cells[column.index] = null;
    operation.fill(column);
    operation.sets(column);
  }
}
