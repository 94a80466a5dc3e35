import { checkMember, checkWritable, setMembers, setParent } from './links';
import { ReferenceState } from './reference-state';
import { loadContents, RelationField } from './relation-field';

/** A relation to one object. Declare it as `Ref<T | null>` where there may be none. */
export class Ref<T extends object | null> extends RelationField {
  declare readonly $one: T;

  /** Relates the object, and updates the foreign key and the other end. The object is saved along with this one. */
  set(target: T | null): void {
    const end = RelationField.state(this);
    checkWritable(end.relation);
    const state = target === null ? null : checkMember(end, target);
    if (end instanceof ReferenceState) setParent(end.owner, end.link, state);
    else setMembers(end, state ? [state] : []);
  }

  /** Returns the object, from the database if need be. Loads that start in the same tick share one query. */
  load(): Promise<T> {
    return loadContents(this) as Promise<T>;
  }
}
