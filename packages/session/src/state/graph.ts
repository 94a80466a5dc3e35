/** Walks the object graph as far as memory knows it. It never recurses, so a long chain is no danger. */
import { relatedStates, relationsOf, type Cascade, type EntityState, type RelationState } from '@athanor/core';

type Enters = (state: EntityState, relation: RelationState) => boolean;

/** The objects reached from `roots`, roots included. `follow` gives those that one relation leads to. */
export function reachable(
  roots: Iterable<EntityState>,
  follow: (relation: RelationState) => readonly EntityState[],
  enters: Enters,
): Set<EntityState> {
  const reached = new Set(roots);
  for (const state of reached) {
    for (const relation of relationsOf(state)) {
      for (const other of follow(relation)) if (!reached.has(other) && enters(other, relation)) reached.add(other);
    }
  }
  return reached;
}

export function cascadesTo(relation: RelationState, cascade: Cascade): EntityState[] {
  return relation.relation.cascades[cascade] ? relatedStates(relation) : [];
}

/** The objects reached along relations with this cascade. */
export function cascaded(
  roots: Iterable<EntityState>,
  cascade: Cascade,
  enters: Enters = () => true,
): Set<EntityState> {
  return reachable(roots, (relation) => cascadesTo(relation, cascade), enters);
}
