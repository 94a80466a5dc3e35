/** Resolves relation declarations against each other, and adds the foreign keys and link tables that they imply. */
import { invalidMapping, sameColumns, type TableColumn } from '@athanor/compiler';
import { asList, ownForeignKey } from './build-table';
import type { AnyRelationOptions, RelationDeclaration } from './declarations';
import { addForeignKey, storedKey } from './foreign-keys';
import { buildLinkTable } from './link-table';
import type { Mapper } from './mapper';
import type { ForeignLink, Relation, Through, ThroughLink } from './relation';
import { cascadesOf, checkRelationOptions, DEFAULT_CASCADES } from './relation-options';

/** A declaration whose target class is known. */
export interface Declared {
  readonly owner: Mapper;
  readonly target: Mapper;
  readonly declaration: RelationDeclaration;
}

type Path = Pick<Relation, 'direction' | 'ownerColumns' | 'targetColumns' | 'through' | 'link'>;

const labelOf = ({ owner, declaration }: Declared): string => `${owner.name}.${declaration.key}`;

/** Ends that hold a key or name a link table go first, since the other ends are described by them. */
export function configureRelations(given: readonly Declared[]): void {
  for (const declared of given) checkRelationOptions(labelOf(declared), declared.declaration);
  const all = given.map(withImpliedOptions);
  const isMain = ({ declaration }: Declared): boolean =>
    ownForeignKey(declaration) !== undefined || declaration.options.through !== undefined;
  for (const declared of all.filter(isMain)) (declared.declaration.kind === 'manyToMany' ? addAcross : addUp)(declared);
  for (const declared of all.filter((other) => !isMain(other))) {
    (declared.declaration.kind === 'manyToMany' ? addOpposite : addDown)(declared);
  }
  for (const declared of all.filter(isMain)) finishMain(declared);
}

function withImpliedOptions(declared: Declared): Declared {
  const { owner, target, declaration } = declared;
  const { keyBy, position } = declaration.options;
  if (target.shape.options.abstract) {
    throw invalidMapping(
      `${labelOf(declared)} cannot lead to ${target.name}, which is abstract: a key refers to one table. Give it a discriminator instead.`,
    );
  }
  const [arranger] = (keyBy ?? position) ? columnsOf(target, (keyBy ?? position)!, declared) : [];
  if (position && arranger.type.kind !== 'integer')
    throw invalidMapping(`The position of ${labelOf(declared)} must be an integer column.`);
  // No constraint can join a view or a query to anything.
  const viewOnly = declaration.options.viewOnly || !owner.isStored || !target.isStored;
  const cascade = owner.shape.options.abstract ? [] : declaration.options.cascade;
  const options = { ...declaration.options, viewOnly, cascade, orderBy: declaration.options.orderBy ?? position };
  return { owner, target, declaration: { ...declaration, options } };
}

function addRelation(declared: Declared, path: Path): Relation {
  const { owner, target, declaration } = declared;
  const { key, kind, options } = declaration;
  const label = labelOf(declared);
  const many = kind === 'oneToMany' || kind === 'manyToMany';
  return owner.addRelation({
    ...path,
    key,
    label,
    owner,
    target,
    many,
    options,
    cascades: cascadesOf(label, declaration),
  });
}

/** Gives the target the end that its class does not declare, so that every link can be kept in step from both sides. */
function addHiddenEnd(declared: Declared, path: Path): Relation {
  const { owner: target, target: owner } = declared;
  const cascades = { ...DEFAULT_CASCADES, merge: false };
  const many = path.direction === 'across';
  return owner.addRelation({
    ...path,
    key: undefined,
    label: labelOf(declared),
    owner,
    target,
    many,
    options: {},
    cascades,
  });
}

function columnsOf(mapper: Mapper, keys: string | readonly string[], declared: Declared): TableColumn[] {
  return asList(keys).map((key) => {
    const column = mapper.table.findColumn(key);
    if (column) return column;
    throw invalidMapping(
      `${labelOf(declared)} needs the column ${mapper.name}.${key}. Declare it with @Column, or name another in the relation's options.`,
    );
  });
}

function referencedColumns(parent: Mapper, declared: Declared): readonly TableColumn[] {
  const { references } = declared.declaration.options;
  return references === undefined ? parent.table.primaryKey : columnsOf(parent, references, declared);
}

function linkOf(
  child: Mapper,
  parent: Mapper,
  columns: readonly TableColumn[],
  targetColumns: readonly TableColumn[],
  declared: Declared,
): ForeignLink {
  const { onDelete, onUpdate }: AnyRelationOptions = declared.declaration.options;
  const indexed = columns.every((column) => column.options.index !== false);
  const foreignKey = addForeignKey(child, columns, parent, targetColumns, {
    onDelete,
    onUpdate: onUpdate ?? 'cascade',
    indexed,
  });
  if ((onDelete && onDelete !== foreignKey.onDelete) || (onUpdate && onUpdate !== foreignKey.onUpdate)) {
    throw invalidMapping(
      `${labelOf(declared)} sets onDelete or onUpdate for a key that the other end owns. Set it there.`,
    );
  }
  const known = child.links.find(
    (link) => link.parent === parent && storedKey(link.foreignKey) === storedKey(foreignKey),
  );
  if (known) return known;
  const link = { kind: 'foreign', child, parent, foreignKey, inverses: [] as Relation[] } as ForeignLink;
  for (const { links } of [child, ...child.descendants]) links.push(link);
  for (const { incoming } of [parent, ...parent.descendants]) incoming.push(link);
  return link;
}

function checkLengths(a: readonly unknown[], b: readonly unknown[], declared: Declared): void {
  if (a.length === b.length) return;
  throw invalidMapping(`${labelOf(declared)} needs one foreignKey property for each column that it refers to.`);
}

function addUp(declared: Declared): void {
  const { owner, target, declaration } = declared;
  const { viewOnly, where } = declaration.options;
  const ownerColumns = columnsOf(owner, ownForeignKey(declaration)!, declared);
  const targetColumns = referencedColumns(target, declared);
  checkLengths(ownerColumns, targetColumns, declared);
  const link = viewOnly ? undefined : linkOf(owner, target, ownerColumns, targetColumns, declared);
  if (link && (where || link.owning)) {
    const reason = where ? 'has a where' : `has the same foreign key as ${link.owning.label}`;
    throw invalidMapping(`${labelOf(declared)} ${reason}, so it must be { viewOnly: true }.`);
  }
  const relation = addRelation(declared, { direction: 'owning', ownerColumns, targetColumns, link });
  if (link) link.owning = relation;
}

function inverseOf(declared: Declared, direction: Relation['direction'], wanted: string): Relation {
  const { owner, target, declaration } = declared;
  const inverse = target.addedRelation(declaration.options.inverse!);
  if (inverse?.direction === direction && owner.isA(inverse.target)) return inverse;
  throw invalidMapping(
    `The inverse of ${labelOf(declared)} is ${target.name}.${declaration.options.inverse}, which must be ${wanted} of ${owner.name}.`,
  );
}

function addDown(declared: Declared): void {
  const { owner, target, declaration } = declared;
  const { inverse, foreignKey, viewOnly } = declaration.options;
  if (inverse === undefined && foreignKey === undefined) {
    throw invalidMapping(
      `${labelOf(declared)} needs { inverse } or { foreignKey }, to say which key of ${target.name} it follows.`,
    );
  }
  const up =
    inverse === undefined
      ? undefined
      : inverseOf(declared, 'owning', 'a @ManyToOne or a @OneToOne with the foreignKey');
  const targetColumns = up?.ownerColumns ?? columnsOf(target, foreignKey!, declared);
  const ownerColumns = up?.targetColumns ?? referencedColumns(owner, declared);
  checkLengths(ownerColumns, targetColumns, declared);
  if (up && foreignKey !== undefined && !sameColumns(columnsOf(target, foreignKey, declared), targetColumns)) {
    throw invalidMapping(`${labelOf(declared)} names another foreignKey than its inverse does. Give only the inverse.`);
  }
  // Either class may be a subclass of the one that the key belongs to.
  const link = viewOnly
    ? undefined
    : linkOf(up?.owner ?? target, up?.target ?? owner, targetColumns, ownerColumns, declared);
  const relation = addRelation(declared, { direction: 'inverse', ownerColumns, targetColumns, link });
  if (!link) return;
  link.inverses.push(relation);
  link.owning ??= addHiddenEnd(declared, {
    direction: 'owning',
    ownerColumns: targetColumns,
    targetColumns: ownerColumns,
    link,
  });
}

function addAcross(declared: Declared): void {
  const { owner, target, declaration } = declared;
  const through = buildLinkTable(owner, target, declaration);
  const twin = target.addedRelations.find((other) => other.link && other.through?.table.name === through.table.name);
  if (twin && !declaration.options.viewOnly) {
    throw invalidMapping(
      `${labelOf(declared)} and ${twin.label} both give through. Give it on one, and { inverse } on the other.`,
    );
  }
  const link = declaration.options.viewOnly ? undefined : ({ kind: 'through', table: through.table } as ThroughLink);
  const [ownerColumns, targetColumns] = [owner.table.primaryKey, target.table.primaryKey];
  const relation = addRelation(declared, { direction: 'across', ownerColumns, targetColumns, through, link });
  if (link) link.main = relation;
}

function reversed({ ownerColumns, targetColumns, through, link }: Relation): Path {
  const { table, toOwner, toTarget, keys } = through!;
  const back: Through = { table, toOwner: toTarget, toTarget: toOwner, keys: [keys[1], keys[0]] };
  return { direction: 'across', ownerColumns: targetColumns, targetColumns: ownerColumns, through: back, link };
}

function addOpposite(declared: Declared): void {
  const { inverse, viewOnly } = declared.declaration.options;
  if (inverse === undefined) throw invalidMapping(`${labelOf(declared)} needs { through: 'table' } or { inverse }.`);
  const main = inverseOf(declared, 'across', 'a @ManyToMany with through,');
  const link = viewOnly ? undefined : (main.link as ThroughLink | undefined);
  if (link && (main.owner !== declared.target || main.target !== declared.owner)) {
    throw invalidMapping(
      `${labelOf(declared)} covers only a subclass of ${main.label}, so it must be { viewOnly: true }.`,
    );
  }
  if (link && (link.main !== main || link.opposite?.key !== undefined)) {
    throw invalidMapping(
      `${link.main.label} already has an inverse, so ${labelOf(declared)} must be { viewOnly: true }.`,
    );
  }
  const relation = addRelation(declared, { ...reversed(main), link });
  if (link) link.opposite = relation;
}

function finishMain(declared: Declared): void {
  const { owner, target, declaration } = declared;
  const relation = owner.addedRelation(declaration.key)!;
  const { link } = relation;
  if (link?.kind === 'through') link.opposite ??= addHiddenEnd(declared, reversed(relation));
  const { inverse } = declaration.options;
  if (inverse === undefined) return;
  const other = target.addedRelation(inverse);
  if (other && other !== relation && other.target.isA(owner) && (!link || !other.link || other.link === link)) return;
  throw invalidMapping(
    `The inverse of ${labelOf(declared)} is ${target.name}.${inverse}, which does not lead back over the same key.`,
  );
}
