/** Makes an entity class for each kind, and gives the tester a loosely typed way to use their objects. */
import {
  Collection,
  Column,
  Embedded,
  Entity,
  KeyedCollection,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  OrderedList,
  PrimaryKey,
  Ref,
  t,
  type ColumnType,
} from 'athanor';
import type { Feature } from './mappings';
import { SCHEMAS, type End, type Kind } from './schema';

export type Thing = { name: string } & Record<string, unknown>;
export type ThingClass = new () => Thing;

/** The calls of `Ref` and of every kind of collection. */
export interface Relation {
  readonly isLoaded: boolean;
  readonly value: Thing | Thing[] | null;
  load(): Promise<Thing | Thing[] | null>;
  set(value: Thing | Thing[] | null): void;
  add(member: Thing): void;
  remove(member: Thing): void;
  insert(index: number, member: Thing): void;
  get(key: unknown): Thing | undefined;
  delete(key: unknown): boolean;
  count(): Promise<number>;
  find(): Promise<Thing[]>;
}

export function relation(object: Thing, end: { name: string }): Relation {
  return object[end.name] as Relation;
}

export function listOf(value: Thing | readonly Thing[] | null): Thing[] {
  return value === null ? [] : ([value].flat() as Thing[]);
}

export class Size {
  @Column(t.integer()) width = 0;
  @Column(t.integer()) height = 1;
}

const FEATURES: Record<Feature, () => unknown> = {
  version: () => Column(t.integer(), { version: true }),
  log: () => Column(t.json<number[]>(), { default: [] }),
  slot: () => Column(t.integer(), { nullable: true, unique: true }),
  body: () => Column(t.integer(), { deferred: true }),
  size: () => Embedded(() => Size),
  hidden: () => Column(t.integer()),
  done: () => Column(t.integer()),
  alias: () => Column(t.string(20), { unique: true }),
  label: () => Column(t.string(20)),
  level: () => Column(t.integer()),
};

const classes = new Map<Kind, ThingClass>();

export function classOf(kind: Kind): ThingClass {
  return classes.get(kind)!;
}

const typeOfKey = (property: string) => (property === 'id' ? t.integer() : t.string(20)) as ColumnType<unknown>;
const isZero = (column: string) => (columns: Record<string, { eq(value: number): unknown }>) => columns[column].eq(0);

function relationDecorator(end: End): unknown {
  const target = () => classOf(end.target);
  const { inverse, link } = end;
  if (!link) {
    const own = { through: end.pair.table, joinColumn: 'left_key', inverseJoinColumn: 'right_key' };
    return ManyToMany(target, (end.side === 'left' ? own : { inverse }) as never);
  }
  const key = { foreignKey: link.columns, references: link.references, onDelete: link.onDelete };
  if (end.side === 'child') return (link.shape === 'one' ? OneToOne : ManyToOne)(target, key as never);
  if (end.viewOnly)
    return OneToMany(target, { foreignKey: link.columns, where: isZero('done'), viewOnly: true } as never);
  if (end.isView) return OneToMany(target, { inverse, where: end.where && isZero('done') } as never);
  const options = {
    ...(inverse ? { inverse } : key),
    ...(link.shape === 'list' && { position: 'position' }),
    ...(link.shape === 'keyed' && { keyBy: 'label' }),
    cascade: link.cascade && [link.cascade],
    passiveDeletes: link.passiveDeletes,
  };
  return (end.many ? OneToMany : OneToOne)(target, options as never);
}

function decorators(kind: Kind): Record<string, unknown> {
  const members: Record<string, unknown> = {};
  if (!kind.base) {
    for (const property of kind.key) members[property] = PrimaryKey(typeOfKey(property));
    members.name = Column(t.string(20), { unique: true });
    members.score = Column(t.integer());
  }
  for (const feature of kind.spec.has ?? []) members[feature] = FEATURES[feature]();
  for (const link of kind.links.filter(({ child }) => child === kind)) {
    for (const [at, column] of link.columns.entries())
      members[column] = Column(typeOfKey(link.targets[at]), { nullable: !link.required });
    if (link.shape === 'list') members.position = Column(t.integer());
  }
  for (const end of kind.ends) if (end.owner === kind) members[end.name] = relationDecorator(end);
  return members;
}

function fieldFor(end: End, owner: object): object {
  if (!end.many) return new Ref(owner);
  if (end.link?.shape === 'list') return new OrderedList(owner);
  return end.link?.shape === 'keyed' ? new KeyedCollection(owner) : new Collection(owner);
}

function entityOptions({ name, spec, base }: Kind): object {
  const hasIdentity = !spec.noRows && (base ?? { spec }).spec.root === 'discriminator';
  return {
    ...(spec.root === 'discriminator' && { discriminator: 'kind' }),
    ...(spec.root === 'abstract' && { abstract: true }),
    ...(hasIdentity && { identity: name }),
    ...(spec.has?.includes('hidden') && { filters: { visible: isZero('hidden') } }),
  };
}

function declare(kind: Kind): void {
  const ends = kind.ends.filter(({ owner }) => owner === kind);
  const Base = kind.base ? classOf(kind.base) : (class {} as ThingClass);
  class Mapped extends Base {
    constructor() {
      super();
      for (const end of ends) this[end.name] = fieldFor(end, this);
    }
  }
  Object.defineProperty(Mapped, 'name', { value: kind.name });
  for (const [property, decorate] of Object.entries(decorators(kind)))
    (decorate as (prototype: object, property: string) => void)(Mapped.prototype, property);
  if (kind.spec.root !== 'fields') Entity(kind.table, entityOptions(kind))(Mapped);
  classes.set(kind, Mapped);
}

for (const { kinds } of SCHEMAS) kinds.forEach(declare);
