import type { Located, Table } from '@athanor/compiler';
import type { Catalog } from '@athanor/engine';
import type { Tooling } from '../database';
import { normalized } from '../text/sql';

/** Says when two names, types or expressions are one, on a given database. */
export class Comparer {
  constructor(
    readonly tooling: Tooling,
    readonly catalog: Catalog,
  ) {}

  name(name: string): string {
    return this.tooling.tools.namesIgnoreCase ? name.toLowerCase() : name;
  }

  place({ schema, name }: Located): string {
    return JSON.stringify([schema ?? this.catalog.defaultSchema, this.name(name)]);
  }

  async expressions(
    live: string | undefined,
    declared: string | undefined,
    table?: Table,
    type?: string,
  ): Promise<boolean> {
    if (live === undefined || declared === undefined) return live === declared;
    const { tools, query } = this.tooling;
    if (normalized(live, tools.namesIgnoreCase) === normalized(declared, tools.namesIgnoreCase)) return true;
    return (query && (await tools.sameExpression?.(query, { live, declared, table, type }))) === true;
  }
}

/** Whether two sets of a counter's options, filled in, are the same. */
export function sameCounter(a: object, b: object): boolean {
  const text = (options: object): string => String(Object.entries(options).sort());
  return text(a) === text(b);
}
