/**
 * The mappings under test, as data. `entities.ts` makes classes of them, and the model reads the same description.
 *
 * They leave out what the flush cannot do:
 * - a database cascade that passes through a row which is not loaded, on its way to one that is;
 * - a cycle through a NOT NULL or composite key, and two relations that share a column;
 * - a class that two kinds of owner hold with `deleteOrphan`;
 * - `deleteOrphan` on the end of a one-to-one that has the key.
 *
 * For the same reason, no step edits a collection that has a `where`, or swaps values that a relation refers to.
 */

/** Columns that a class may have, besides its key, a unique `name` that never changes, and an integer `score`. */
export type Feature =
  | 'version'
  | 'log' // JSON that is edited in place
  | 'slot' // nullable and unique
  | 'body' // deferred
  | 'size' // embedded
  | 'hidden' // tested by a global filter
  | 'done' // tested by a relation's `where`
  | 'alias' // unique, and the target of `references`
  | 'label' // the key of a keyed collection
  | 'level'; // a plain integer, for subclasses

export interface KindSpec {
  /** A generated `id` by default. The other keys are given by the program, which also changes them. */
  key?: 'code' | 'composite';
  has?: Feature[];
  extends?: string;
  /** For the root of a hierarchy: plain shared fields, one key for all classes, or a complete table for each class. */
  root?: 'fields' | 'discriminator' | 'abstract';
  /** Only its subclasses have rows. */
  noRows?: boolean;
  sharesTable?: boolean;
}

export interface LinkSpec {
  child: string;
  /** The name of the child's `Ref`, and the start of its foreign key's name. */
  name: string;
  parent: string;
  /** The parent's end. */
  inverse?: string;
  noRef?: boolean;
  required?: boolean;
  shape?: 'one' | 'list' | 'keyed';
  cascade?: 'delete' | 'deleteOrphan';
  passiveDeletes?: boolean;
  onDelete?: 'cascade' | 'set null';
  references?: 'alias';
  /** Further collections over the same key: of the children that are not `done`, or of one subclass. */
  views?: { name: string; where?: boolean; viewOnly?: boolean; of?: string }[];
}

export interface PairSpec {
  left: string;
  name: string;
  right: string;
  inverse?: string;
}

export interface FamilySpec {
  /** A class comes after its superclass, and after those that it must refer to. */
  kinds: Record<string, KindSpec>;
  links: LinkSpec[];
  pairs?: PairSpec[];
}

function projects(root: 'fields' | 'discriminator'): FamilySpec {
  return {
    kinds: {
      Thing: { root, noRows: true, has: ['version'] },
      Project: { extends: 'Thing' },
      Task: { extends: 'Thing', has: ['log', 'slot'] },
      Label: { key: 'code' },
    },
    links: [
      { child: 'Task', name: 'project', parent: 'Project', inverse: 'tasks', required: true, cascade: 'deleteOrphan' },
      { child: 'Task', name: 'parent', parent: 'Task', inverse: 'subtasks' },
      { child: 'Project', name: 'lead', parent: 'Task', inverse: 'leads' },
    ],
    pairs: [{ left: 'Task', name: 'labels', right: 'Label', inverse: 'tasks' }],
  };
}

/** Each history uses one family, and few rows, so that its steps meet each other. */
export const FAMILIES: Record<string, FamilySpec> = {
  projects: projects('fields'),
  joined: projects('discriminator'),
  library: {
    kinds: { Author: { has: ['version', 'body', 'size'] }, Book: {}, Tag: {} },
    links: [{ child: 'Book', name: 'author', parent: 'Author', inverse: 'books' }],
    pairs: [{ left: 'Book', name: 'tags', right: 'Tag', inverse: 'books' }],
  },
  people: {
    kinds: { Person: { has: ['size'] }, Passport: { has: ['body'] }, Desk: {} },
    links: [
      {
        child: 'Passport',
        name: 'holder',
        parent: 'Person',
        inverse: 'passport',
        shape: 'one',
        cascade: 'deleteOrphan',
      },
      { child: 'Desk', name: 'user', parent: 'Person', inverse: 'desk', shape: 'one' },
    ],
    pairs: [{ left: 'Person', name: 'follows', right: 'Person', inverse: 'followers' }],
  },
  shops: {
    kinds: { Shop: { has: ['hidden'] }, Item: { has: ['hidden', 'done'] }, Badge: { has: ['hidden'] } },
    links: [
      {
        child: 'Item',
        name: 'shop',
        parent: 'Shop',
        inverse: 'items',
        views: [
          { name: 'unsold', where: true, viewOnly: true },
          { name: 'offers', where: true },
        ],
      },
    ],
    pairs: [{ left: 'Item', name: 'badges', right: 'Badge' }],
  },
  places: {
    kinds: { Country: { key: 'code', has: ['alias'] }, Depot: { key: 'composite' }, City: {} },
    links: [
      { child: 'City', name: 'country', parent: 'Country', inverse: 'cities', required: true, cascade: 'delete' },
      { child: 'City', name: 'depot', parent: 'Depot', inverse: 'cities' },
      { child: 'Depot', name: 'market', parent: 'Country', inverse: 'depots', references: 'alias' },
    ],
  },
  cascades: {
    kinds: { Owner: {}, Shelf: {}, Box: { has: ['log'] }, Note: {} },
    links: [
      { child: 'Box', name: 'owner', parent: 'Owner', required: true, onDelete: 'cascade' },
      { child: 'Box', name: 'shelf', parent: 'Shelf', inverse: 'boxes', noRef: true, onDelete: 'set null' },
      { child: 'Note', name: 'owner', parent: 'Owner', inverse: 'notes', onDelete: 'set null' },
      {
        child: 'Note',
        name: 'shelf',
        parent: 'Shelf',
        inverse: 'notes',
        onDelete: 'cascade',
        cascade: 'delete',
        passiveDeletes: true,
      },
    ],
  },
  firms: {
    kinds: {
      Firm: {},
      Staff: { root: 'discriminator', has: ['version'] },
      Manager: { extends: 'Staff', sharesTable: true, has: ['level'] },
      Engineer: { extends: 'Staff', has: ['level', 'body'] },
      Asset: { root: 'abstract', noRows: true },
      Building: { extends: 'Asset' },
      Vehicle: { extends: 'Asset', has: ['level'] },
    },
    links: [
      {
        child: 'Staff',
        name: 'firm',
        parent: 'Firm',
        inverse: 'staff',
        views: [{ name: 'engineers', of: 'Engineer' }],
      },
      { child: 'Building', name: 'firm', parent: 'Firm', inverse: 'buildings', cascade: 'deleteOrphan' },
      { child: 'Vehicle', name: 'driver', parent: 'Staff', inverse: 'vehicles' },
    ],
  },
  decks: {
    kinds: { Deck: {}, Slide: {}, Setting: { has: ['label'] } },
    links: [
      {
        child: 'Slide',
        name: 'deck',
        parent: 'Deck',
        inverse: 'slides',
        shape: 'list',
        required: true,
        cascade: 'deleteOrphan',
      },
      {
        child: 'Setting',
        name: 'deck',
        parent: 'Deck',
        inverse: 'settings',
        shape: 'keyed',
        noRef: true,
        required: true,
        cascade: 'deleteOrphan',
      },
    ],
  },
};
