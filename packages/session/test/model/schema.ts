/** A family of mappings with its names resolved, in the form that the model uses. */
import { FAMILIES, type Feature, type KindSpec, type LinkSpec } from './mappings';

export interface Kind {
  name: string;
  spec: KindSpec;
  base: Kind | undefined;
  /** The table with its own columns, and all the tables that hold a part of one of its rows. */
  table: string;
  tables: string[];
  key: string[];
  /** These three include what it inherits. */
  features: Feature[];
  links: Link[];
  ends: End[];
}

/** A foreign key. In the model, the child's field `name` holds the name of the parent's row. */
export interface Link extends Omit<LinkSpec, 'child' | 'parent'> {
  child: Kind;
  parent: Kind;
  /** The child's key properties, and the parent's properties that they refer to. */
  columns: string[];
  targets: string[];
}

/** A link table. */
export interface Pair {
  name: string;
  table: string;
  left: Kind;
  right: Kind;
}

interface Field {
  name: string;
  owner: Kind;
  target: Kind;
  many: boolean;
  /** The name of the other end, if that is mapped. */
  inverse?: string;
  /** The tester only reads it. */
  isView?: boolean;
  where?: boolean;
  viewOnly?: boolean;
}

export type LinkEnd = Field & { side: 'child' | 'parent'; link: Link; pair?: undefined };
export type PairEnd = Field & { side: 'left' | 'right'; pair: Pair; link?: undefined };

/** A `Ref` or a `Collection`. */
export type End = LinkEnd | PairEnd;

export interface Schema {
  name: string;
  kinds: Kind[];
  /** The kinds that have rows. */
  concrete: Kind[];
  links: Link[];
  pairs: Pair[];
  ends: End[];
}

export function isA(kind: Kind | undefined, other: Kind): boolean {
  return kind !== undefined && (kind === other || isA(kind.base, other));
}

export function has(kind: Kind, feature: Feature): boolean {
  return kind.features.includes(feature);
}

function resolveKind(family: string, name: string, spec: KindSpec, base: Kind | undefined): Kind {
  const table = spec.sharesTable ? base!.table : `m_${family}_${name.toLowerCase()}`;
  const hasTable = spec.root !== 'fields' && spec.root !== 'abstract' && !spec.sharesTable;
  return {
    name,
    spec,
    base,
    table,
    tables: [...(base?.tables ?? []), ...(hasTable ? [table] : [])],
    key: { id: ['id'], code: ['code'], composite: ['region', 'code'] }[spec.key ?? 'id'],
    features: [...(base?.features ?? []), ...(spec.has ?? [])],
    links: [],
    ends: [],
  };
}

function endsOfLink(link: Link, kind: (name: string) => Kind): End[] {
  const { child, parent, name, inverse } = link;
  const ref = link.noRef ? undefined : name;
  const down = {
    side: 'parent',
    link,
    owner: parent,
    target: child,
    inverse: ref,
    many: link.shape !== 'one',
  } as const;
  const ends: End[] = [];
  if (ref) ends.push({ side: 'child', link, name, owner: child, target: parent, inverse, many: false });
  if (inverse) ends.push({ ...down, name: inverse });
  for (const view of link.views ?? [])
    ends.push({ ...down, ...view, isView: true, target: view.of ? kind(view.of) : child });
  return ends;
}

function resolve(family: string): Schema {
  const spec = FAMILIES[family];
  const kinds: Kind[] = [];
  const kind = (name?: string) => kinds.find((candidate) => candidate.name === name)!;
  for (const [name, own] of Object.entries(spec.kinds)) kinds.push(resolveKind(family, name, own, kind(own.extends)));

  const links = spec.links.map((link): Link => {
    const targets = link.references ? [link.references] : kind(link.parent).key;
    const columns = targets.map((target) => link.name + target[0].toUpperCase() + target.slice(1));
    return { ...link, child: kind(link.child), parent: kind(link.parent), columns, targets };
  });
  const ends = links.flatMap((link) => endsOfLink(link, kind));
  const pairs: Pair[] = [];
  for (const { name, inverse, ...sides } of spec.pairs ?? []) {
    const pair = { name, table: `m_${family}_${name}_link`, left: kind(sides.left), right: kind(sides.right) };
    pairs.push(pair);
    ends.push({ side: 'left', pair, name, inverse, owner: pair.left, target: pair.right, many: true });
    if (inverse)
      ends.push({
        side: 'right',
        pair,
        name: inverse,
        inverse: name,
        owner: pair.right,
        target: pair.left,
        many: true,
      });
  }
  for (const each of kinds) {
    each.links = links.filter(({ child }) => isA(each, child));
    each.ends = ends.filter(({ owner }) => isA(each, owner));
  }
  return { name: family, kinds, concrete: kinds.filter((each) => !each.spec.noRows), links, pairs, ends };
}

export const SCHEMAS = Object.keys(FAMILIES).map(resolve);
