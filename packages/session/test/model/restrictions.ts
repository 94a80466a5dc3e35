/**
 * The known limits of the flush, which the generator keeps away from. Remove a restriction when its limit goes.
 *
 * These are avoided by what `mappings.ts` leaves out:
 * - a database cascade that passes through a row which is not loaded, on its way to one that is;
 * - a cycle through a NOT NULL or composite key, and two relations that share a column;
 * - a class that two kinds of owner hold with `deleteOrphan`;
 * - `deleteOrphan` on the end of a one-to-one that has the key.
 *
 * These are avoided by what the steps leave out:
 * - edits through a collection that has a `where` (it is a view, which is only read);
 * - a swap of values that a relation refers to (every new key is one that was never used).
 */
import type { Model } from './model';
import type { Link } from './schema';
import { isKey } from './tables';

/** An orphan that is given its former parent's key is deleted all the same. */
export function mayAssignKey(model: Model, link: Link, child: string): boolean {
  return !model.unflushed.orphans.has(`${child}.${link.name}`);
}

/** A child that moves while a composite key changes has only half of its foreign key written. These two keep them apart. */
export function mayMove(model: Model, link: Link): boolean {
  return (
    link.columns.length === 1 || !model.edited.all(link.parent).some(({ name }) => model.editsOf(name).some(isKey))
  );
}

export function mayChangeKey(model: Model, name: string): boolean {
  return model.edited.row(name).kind.key.length === 1 || !model.unflushed.linked.has(name);
}
