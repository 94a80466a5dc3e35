/** Makes tables and classes from blueprints. */
import { ColumnSpec, Table, type ColumnType, type Expression, type OwnColumns } from '@athanor/compiler';
import {
  Collection,
  Column,
  ManyToMany,
  ManyToOne,
  mapClass,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Ref,
  cols,
  type EntityClass,
} from '@athanor/core';
import type { SchemaTools } from '@athanor/engine';
import { labelOf } from '../database';
import { keyOptions, type Blueprint } from './blueprint';
import { pascalCase } from '../text/names';
import { made } from './recipes';
import { relationsOf } from './relations';

function foreignKeysOf(
  table: Blueprint,
  tools: SchemaTools,
  columnsOf: (target: Blueprint) => OwnColumns,
  keep = (_: Blueprint): boolean => true,
): never[] {
  return table.foreignKeys
    .filter(({ target }) => keep(target))
    .map((key) => ({
      ...made<object>(keyOptions(key), tools),
      references: (own: OwnColumns): Expression[] =>
        key.targetColumns.map((column) => (key.target === table ? own : columnsOf(key.target))[column.key]),
    })) as never[];
}

export function buildTables(blueprints: readonly Blueprint[], tools: SchemaTools): Map<Blueprint, Table> {
  const tables = new Map<Blueprint, Table>();
  for (const blueprint of blueprints) {
    const specs = blueprint.columns.map(
      ({ key, type, options }) => [key, new ColumnSpec(made(type, tools), made(options, tools))] as const,
    );
    const foreignKeys = foreignKeysOf(blueprint, tools, (target) => tables.get(target)!.ownColumns);
    const options = { ...made<object>(blueprint.options, tools), foreignKeys };
    tables.set(blueprint, new Table(blueprint.source.name, new Map(specs), options, labelOf(blueprint.source)));
  }
  return tables;
}

/** A class that was made for a reflected table. The compiler cannot know its properties, so state those that you use. */
export type ReflectedClass<E extends object = Record<string, unknown>> = new () => E;

const RELATIONS = { ManyToOne, OneToOne, OneToMany, ManyToMany };

export function buildClasses(blueprints: readonly Blueprint[], tools: SchemaTools): Map<Blueprint, ReflectedClass> {
  const classes = new Map<Blueprint, ReflectedClass>();
  const all = relationsOf(blueprints);
  const columnsOf = (target: Blueprint): OwnColumns => cols(classes.get(target)!) as unknown as OwnColumns;
  for (const [blueprint, relations] of all) {
    const Mapped = class {
      constructor() {
        for (const { key, decorator } of relations) {
          Object.assign(this, { [key]: decorator.endsWith('Many') ? new Collection(this) : new Ref(this) });
        }
      }
    };
    Object.defineProperty(Mapped, 'name', { value: pascalCase(blueprint.source.name) });
    const members = [
      ...blueprint.columns.map(({ key, type, options: { primaryKey, ...options } }) => {
        const [columnType, settings] = [made<ColumnType>(type, tools), made<object>(options, tools)];
        return [key, primaryKey ? PrimaryKey(columnType, settings) : Column(columnType, settings)];
      }),
      ...relations.map(({ key, decorator, target, options }) => [
        key,
        (RELATIONS[decorator] as typeof ManyToOne)(
          (): EntityClass => classes.get(target)!,
          made(options, tools) as object,
        ),
      ]),
    ];
    const foreignKeys = foreignKeysOf(blueprint, tools, columnsOf, (target) => all.has(target));
    mapClass(Mapped, blueprint.source.name, Object.fromEntries(members), {
      ...made<object>(blueprint.options, tools),
      foreignKeys,
    });
    classes.set(blueprint, Mapped as ReflectedClass);
  }
  return classes;
}
