import { checkOptions } from '@athanor/compiler';
import type { Engine, Recipe, SchemaTools } from '@athanor/engine';
import { labelOf, withDatabase } from '../database';
import { keyOptions, warningsOf, type Blueprint, type KeyBlueprint } from '../reflect/blueprint';
import type { ColumnBlueprint } from '../reflect/column-blueprint';
import { camelCase, kebabCase, Names, pascalCase, RESERVED_VARIABLES } from '../text/names';
import { readBlueprints, SCOPE_OPTIONS, type SchemaScope } from '../reflect/reflect';
import { canBeEntity, relationsOf, type RelationBlueprint } from '../reflect/relations';
import { docComment } from '../text/typescript';
import { Code, SourceFile, type Linker } from './source-file';
import { valueTypeOf } from './value-types';

/** What `generateEntities` reads, and how it writes. */
export interface GenerateEntitiesOptions extends SchemaScope {
  /** Ends relative imports in `.js`, as a package of ES modules must. */
  readonly esm?: boolean;
}

/** Source files for a database's tables. */
export interface GeneratedEntities {
  /** The text of each, by its name. `index.ts` exports the tables' classes, and lists them in `entities`. */
  readonly files: ReadonlyMap<string, string>;
  /** What a table has that its class does not. */
  readonly warnings: readonly string[];
}

/** Ours, and the names that Windows keeps for devices. */
const RESERVED_FILES = [
  'index',
  'types',
  'views',
  'con',
  'prn',
  'aux',
  'nul',
  ...[...'0123456789'].flatMap((n) => [`com${n}`, `lpt${n}`]),
];

/** Whether a relation's options can say all that there is to say of its key. */
function fitsRelation({ source, columns, covered }: KeyBlueprint, table: Blueprint): boolean {
  const isOnly = columns.every(
    (column) => table.foreignKeys.filter((key) => key.columns.includes(column)).length === 1,
  );
  const indexable = covered || columns.some(({ options }) => !options.primaryKey);
  return isOnly && indexable && !source.deferrable && !source.match && !source.onUpdate?.startsWith('set');
}

class Writer implements Linker {
  readonly files = new Map<string, string>();
  readonly dialectModule: string;
  private readonly variables: Names;
  private readonly places = new Map<Blueprint, { readonly name: string; readonly file: string }>();
  private readonly relations: Map<Blueprint, RelationBlueprint[]>;
  private readonly typesFile: SourceFile;
  /** The variable and declaration of each shared type and sequence, by the call that makes it. */
  private readonly declared = new Map<string, { readonly name: string; readonly text: string }>();

  constructor(
    private readonly blueprints: readonly Blueprint[],
    private readonly tools: SchemaTools,
    private readonly extension: string,
  ) {
    this.dialectModule = tools.exports.module;
    this.variables = new Names([...RESERVED_VARIABLES, ...Object.keys(tools.exports.values)]);
    this.relations = relationsOf(blueprints);
    this.typesFile = new SourceFile(this.moduleOf('types'), this);
    const files = new Names(RESERVED_FILES);
    for (const table of blueprints) {
      const label = labelOf(table.source);
      const [name, suffix] = canBeEntity(table)
        ? [pascalCase(label), 'Entity']
        : [camelCase(label, 'table'), table.isView ? 'View' : 'Table'];
      const file = table.isView ? 'views' : files.claim(kebabCase(label), `${kebabCase(label)}-table`);
      this.places.set(table, { name: this.variables.claim(name, name + suffix), file });
    }
  }

  shared(recipe: Recipe): readonly [string, string] {
    const call = this.typesFile.recipe(recipe, '', 40);
    if (!this.declared.has(call)) {
      const preferred = camelCase(recipe.traits.shared!, 'type');
      const name = this.variables.claim(preferred, `${preferred}Type`);
      this.declared.set(call, { name, text: `export const ${name} = ${call};` });
    }
    return [this.declared.get(call)!.name, this.typesFile.module];
  }

  writeAll(): void {
    const tables = this.blueprints.filter(({ isView }) => !isView);
    const views = this.blueprints.filter(({ isView }) => isView);
    for (const table of tables) {
      const { file } = this.places.get(table)!;
      const out = new SourceFile(this.moduleOf(file), this);
      this.files.set(`${file}.ts`, out.finish(canBeEntity(table) ? this.entity(table, out) : this.table(table, out)));
    }
    if (views.length > 0) {
      const out = new SourceFile(this.moduleOf('views'), this);
      const note =
        '// These are for queries. They are not among the entities, so that no migration makes tables of them.\n\n';
      this.files.set('views.ts', out.finish(note + views.map((view) => this.table(view, out)).join('\n\n')));
    }
    if (this.declared.size > 0)
      this.files.set(
        'types.ts',
        this.typesFile.finish([...this.declared.values()].map(({ text }) => text).join('\n\n')),
      );
    const index = new SourceFile(this.moduleOf('index'), this);
    const names = tables.map((table) => new Code(this.nameOf(table, index)));
    const exported = index
      .write(names, '', 10)
      .replace(/^\[([^]*)\]$/, (_, list: string) => (list.includes('\n') ? `{${list}}` : `{ ${list} }`));
    this.files.set(
      'index.ts',
      index.finish(`export ${exported};\n\nexport const entities = ${index.write(names, '', 25)};`),
    );
  }

  private moduleOf(file: string): string {
    return `./${file}${this.extension}`;
  }

  private nameOf(table: Blueprint, out: SourceFile): string {
    const { name, file } = this.places.get(table)!;
    return out.use(name, this.moduleOf(file));
  }

  private heading({ source, omitted }: Blueprint): string {
    const text = [source.comment, ...omitted.map((what) => `The table also has ${what}.`)].filter(Boolean).join('\n\n');
    return text ? docComment(text) : '';
  }

  private tableOptions(table: Blueprint, keys: readonly KeyBlueprint[], out: SourceFile): object {
    const foreignKeys = keys.map((key) => {
      const { name, columns, ...rest } = keyOptions(key);
      const owner = key.target === table ? 'own' : `${out.use('cols')}(${this.nameOf(key.target, out)})`;
      // Without the return type, two plain tables that refer to each other would have no types.
      const returns = canBeEntity(key.target) ? '' : `: ${out.use('Expression', 'athanor', true)}[]`;
      const targets = key.targetColumns.map((column) => `${owner}.${column.key}`).join(', ');
      return {
        name,
        columns,
        references: new Code(`(${key.target === table ? 'own' : ''})${returns} => [${targets}]`),
        ...rest,
      };
    });
    return { ...table.options, foreignKeys: foreignKeys.length > 0 ? foreignKeys : undefined };
  }

  private table(table: Blueprint, out: SourceFile): string {
    const columns = table.columns.map(({ key, type, options }) => [
      key,
      new Code(out.call(out.use('column'), [type, options], '  ', key.length + 4)),
    ]);
    const head = `export const ${this.places.get(table)!.name} = `;
    const args = [table.source.name, Object.fromEntries(columns), this.tableOptions(table, table.foreignKeys, out)];
    return `${this.heading(table)}${head}${out.call(out.use('table'), args, '', head.length)};`;
  }

  private field({ key, type, options: all, source }: ColumnBlueprint, unindexed: boolean, out: SourceFile): string {
    const { primaryKey, ...options } = all;
    const settings = { ...options, index: unindexed && !primaryKey ? false : undefined };
    const decorator = out.call(`@${out.use(primaryKey ? 'PrimaryKey' : 'Column')}`, [type, settings], '  ');
    const holds = valueTypeOf(type as Recipe, out, this.tools);
    const comment = source.comment ? docComment(source.comment, '  ') : '';
    return `${comment}  ${decorator}\n  ${key}!: ${holds}${options.nullable && holds !== 'unknown' ? ' | null' : ''};`;
  }

  private relation(relation: RelationBlueprint, carriesKey: boolean, out: SourceFile): string {
    const { key, decorator, nullable, options, foreignKey } = relation;
    const target = this.nameOf(relation.target, out);
    const { onDelete, onUpdate = 'no action' } = foreignKey?.source ?? {};
    const actions = carriesKey ? { onDelete, onUpdate: onUpdate === 'cascade' ? undefined : onUpdate } : {};
    const call = out.call(`@${out.use(decorator)}`, [new Code(`() => ${target}`), { ...options, ...actions }], '  ');
    const holder = out.use(decorator.endsWith('Many') ? 'Collection' : 'Ref');
    return `  ${call}\n  readonly ${key} = new ${holder}<${target}${nullable ? ' | null' : ''}>(this);`;
  }

  private entity(table: Blueprint, out: SourceFile): string {
    const relations = this.relations.get(table)!;
    const carried = relations.flatMap(({ foreignKey }) =>
      foreignKey && fitsRelation(foreignKey, table) ? foreignKey : [],
    );
    const unindexed = carried.flatMap((key) => (key.covered ? [] : key.columns));
    const members = [
      ...table.columns.map((column) => this.field(column, unindexed.includes(column), out)),
      ...relations.map((relation) => this.relation(relation, carried.includes(relation.foreignKey!), out)),
    ];
    const options = this.tableOptions(
      table,
      table.foreignKeys.filter((key) => !carried.includes(key)),
      out,
    );
    const decorator = out.call(`@${out.use('Entity')}`, [table.source.name, options]);
    return `${this.heading(table)}${decorator}\nexport class ${this.places.get(table)!.name} {\n${members.join('\n\n')}\n}`;
  }
}

/** Writes the source of a class for each table of a database, with its relations. It is what `athanor pull` saves. */
export async function generateEntities(
  engine: Engine,
  options: GenerateEntitiesOptions = {},
): Promise<GeneratedEntities> {
  checkOptions('generateEntities()', options, [...SCOPE_OPTIONS, 'esm']);
  const [blueprints, { tools }] = await withDatabase(engine, (database) => readBlueprints(database, options));
  const writer = new Writer(blueprints, tools, options.esm ? '.js' : '');
  writer.writeAll();
  return { files: writer.files, warnings: warningsOf(blueprints) };
}
