/** Finds the state of one relation on one object. `Ref` and `Collection` are views of these, and `links.ts` edits them. */
import type { ForeignLink, Relation } from '../mapping/relation';
import { CollectionState } from './collection-state';
import { ReferenceState } from './reference-state';
import type { EntityState } from './state';

export type RelationState = ReferenceState | CollectionState;

export function relationStateOf(state: EntityState, relation: Relation): RelationState {
  // An empty array would grow to room for 17.
  state.relations ??= new Array(state.mapper.addedRelations.length);
  const { link, direction, index } = relation;
  const isReference = direction === 'owning' && link?.kind === 'foreign';
  state.relations[index] ??= isReference
    ? new ReferenceState(state, relation, link)
    : new CollectionState(state, relation);
  return state.relations[index];
}

export function referenceOf(child: EntityState, link: ForeignLink): ReferenceState {
  return relationStateOf(child, link.owning) as ReferenceState;
}

export function collectionOf(owner: EntityState, relation: Relation): CollectionState {
  return relationStateOf(owner, relation) as CollectionState;
}

export function existingReference(child: EntityState, link: ForeignLink): ReferenceState | undefined {
  return child.relations?.[link.owning.index] as ReferenceState | undefined;
}

export function existingCollection(owner: EntityState, relation: Relation): CollectionState | undefined {
  const found = owner.relations?.[relation.index];
  return found instanceof CollectionState ? found : undefined;
}

const NONE: readonly RelationState[] = [];

/** The relations of an object that have been used so far. */
export function relationsOf({ relations }: EntityState): readonly RelationState[] {
  return relations ? relations.filter((relation) => relation !== undefined) : NONE;
}
