import { invalidStatement, isPlainObject } from '@athanor/compiler';
import { create, mapperOf, select, type EntityValues, type Filter, type SelectBuilder } from '@athanor/core';
import { UniqueViolation } from '@athanor/engine';
import type { Session } from './session';

export interface GotOrCreated<E> {
  readonly entity: E;
  readonly created: boolean;
}

/** Only a constraint can stop two transactions from both inserting. */
function checkUnique(entityClass: new () => object, where: unknown): void {
  const mapper = mapperOf(entityClass);
  const given = isPlainObject(where) ? Object.keys(where).filter((key) => where[key] !== null) : [];
  const properties = given.flatMap((key) =>
    mapper.hasRelation(key) ? mapper.relation(key).ownerColumns : mapper.table.column(key),
  );
  const isUnique = mapper.parts.some(({ table, cells }) =>
    table.isUnique(
      cells
        .filter(({ from, constant }) => constant !== undefined || properties.includes(from!))
        .map(({ column }) => column),
    ),
  );
  if (!isUnique)
    throw invalidStatement(`getOrCreate() needs values for a primary key or unique constraint of ${mapper.name}.`);
}

export async function getOrCreate<E extends object>(
  session: Session,
  entityClass: new () => E,
  where: Filter<E>,
  values: EntityValues<E> = {},
): Promise<GotOrCreated<E>> {
  checkUnique(entityClass, where);
  const query = (): SelectBuilder<object, object> =>
    select(entityClass as new () => object).where(where as Filter<object>);
  // A related object has its key only once it is flushed.
  await session.flush();
  const found = (await session.first(query())) as E | null;
  if (found) return { entity: found, created: false };
  try {
    const entity = await session.savepoint(() =>
      session.add(create(entityClass, { ...values, ...where } as EntityValues<E>)),
    );
    return { entity, created: true };
  } catch (error) {
    if (!(error instanceof UniqueViolation)) throw error;
    // A locking read sees the winner's row even where the transaction's snapshot is older.
    const winner = (await session.first(query().forShare())) as E | null;
    if (!winner) throw error;
    return { entity: winner, created: false };
  }
}
