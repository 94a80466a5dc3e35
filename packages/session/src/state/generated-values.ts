import type { TableColumn } from '@athanor/compiler';

/**
 * The properties that a flush gives a value, each with what it held before, as a linked list that never changes. New
 * objects mostly lack the same properties, and then share one list.
 */
export class GeneratedValues {
  private static lastFirst: GeneratedValues | undefined;
  private lastNext: GeneratedValues | undefined = undefined;

  private constructor(
    readonly column: TableColumn,
    readonly held: unknown,
    readonly others: GeneratedValues | undefined,
  ) {}

  /** Returns the list with this column in it. A column that is there already keeps its entry. */
  static with(list: GeneratedValues | undefined, column: TableColumn, held: unknown): GeneratedValues {
    if (list?.find(column)) return list;
    if (held !== undefined) return new GeneratedValues(column, held, list);
    const last = list ? list.lastNext : GeneratedValues.lastFirst;
    if (last?.column === column) return last;
    const made = new GeneratedValues(column, held, list);
    if (list) list.lastNext = made;
    else GeneratedValues.lastFirst = made;
    return made;
  }

  /** Whether any of the properties held this. */
  hasHeld(value: unknown): boolean {
    return this.held === value || (this.others?.hasHeld(value) ?? false);
  }

  find(column: TableColumn): GeneratedValues | undefined {
    return this.column === column ? this : this.others?.find(column);
  }
}
