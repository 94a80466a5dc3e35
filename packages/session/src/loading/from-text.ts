import { invalidStatement, valueDecoder, type RawNode } from '@athanor/compiler';
import type { Mapper } from '@athanor/core';
import { planNode, type ArrayResult } from '@athanor/engine';
import type { Call } from './context';

/** Runs SQL text, and lays its rows out as those of an entity. Columns are matched by name, and others are ignored. */
export async function runEntityText(
  { context: { gate }, params }: Call,
  mapper: Mapper,
  text: RawNode,
): Promise<ArrayResult> {
  const runtime = gate.routes.forTable(mapper.table);
  await gate.prepare(runtime);
  const result = await gate.execute(runtime, planNode(runtime, text, params));
  const names = result.columnNames ?? [];
  const candidates = mapper.readColumns(mapper.table.columns);
  const columns = candidates.filter((column) => {
    const { name, label, type } = column;
    // Subclasses in different tables may use one name for different things, of which the text can give only the first.
    if (candidates.find((other) => other.name === name)?.type.cacheKey !== type.cacheKey) return false;
    if (names.indexOf(name) !== names.lastIndexOf(name)) {
      throw invalidStatement(`The SQL gives two columns named "${name}", so ${label} is ambiguous. Select only one.`);
    }
    if (!names.includes(name) && mapper.isEssential(column))
      throw invalidStatement(`The SQL must give the column "${name}", for ${label}.`);
    return names.includes(name);
  });
  const readers = columns.map(({ name, type, label }) => {
    const position = names.indexOf(name);
    const decode = valueDecoder(runtime.dialect, type, label);
    return (row: unknown[]): unknown => (decode ? decode(row[position]) : row[position]);
  });
  const rows = result.rows.map((row) => readers.map((read) => read(row)));
  const field = { name: undefined, start: 0, row: { keys: columns.map(({ key }) => key), entity: mapper } };
  return { rows, rowCount: rows.length, layout: { fields: [field] } };
}
