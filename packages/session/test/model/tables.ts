/** Rows and links as plain data. A row is known by its name, which never changes and is never used twice. */
import type { Random } from './random';
import { has, isA, type End, type Kind, type Link, type Pair, type PairEnd } from './schema';

export type Value = string | number | null;

/** Columns by property, and the names of parents by link. `position` only ranks the members of a list. */
export type Values = Record<string, Value>;

export interface Row {
  readonly name: string;
  readonly kind: Kind;
  readonly values: Readonly<Values>;
  /** The least and the greatest version that it may have. They differ where a cascade may or may not count. */
  readonly versions: readonly [number, number];
}

export const LABELS = ['a', 'b', 'c'];

/** A row with no parents. `serial` makes its name and keys unique. */
export function newRow(kind: Kind, serial: number, random: Random): Row {
  const values: Values = { score: 0 };
  if (kind.spec.key) values.code = `c${serial}`;
  if (kind.spec.key === 'composite') values.region = random.oneOf('north', 'south');
  const initial: Values = {
    log: '[]',
    slot: null,
    body: 0,
    size: 0,
    level: 0,
    hidden: Number(random.chance(0.3)),
    done: Number(random.chance(0.3)),
    alias: `a${serial}`,
    label: random.oneOf(...LABELS),
  };
  for (const feature of kind.features) if (feature !== 'version') values[feature] = initial[feature];
  for (const link of kind.links) values[link.name] = null;
  if (kind.links.some(({ shape }) => shape === 'list')) values.position = serial;
  return { name: kind.name.toLowerCase() + serial, kind, values, versions: [1, 1] };
}

/** The fields in which two states of a row differ. */
export function differences(a: Row, b: Row): string[] {
  return a === b ? [] : Object.keys(a.values).filter((field) => a.values[field] !== b.values[field]);
}

export function isLink(kind: Kind, field: string): boolean {
  return kind.links.some(({ name }) => name === field);
}

/** Whether other rows may refer to this field. */
export function isKey(field: string): boolean {
  return field === 'code' || field === 'region' || field === 'alias';
}

/** Whether a change to this field can change what a relation holds. */
export function isStructural(kind: Kind, field: string): boolean {
  return isKey(field) || isLink(kind, field) || ['position', 'hidden', 'done'].includes(field);
}

export function isHidden(row: Row): boolean {
  return has(row.kind, 'hidden') && row.values.hidden === 1;
}

export function pairKey(pair: Pair, left: string, right: string): string {
  return `${pair.name} ${left} ${right}`;
}

export function pairKeyFrom(end: PairEnd, owner: string, member: string): string {
  return end.side === 'left' ? pairKey(end.pair, owner, member) : pairKey(end.pair, member, owner);
}

export function rowsOfPair(key: string): string[] {
  return key.split(' ').slice(1);
}

export class Tables {
  constructor(
    readonly rows = new Map<string, Row>(),
    readonly pairs = new Set<string>(),
  ) {}

  copy(): Tables {
    return new Tables(new Map(this.rows), new Set(this.pairs));
  }

  /** Leaves out the order of lists. */
  equals({ rows, pairs }: Tables): boolean {
    if (rows.size !== this.rows.size || pairs.size !== this.pairs.size) return false;
    const isSame = (row: Row) =>
      rows.has(row.name) && differences(row, rows.get(row.name)!).every((field) => field === 'position');
    return this.all().every(isSame) && [...pairs].every((key) => this.pairs.has(key));
  }

  has(name: string): boolean {
    return this.rows.has(name);
  }

  row(name: string): Row {
    return this.rows.get(name)!;
  }

  all(kind?: Kind): Row[] {
    const rows = [...this.rows.values()];
    return kind ? rows.filter((row) => isA(row.kind, kind)) : rows;
  }

  put(row: Row): void {
    this.rows.set(row.name, row);
  }

  update(name: string, values: Values): void {
    const row = this.row(name);
    this.put({ ...row, values: { ...row.values, ...values } });
  }

  /** Moves the bounds of a row's version. */
  count(name: string, least: number, most: number): void {
    const row = this.row(name);
    this.put({ ...row, versions: [row.versions[0] + least, row.versions[1] + most] });
  }

  setPair(key: string, present: boolean): void {
    if (present) this.pairs.add(key);
    else this.pairs.delete(key);
  }

  pairsOf(name: string): string[] {
    return [...this.pairs].filter((key) => rowsOfPair(key).includes(name));
  }

  parent(link: Link, child: string): string | null {
    return this.row(child).values[link.name] as string | null;
  }

  children(link: Link, parent: string): Row[] {
    const rows = this.all(link.child).filter(({ values }) => values[link.name] === parent);
    return link.shape === 'list' ? rows.sort((a, b) => Number(a.values.position) - Number(b.values.position)) : rows;
  }

  /** The rows that are linked to the owner, whatever the filters say. */
  linked(end: End, owner: string): Row[] {
    if (!this.has(owner)) return [];
    if (!end.link) return this.all(end.target).filter(({ name }) => this.pairs.has(pairKeyFrom(end, owner, name)));
    if (end.side === 'parent') return this.children(end.link, owner).filter(({ kind }) => isA(kind, end.target));
    const parent = this.parent(end.link, owner);
    return parent === null ? [] : [this.row(parent)];
  }

  /** These rows, and all that deleting them cascades to. */
  cascade(names: Iterable<string>): Set<string> {
    const reached = new Set(names);
    for (const name of reached) {
      for (const row of this.rows.values()) {
        const follows = (link: Link) => row.values[link.name] === name && (link.cascade || link.onDelete === 'cascade');
        if (row.kind.links.some(follows)) reached.add(row.name);
      }
    }
    return reached;
  }

  /** Removes rows with their pairs, and clears the keys that refer to them. */
  remove(names: ReadonlySet<string>): void {
    for (const name of names) {
      this.rows.delete(name);
      for (const key of this.pairsOf(name)) this.pairs.delete(key);
    }
    for (const row of this.all()) {
      for (const link of row.kind.links) {
        if (!names.has(row.values[link.name] as string)) continue;
        this.update(row.name, { [link.name]: null });
        this.count(row.name, 0, 1);
      }
    }
  }
}
