/** The relations that foreign keys imply. */
import { isUniqueOver, type Blueprint, type KeyBlueprint } from './blueprint';
import { camelCase, Names, pascalCase, plural, RESERVED_PROPERTIES } from '../text/names';

export interface RelationBlueprint {
  readonly key: string;
  readonly decorator: 'ManyToOne' | 'OneToOne' | 'OneToMany' | 'ManyToMany';
  readonly target: Blueprint;
  readonly nullable?: boolean;
  readonly options: Record<string, unknown>;
  /** The key that it holds. */
  readonly foreignKey?: KeyBlueprint;
}

/** A class needs a key that it can write. */
export function canBeEntity({ source, columns }: Blueprint): boolean {
  return source.primaryKey !== undefined && !columns.some(({ options }) => options.primaryKey && options.computed);
}

const oneOrList = (items: readonly string[]): string | readonly string[] => (items.length === 1 ? items[0] : items);

function isToPrimaryKey({ source, target }: KeyBlueprint): boolean {
  return JSON.stringify(source.targetColumns) === JSON.stringify(target.source.primaryKey?.columns);
}

/** Whether it holds nothing but a pair of keys. */
function isLinkTable({ source, columns, foreignKeys }: Blueprint): boolean {
  const used = foreignKeys.flatMap((key) => key.columns);
  return (
    foreignKeys.length === 2 &&
    used.length === columns.length &&
    new Set(used).size === columns.length &&
    (source.primaryKey?.columns.length ?? columns.length) === columns.length &&
    foreignKeys.every(
      (key) => canBeEntity(key.target) && isToPrimaryKey(key) && key.target.source.schema === source.schema,
    )
  );
}

/** `artistId` gives `artist`. */
function roleOf({ columns, target }: KeyBlueprint): string {
  const [, stem] = columns.length === 1 ? (/^(.+?)(?:Id|Key|Code|Fk)$/.exec(columns[0].key) ?? []) : [];
  return stem ?? camelCase(target.source.name, 'table');
}

export function relationsOf(blueprints: readonly Blueprint[]): Map<Blueprint, RelationBlueprint[]> {
  const entities = blueprints.filter(canBeEntity);
  const relations = new Map(entities.map((table) => [table, [] as RelationBlueprint[]]));
  const names = new Map(
    entities.map((table) => [table, new Names([...RESERVED_PROPERTIES, ...table.columns.map(({ key }) => key)])]),
  );
  function add(owner: Blueprint, choices: string[], relation: Omit<RelationBlueprint, 'key'>): string {
    const key = names.get(owner)!.claim(...choices);
    relations.get(owner)!.push({ ...relation, key });
    return key;
  }

  const ups = entities.flatMap((table) => {
    const pairs = new Set<string>();
    return table.foreignKeys.flatMap((key) => {
      const pair = JSON.stringify([key.source.columns, key.source.target, key.source.targetColumns]);
      if (!relations.has(key.target) || pairs.has(pair) || key.columns.some(({ options }) => options.computed))
        return [];
      pairs.add(pair);
      // Only a unique constraint keeps a one-to-one relation from asking for another.
      const single = isUniqueOver({ ...table.source, indexes: [] }, key.source.columns);
      const name = add(table, [roleOf(key), `${key.columns[0].key}${pascalCase(key.target.source.name)}`], {
        decorator: single ? 'OneToOne' : 'ManyToOne',
        target: key.target,
        nullable: key.columns.some(({ options }) => options.nullable),
        foreignKey: key,
        options: {
          foreignKey: oneOrList(key.columns.map((column) => column.key)),
          references: isToPrimaryKey(key) ? undefined : oneOrList(key.targetColumns.map((column) => column.key)),
        },
      });
      return { table, key, name, single };
    });
  });

  for (const { table, key, name, single } of ups.filter((up) => !isLinkTable(up.table))) {
    const own = camelCase(table.source.name, 'table');
    const noun = single ? own : plural(own);
    const qualified = `${noun}By${pascalCase(name === camelCase(key.target.source.name, 'table') ? key.columns[0].key : name)}`;
    const alone = table !== key.target && table.foreignKeys.filter(({ target }) => target === key.target).length === 1;
    const acts = key.source.onDelete === 'cascade' || key.source.onDelete?.startsWith('set');
    add(key.target, alone ? [noun, qualified] : [qualified], {
      decorator: single ? 'OneToOne' : 'OneToMany',
      target: table,
      nullable: single,
      options: {
        inverse: name,
        cascade: key.source.onDelete === 'cascade' ? ['delete'] : undefined,
        passiveDeletes: acts || undefined,
      },
    });
  }

  for (const { source, foreignKeys } of blueprints.filter(isLinkTable)) {
    const [near, far] = foreignKeys;
    const choices = (key: KeyBlueprint): string[] => [
      plural(roleOf(key)),
      `${plural(roleOf(key))}Via${pascalCase(source.name)}`,
    ];
    const inverse = add(near.target, choices(far), {
      decorator: 'ManyToMany',
      target: far.target,
      options: {
        through: source.name,
        joinColumn: oneOrList(near.source.columns),
        inverseJoinColumn: oneOrList(far.source.columns),
      },
    });
    add(far.target, choices(near), { decorator: 'ManyToMany', target: near.target, options: { inverse } });
  }
  return relations;
}
