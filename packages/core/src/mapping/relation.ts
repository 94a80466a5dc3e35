/** Relations as they are once both of their classes are known. */
import type { ForeignKey, Table, TableColumn } from '@athanor/compiler';
import type { AnyRelationOptions } from './declarations';
import type { Mapper } from './mapper';
import type { Cascade } from './options';

/** A foreign key between two entities, with every writable relation that runs over it. */
export interface ForeignLink {
  readonly kind: 'foreign';
  readonly child: Mapper;
  readonly parent: Mapper;
  readonly foreignKey: ForeignKey;
  /** From child to parent. It is hidden where the child's class declares none. */
  owning: Relation;
  readonly inverses: Relation[];
}

/** A link table, with the two ends of its many-to-many relation. */
export interface ThroughLink {
  readonly kind: 'through';
  /** Its columns are those that refer to the `main` end's owner, and then those that refer to its target. */
  readonly table: Table;
  main: Relation;
  /** It is hidden where the target's class declares none. */
  opposite: Relation;
}

/** The two halves of a path through a link table. */
export interface Through {
  readonly table: Table;
  /** They equal the relation's `ownerColumns`. */
  readonly toOwner: readonly TableColumn[];
  /** They equal its `targetColumns`. */
  readonly toTarget: readonly TableColumn[];
  readonly keys: readonly [toOwner: ForeignKey, toTarget: ForeignKey];
}

export interface Relation {
  /** Undefined for the hidden end of a relation that only one class declares. */
  readonly key: string | undefined;
  readonly label: string;
  /** The position among its owner's relations. */
  readonly index: number;
  readonly owner: Mapper;
  readonly target: Mapper;
  /** Whether it is a `Collection`. */
  readonly many: boolean;
  /** `owning` follows the owner's foreign key, `inverse` the target's, and `across` a link table. */
  readonly direction: 'owning' | 'inverse' | 'across';
  readonly ownerColumns: readonly TableColumn[];
  readonly targetColumns: readonly TableColumn[];
  readonly through?: Through;
  /** Undefined for a view-only relation. */
  readonly link: ForeignLink | ThroughLink | undefined;
  readonly cascades: Readonly<Record<Cascade, boolean>>;
  readonly options: AnyRelationOptions;
}

/** The other end of a writable many-to-many relation. */
export function oppositeOf(relation: Relation): Relation {
  const link = relation.link as ThroughLink;
  return link.main === relation ? link.opposite : link.main;
}

/** The relations from a parent that show this child. In a hierarchy, some belong to other classes. */
export function inversesFor({ inverses }: ForeignLink, parent: Mapper, child: Mapper): readonly Relation[] {
  if (inverses.length === 1 && inverses[0].owner === parent && inverses[0].target === child) return inverses;
  const shows = ({ owner, target }: Relation): boolean => parent.isA(owner) && child.isA(target);
  return inverses.every(shows) ? inverses : inverses.filter(shows);
}

/** Whether a `where` or a global filter may keep a linked row out of the relation. */
export function isFiltered({ options, target }: Relation): boolean {
  return options.where !== undefined || target.hides;
}
