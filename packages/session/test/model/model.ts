/** What the database holds, and what it will hold after the next flush. It knows nothing of objects. */
import type { End, Link } from './schema';
import {
  differences,
  isKey,
  isStructural,
  pairKeyFrom,
  rowsOfPair,
  type Row,
  type Tables,
  type Values,
} from './tables';

/** What is known of the unflushed edits, beyond their effect on the rows. */
class Unflushed {
  readonly deletes = new Set<string>();
  /** These hold `child.link`: unlinked with `deleteOrphan`, and linked by assigning the foreign key. */
  readonly orphans = new Set<string>();
  readonly byKey = new Set<string>();
  /** Rows that lose a link once the flush finds them, as the former members of a collection that was set. */
  readonly displaced = new Set<string>();
  /** The owners of relations that were set as a whole. */
  readonly replaced = new Set<string>();
  /** The owners of keyed collections in which the flush has yet to replace a member. */
  readonly clashing = new Set<string>();
  /** Rows at either end of an edited foreign key, and of an edited pair. */
  readonly linked = new Set<string>();
  readonly paired = new Set<string>();
  /** Rows whose objects entered the Session after a child was moved to or from them. */
  readonly latecomers = new Set<string>();
  /** Rows whose `score` holds SQL. */
  readonly computed = new Set<string>();
  /** Whether some edits are valid only together, as in a swap of unique values or the renumbering of a list. */
  interlocked = false;
}

export class Model {
  /** The rows as the Session's transaction sees them. */
  stored: Tables;
  /** `stored` with the unflushed edits. Rows that are to be deleted are still here. */
  edited: Tables;
  unflushed = new Unflushed();
  /** Counts every event that may change what some relation holds. */
  epoch = 0;
  /** The owners of the lists that the last flush must have numbered from 0, with no gaps. */
  renumbered: string[] = [];
  private lastPosition = 1_000_000;

  constructor(
    tables: Tables,
    /** The generated keys, which are learned from the objects and then checked against the database. */
    readonly ids: Map<string, number>,
  ) {
    this.stored = tables;
    this.edited = tables.copy();
  }

  /** Makes these the stored rows, with no edits. */
  reset(tables: Tables): void {
    this.stored = tables;
    this.edited = tables.copy();
    this.unflushed = new Unflushed();
    this.renumbered = [];
  }

  /** The rows that the next flush deletes, or never inserts. */
  doomed(): Set<string> {
    const { deletes, orphans } = this.unflushed;
    if (deletes.size + orphans.size === 0) return new Set();
    return this.edited.cascade([...deletes, ...[...orphans].map((key) => key.split('.')[0])]);
  }

  /** The fields of a stored row that have unflushed edits. */
  editsOf(name: string): string[] {
    return this.stored.has(name) ? differences(this.stored.row(name), this.edited.row(name)) : [];
  }

  hasStructuralEdits(): boolean {
    const { deletes, linked, paired, replaced } = this.unflushed;
    if (deletes.size + linked.size + paired.size + replaced.size > 0) return true;
    const isAffected = ({ name, kind }: Row) =>
      !this.stored.has(name) || this.editsOf(name).some((field) => isStructural(kind, field));
    return this.edited.all().some(isAffected);
  }

  hasEdits(): boolean {
    return (
      this.unflushed.computed.size > 0 ||
      this.hasStructuralEdits() ||
      this.edited.all().some(({ name }) => this.editsOf(name).length > 0)
    );
  }

  /** The values of a row's key, or of the columns that a foreign key refers to. A generated one may be undefined. */
  keyOf(row: Row, properties = row.kind.key): unknown[] {
    return properties.map((property) => (property === 'id' ? this.ids.get(row.name) : row.values[property]));
  }

  insert(row: Row): void {
    this.edited.put(row);
    this.epoch++;
  }

  update(name: string, values: Values): void {
    this.edited.update(name, values);
    if (Object.keys(values).some((field) => isStructural(this.edited.row(name).kind, field))) this.epoch++;
  }

  delete(name: string): void {
    this.unflushed.deletes.add(name);
    this.epoch++;
  }

  /** Notes that one of the row's relations was set as a whole. */
  replace(owner: string): void {
    this.unflushed.replaced.add(owner);
    this.epoch++;
  }

  nextPosition(): number {
    return this.lastPosition++;
  }

  setParent(link: Link, child: string, parent: string | null): void {
    const { orphans, byKey, linked } = this.unflushed;
    const previous = this.edited.parent(link, child);
    const key = `${child}.${link.name}`;
    for (const name of [child, previous, parent]) if (name !== null) linked.add(name);
    if (link.shape) this.unflushed.interlocked = true;
    if (parent !== null) orphans.delete(key);
    else if (previous !== null && link.cascade === 'deleteOrphan') orphans.add(key);
    byKey.delete(key);
    if (link.shape === 'list' && parent !== previous) this.update(child, { position: this.nextPosition() });
    this.update(child, { [link.name]: parent });
  }

  /** The members that a newcomer pushes out: the other of a one-to-one, or the one with its key. */
  rivals(link: Link, child: string, parent: string): Row[] {
    const others = this.edited.children(link, parent).filter(({ name }) => name !== child);
    if (link.shape === 'keyed')
      return others.filter(({ values }) => values.label === this.edited.row(child).values.label);
    return link.shape === 'one' ? others : [];
  }

  /** Links two rows, or unlinks them if they are linked. */
  relate(end: End, owner: string, member: string, present: boolean): void {
    if (!end.link) {
      this.edited.setPair(pairKeyFrom(end, owner, member), present);
      this.unflushed.paired.add(owner).add(member);
      this.epoch++;
      return;
    }
    const [child, parent] = end.side === 'child' ? [owner, member] : [member, owner];
    if (!present) {
      if (this.edited.parent(end.link, child) === parent) this.setParent(end.link, child, null);
      return;
    }
    for (const rival of this.rivals(end.link, child, parent)) {
      this.setParent(end.link, rival.name, null);
      this.unflushed.displaced.add(rival.name);
    }
    this.setParent(end.link, child, parent);
  }

  /** Drops the edits of a stored row's own fields. */
  revert(name: string, fields = Object.keys(this.stored.row(name).values)): void {
    for (const field of fields) {
      if (this.editsOf(name).includes(field)) this.update(name, { [field]: this.stored.row(name).values[field] });
      this.unflushed.orphans.delete(`${name}.${field}`);
      this.unflushed.byKey.delete(`${name}.${field}`);
      if (field === 'score') this.unflushed.computed.delete(name);
    }
  }

  /** Drops the edits of those pairs of a row whose two rows both pass. */
  revertPairs(name: string, passes: (partner: string) => boolean): void {
    for (const key of [...this.stored.pairsOf(name), ...this.edited.pairsOf(name)])
      if (rowsOfPair(key).every(passes)) this.edited.setPair(key, this.stored.pairs.has(key));
    if (this.unflushed.paired.has(name)) this.epoch++;
  }

  /** The stored children that have been moved into or out of one of this row's collections. */
  movedChildren(name: string): { link: Link; child: string }[] {
    const links = this.stored.row(name).kind.ends.flatMap((end) => (end.side === 'parent' ? [end.link] : []));
    return links.flatMap((link) =>
      this.stored
        .all(link.child)
        .filter((row) => (row.values[link.name] === name) !== (this.edited.parent(link, row.name) === name))
        .map((row) => ({ link, child: row.name })),
    );
  }

  flush(): void {
    if (this.hasStructuralEdits()) this.epoch++;
    const next = this.edited.copy();
    for (const { name, kind, values } of next.all()) {
      if (!this.stored.has(name)) continue;
      const edits = this.editsOf(name);
      const followsKey = (link: Link) =>
        values[link.name] !== null && this.editsOf(values[link.name] as string).some(isKey);
      if (edits.length > 0) next.count(name, 1, 1);
      else if (kind.links.some(followsKey)) next.count(name, 0, 1);
    }
    const doomed = this.doomed();
    for (const { name, kind, values } of next.all()) {
      // A link to a row that is never stored may leave the key as it was.
      const isCut = (field: string) => doomed.has(values[field] as string);
      if (this.stored.has(name) && kind.links.some((link) => isCut(link.name))) next.count(name, -1, 0);
    }
    next.remove(doomed);
    const renumbered = next.all().filter((row) => this.isRenumbered(row, doomed));
    this.reset(next);
    this.renumbered = renumbered.map(({ name }) => name);
  }

  /** A list that gains a member is renumbered. One that loses a member in the same flush may keep the gap. */
  private isRenumbered({ name, kind }: Row, doomed: ReadonlySet<string>): boolean {
    const link = kind.ends.find((end) => end.many && end.link?.shape === 'list')?.link;
    if (!link) return false;
    const members = this.edited.children(link, name).map((row) => row.name);
    const former = this.stored.children(link, name).map((row) => row.name);
    const loses = members.some((member) => doomed.has(member)) || former.some((member) => !members.includes(member));
    return !loses && members.length > former.length;
  }
}
