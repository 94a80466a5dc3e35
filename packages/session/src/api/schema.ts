import { Sequence, type Table } from '@athanor/compiler';
import { tablesOf, type EntityClass } from '@athanor/core';
import { createMissingIndexes, createTables, dropTables, type Engine, type SchemaContents } from '@athanor/engine';

type SchemaSource = EntityClass | Table | Sequence;

function contentsOf(sources: readonly SchemaSource[]): SchemaContents {
  const objects = Array.isArray(sources) ? sources.filter((source) => source instanceof Sequence) : [];
  const others = objects.length > 0 ? sources.filter((source) => !(source instanceof Sequence)) : sources;
  return { tables: tablesOf(others as readonly Table[]), objects };
}

/**
 * Creates these entities' tables and link tables, plain tables and sequences, in order, with the schemas, types and
 * sequences that they need. Whatever exists is left alone.
 */
export async function createAll(engine: Engine, sources: readonly SchemaSource[]): Promise<void> {
  await createTables(engine, contentsOf(sources));
}

/** Drops what `createAll` would create. Schemas and extensions stay, as does a type or sequence that is still in use. */
export async function dropAll(engine: Engine, sources: readonly SchemaSource[]): Promise<void> {
  await dropTables(engine, contentsOf(sources));
}

/** Adds the declared indexes that existing tables lack. One marked `concurrently` is built without blocking writes. */
export async function createIndexes(engine: Engine, sources: readonly (EntityClass | Table)[]): Promise<void> {
  await createMissingIndexes(engine, tablesOf(sources));
}
