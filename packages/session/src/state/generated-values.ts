import type { TableColumn } from '@athanor/compiler';

/**
 * The properties that a flush fills in, each with what it held before, as a list that never changes. New objects mostly
 * lack the same properties, and then share one list.
 */
export class Filled {
  private static lastFirst: Filled | undefined;
  private lastNext: Filled | undefined = undefined;

  private constructor(
    readonly column: TableColumn,
    readonly held: unknown,
    readonly others: Filled | undefined,
  ) {}

  /** Gives the list with this column in it. One that is there already keeps its entry. */
  static with(list: Filled | undefined, column: TableColumn, held: unknown): Filled {
    for (let entry = list; entry; entry = entry.others) if (entry.column === column) return list!;
    if (held !== undefined) return new Filled(column, held, list);
    const last = list ? list.lastNext : Filled.lastFirst;
    if (last?.column === column) return last;
    const made = new Filled(column, held, list);
    return list ? (list.lastNext = made) : (Filled.lastFirst = made);
  }

  /** Whether any of the properties held this. */
  hasHeld(value: unknown): boolean {
    return this.held === value || (this.others?.hasHeld(value) ?? false);
  }
}
