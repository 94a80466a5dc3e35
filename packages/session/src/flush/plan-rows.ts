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
  existingReference,
  isStored,
  ownColumns,
  UNLOADED,
  type EntityState,
  type Fields,
  type ForeignLink,
  type Mapper,
  type Relation,
  type StoredState,
} from '@athanor/core';
import { editedColumns, isEdited, showValue } from '../dirty/snapshots';
import { emptyList } from '../empty-list';
import { StaleDataError, unsavedTarget } from '../errors';
import { GeneratedValues } from '../state/generated-values';
import { checkRelationFields } from '../state/membership';
import type { Deletions } from './deletions';
import {
  alsoSet,
  AWAITED,
  Delete,
  Insert,
  operationOf,
  sendsSql,
  Update,
  writes,
  type Link,
  type RowOperation,
} from './operation';

export function isPlainValue(cell: unknown): boolean {
  return cell !== undefined && typeof cell !== 'symbol' && !(cell instanceof Expression);
}

/** Gives a row the key of its parent: now, if the flush leaves that key alone, and otherwise once the parent is written. */
export function takeKey(
  operation: Insert | Update | Link,
  foreignKey: ForeignKey,
  parent: EntityState,
  relation: Relation,
): void {
  const source = operationOf(parent);
  const { columns, targetColumns } = foreignKey;
  const awaits = source && writes(source, targetColumns) ? source : undefined;
  const row = awaits ? awaits.cells : !parent.deleted && parent.snapshot;
  if (!row) throw unsavedTarget(relation, parent);
  const values = targetColumns.map(({ index }) => row[index]);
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
    if (operation.kind !== 'link') operation.generate(column);
    alsoSet(operation, column);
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
  readonly operations = emptyList<RowOperation>();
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
  get writing(): RowOperation[] {
    return this.hasIdle ? this.operations.filter(sendsSql) : this.operations;
  }

  plan(pending: readonly EntityState[], changed: readonly StoredState[]): void {
    const { deletes, nullifiedKeys } = this.deletions;
    const survives = (state: EntityState): boolean => !deletes.has(state);
    (deletes.size > 0 ? pending.filter(survives) : pending).forEach(this.insert, this);
    (deletes.size > 0 ? changed.filter(survives) : changed).forEach(this.update, this);
    for (const state of nullifiedKeys.keys()) if (!state.operation && isStored(state)) this.update(state);
    for (const state of deletes) if (isStored(state)) this.delete(state);
    // Keys are taken only now, when every parent has its operation.
    if (this.mappers.some(({ links }) => links.length > 0)) {
      for (const operation of this.operations) if (operation.kind !== 'delete') this.takeKeys(operation);
    }
    this.operations.forEach(this.complete, this);
  }

  private start(operation: RowOperation): void {
    const { state } = operation;
    if (!this.mappers.includes(state.mapper)) this.mappers.push(state.mapper);
    state.operation = operation;
    this.operations.push(operation);
  }

  private checksOf({ mapper }: EntityState): readonly CellCheck[] {
    if (mapper === this.checked) return this.checks;
    mapper.checkWritable();
    this.checks = cellChecks(mapper.table, this.dialectOf(mapper.table));
    this.checked = mapper;
    return this.checks;
  }

  /** Copies a value that could be edited in place. It is checked first, since a wrong one may not be copyable. */
  private capture(operation: RowOperation, column: TableColumn, value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Expression) {
      operation.generate(column, value);
      return value;
    }
    this.checksOf(operation.state)[column.index](value);
    return column.type.copy(value);
  }

  private insert(state: EntityState): void {
    const { mapper } = state;
    const { columns } = mapper.table;
    const cells = mapper.derive(fieldsReader)(state.entity);
    const operation = new Insert(state, mapper.table, cells);
    this.start(operation);
    checkRelationFields(state);
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      if (cells[index] === undefined || column.computed) {
        operation.generated = GeneratedValues.with(operation.generated, column, cells[index]);
        cells[index] = defaultCell(column);
      }
      if (typeof cells[index] === 'object') cells[index] = this.capture(operation, column, cells[index]);
    }
  }

  private update(state: StoredState): void {
    const { mapper, snapshot } = state;
    if (mapper.version) checkAssignedVersion(state, mapper.version);
    checkRelationFields(state);
    if (mapper.links.length > 0) restorePositions(state);
    const columns = editedColumns(state);
    const operation = new Update(state, mapper.table, snapshot.slice(), snapshot, columns);
    this.start(operation);
    for (let at = 0; at < columns.length; at++)
      operation.cells[columns[at].index] = this.capture(operation, columns[at], state.read(columns[at]));
  }

  private delete(state: StoredState): void {
    const { mapper, snapshot } = state;
    mapper.checkWritable();
    if (mapper.version) checkAssignedVersion(state, mapper.version);
    this.start(new Delete(state, mapper.table, snapshot));
  }

  private complete(operation: RowOperation): void {
    if (operation.kind === 'insert') this.completeInsert(operation);
    else if (!sendsSql(operation)) this.hasIdle = true;
    else if (operation.kind === 'update') this.completeUpdate(operation);
  }

  private takeKeys(operation: Insert | Update): void {
    const { state } = operation;
    if (state.mapper.links.length === 0) return;
    const nullified = this.deletions.nullifiedKeys.get(state);
    for (const link of state.mapper.links) {
      const reference = existingReference(state, link);
      const parent = reference && currentParent(reference);
      const edit = reference?.edit;
      if (nullified?.includes(link)) clearKey(operation, link, `its ${link.parent.name} is being deleted`, 'delete');
      else if (edit?.orphaned && edit.assigned) clearKey(operation, link, 'it has been unlinked', 'deleteOrphan');
      else if (parent && (edit?.assigned || writes(operation, link.foreignKey.columns))) {
        // A key that was assigned directly, to a row that is about to be replaced, means the replacement.
        if (edit?.assigned || !this.deletions.deletes.has(parent))
          takeKey(operation, link.foreignKey, parent, link.owning);
      }
      if (operation.kind === 'update' && link.foreignKey.columns.length > 1) writeKeyWhole(operation, link);
    }
  }

  private completeInsert(operation: Insert): void {
    const { cells, state } = operation;
    const checks = this.checksOf(state);
    for (let index = 0; index < cells.length; index++) if (cells[index] !== AWAITED) checks[index](cells[index]);
    const { formulas } = state.mapper;
    if (formulas.size > 0) for (const { index } of formulas.keys()) cells[index] = UNLOADED;
  }

  private completeUpdate(operation: Update): void {
    const { cells, before, state } = operation;
    const renewed = state.mapper.derive(renewedColumns);
    for (let at = 0; at < renewed.length; at++) {
      const column = renewed[at];
      const { index, options } = column;
      if (operation.columns.includes(column)) continue;
      operation.generate(column);
      const old = before[index];
      if (column.counts) cells[index] = typeof old === 'bigint' ? old + 1n : (old as number) + 1;
      else if (options.onUpdate !== undefined)
        cells[index] = this.capture(operation, column, column.produce('onUpdate'));
      else continue;
      alsoSet(operation, column);
    }
    const checks = this.checksOf(state);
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

/** A member that joined an ordered list and has left it again was never numbered, and keeps its stored position. */
function restorePositions(state: StoredState): void {
  for (const { options, target } of state.mapper.links.flatMap(({ inverses }) => inverses)) {
    const column = options.position !== undefined && state.mapper.isA(target) && target.table.column(options.position);
    if (column && state.read(column) === undefined) showValue(state, column, state.snapshot[column.index]);
  }
}

/** A change of the old parent's key may reach the row first, so even the columns that seem to stay are set. */
function writeKeyWhole(operation: Update, link: ForeignLink): void {
  if (!writes(operation, link.foreignKey.columns)) return;
  for (const column of ownColumns(link)) if (!column.options.primaryKey) alsoSet(operation, column);
}

/** A version that the program assigns, as from an edit form, says which one it saw. Only a counter may be raised. */
function checkAssignedVersion(state: StoredState, version: TableColumn): void {
  const given = state.read(version);
  if (!isPlainValue(given) || given === null || !isEdited(state, version) || version.type.definition.check(given))
    return;
  if (version.counts && (given as number) > (state.snapshot[version.index] as number)) return;
  throw new StaleDataError(
    `${version.label} was set to a version that the row does not have. Someone else has changed it: read it again.`,
  );
}

function clearKey(operation: Insert | Update, link: ForeignLink, reason: string, cascade: string): void {
  const columns = clearableColumns(link);
  if (columns.length === 0) {
    const key = link.foreignKey.columns.map(({ label }) => label).join(', ');
    throw new ArgumentError(
      'REQUIRED_PARENT',
      `A ${link.child.name} would be left without its ${link.parent.name}: ${reason}, and ${key} is not nullable. ` +
        `Move or delete it too, or give ${(link.inverses[0] ?? link.owning).label} cascade: ['${cascade}'].`,
    );
  }
  for (const column of columns.filter(({ index }) => operation.cells[index] !== null)) {
    operation.cells[column.index] = null;
    operation.generate(column);
    alsoSet(operation, column);
  }
}
