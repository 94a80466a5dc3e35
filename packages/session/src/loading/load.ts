import type { LockNode } from '@athanor/compiler';
import type { StoredState } from '@athanor/core';
import type { IdentityMap } from '../state/identity-map';
import type { UnitOfWork } from '../state/unit-of-work';

/** Where the objects of one query, and of its includes, go. */
export interface Load {
  readonly identity: IdentityMap;
  /** Undefined when the objects are not to be tracked. */
  readonly unitOfWork: UnitOfWork | undefined;
  /** Whether objects that are not stale take the row's values too. */
  readonly refresh: boolean;
  /** The lock that the query takes. */
  readonly lock: LockNode | undefined;
  /** Whether `made` gets every new object, and not only those whose classes have listeners. */
  readonly keepsAll: boolean;
  readonly made: StoredState[];
  /** The objects that needed refreshing, but have columns that the query did not select. */
  readonly outdated: StoredState[];
  /** For a stream: the tick at which its rows were read, and the objects that it has brought in. */
  readonly stream: { readonly readAt: number; readonly arrivals: StoredState[] } | undefined;
}
