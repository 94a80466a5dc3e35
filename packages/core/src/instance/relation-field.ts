/** What `Ref` and `Collection` have in common. */
import { invalidMapping, isPlainObject } from '@athanor/compiler';
import { NotLoadedError } from '../errors';
import { currentParent } from './links';
import { ReferenceState } from './reference-state';
import { relationStateOf, type RelationState } from './relation-state';
import { existingState, stateOf } from './state';

/** The value of a mapped relation's field. It has no visible state, so its owner compares and clones as plain data. */
export abstract class RelationField {
  readonly #owner: object;
  #state: RelationState | undefined;

  /** Pass the object whose field this is: `this`. */
  constructor(owner: object) {
    this.#owner = owner;
  }

  /** Whether `value` can be read without loading. */
  get isLoaded(): boolean {
    return contentsOf(RelationField.state(this)) !== undefined;
  }

  /** Returns the related objects as plain data if they are loaded, and ends at cycles. */
  toJSON(): unknown {
    const end = RelationField.state(this);
    return relationJson(end, new Set([end.owner.entity]));
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    const contents = contentsOf(RelationField.state(this));
    return contents === undefined ? '<not loaded>' : contents;
  }

  /** @internal */
  static state(field: RelationField): RelationState {
    if (field.#state) return field.#state;
    if (typeof field.#owner !== 'object') throw invalidMapping('Pass the owner to the relation: new Collection(this).');
    const state = stateOf(field.#owner);
    const relation = state.mapper.relations.find(({ key }) => key !== undefined && state.entity[key] === field);
    if (!relation) {
      throw invalidMapping(
        `A Ref or Collection of ${state.mapper.name} has no relation decorator, such as @ManyToOne.`,
      );
    }
    field.#state = relationStateOf(state, relation);
    return field.#state;
  }

  /** @internal */
  static owner(field: RelationField): object {
    return field.#owner;
  }
}

// `value` is kept out of the class's type. It appears only in the type of a result whose query included the relation.
Object.defineProperty(RelationField.prototype, 'value', {
  get(this: RelationField): unknown {
    return loadedContents(RelationField.state(this));
  },
});

/** An object, null or an array; undefined if the relation is not loaded. */
export function contentsOf(end: RelationState): object | null | undefined {
  if (end instanceof ReferenceState) {
    const parent = currentParent(end);
    if (end.isMissing) return null;
    const isBlank = parent === null && !end.owner.hydrated;
    return end.isRequested || isBlank ? parent && parent.entity : undefined;
  }
  const { objects } = end;
  return end.relation.many || !objects ? objects : (objects[0] ?? null);
}

export function loadedContents(end: RelationState): unknown {
  const contents = contentsOf(end);
  if (contents !== undefined) return contents;
  const { label, key } = end.relation;
  const { unitOfWork } = end.owner;
  const remedy = unitOfWork ? `, or await ${key}.load()` : '. Its object is in no Session, so it cannot be loaded now';
  throw new NotLoadedError(label, `Use include({ ${key}: true }) in the query${remedy}.`);
}

export async function loadContents(field: RelationField): Promise<unknown> {
  const end = RelationField.state(field);
  await end.owner.unitOfWork?.loadRelation(end);
  return loadedContents(end);
}

function relationJson(end: RelationState, path: Set<object>): unknown {
  const contents = contentsOf(end);
  if (!contents) return contents;
  const members: readonly object[] = Array.isArray(contents) ? contents : [contents];
  // The relation is left out whole, since a list with one member missing would look complete.
  if (members.some((member) => path.has(member))) return undefined;
  const copies = members.map((member) => entityJson(member, path));
  return Array.isArray(contents) ? copies : copies[0];
}

function entityJson(entity: object, path: Set<object>): unknown {
  const own = (entity as { toJSON?: () => unknown }).toJSON;
  const data = typeof own === 'function' ? own.call(entity) : entity;
  if (!isPlainObject(data) && !existingState(data)) return data;
  path.add(entity);
  const entries = Object.entries(data as object).map(([key, value]) => [
    key,
    value instanceof RelationField ? relationJson(RelationField.state(value), path) : value,
  ]);
  path.delete(entity);
  return Object.fromEntries(entries);
}
