/** Notices a key that is given to an orphan after an autoflush has deleted it. That was meant as a move. */
import { ArgumentError, type TableColumn } from '@athanor/compiler';
import type { EntityState } from '@athanor/core';
import type { TransactionScope } from './journal';

const keyColumns = ({ mapper }: EntityState): TableColumn[] =>
  mapper.links.flatMap(({ foreignKey }) => foreignKey.columns);

export class DeletedOrphans {
  private readonly records = new Map<
    EntityState,
    { readonly scope: TransactionScope; readonly keys: readonly unknown[] }
  >();

  remember(state: EntityState, scope: TransactionScope): void {
    this.records.set(state, { scope, keys: keyColumns(state).map((column) => state.read(column)) });
  }

  forget(state: EntityState): void {
    this.records.delete(state);
  }

  forgetUndone(): void {
    for (const [state, { scope }] of this.records) if (scope.undone) this.records.delete(state);
  }

  clear(): void {
    if (this.records.size > 0) this.records.clear();
  }

  check(): void {
    for (const [state, { keys }] of this.records) {
      if (state.status !== 'deleted' && state.status !== 'transient') continue;
      const moved = keyColumns(state).find((column, at) => {
        const key = state.read(column);
        return key !== null && !column.type.equals(key, keys[at]);
      });
      if (!moved) continue;
      throw new ArgumentError(
        'UNSAVED_TARGET',
        `${moved.label} was set on an object that a flush had already deleted as an orphan. ` +
          'Roll back. To move an object, give it its new owner without removing it first.',
      );
    }
  }
}
