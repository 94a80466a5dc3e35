import type { ColumnType } from '@athanor/compiler';
import { Recipe, type SchemaTools } from '@athanor/engine';
import { made } from '../reflect/recipes';
import { stringLiteral } from '../text/typescript';
import type { SourceFile } from './source-file';

const BY_KIND = new Map(
  Object.entries({
    integer: 'number',
    float: 'number',
    year: 'number',
    oid: 'number',
    bigint: 'bigint',
    boolean: 'boolean',
    timestamp: 'Date',
    bytes: 'Uint8Array',
    json: 'unknown',
    hstore: 'Record<string, string | null>',
  }),
);

/** The TypeScript type of the values of a column type. */
export function valueTypeOf(recipe: Recipe, file: SourceFile, tools: SchemaTools): string {
  if (recipe.traits.holds) return recipe.traits.holds;
  const listOf = (member: string): string => (member.includes(' | ') ? `(${member})[]` : `${member}[]`);
  const inner = recipe.args.find((argument) => argument instanceof Recipe);
  function ofType({ kind, parameters, definition: { member } }: ColumnType): string {
    if (kind === 'enum') return parameters.values!.map(stringLiteral).join(' | ');
    if (kind === 'opaque') return file.use('DriverValue', 'athanor', true);
    if (!member) return BY_KIND.get(kind) ?? 'string';
    if (kind === 'set' || kind === 'multirange') return listOf(ofType(member));
    return `${file.use('Range', tools.exports.module, true)}<${ofType(member)}>`;
  }
  const type = made<ColumnType>(recipe, tools);
  // A type that is made from another, such as a domain, holds what that one does.
  const member = inner && made<ColumnType>(inner, tools);
  if (member?.kind === type.kind && member.definition.member?.kind === type.definition.member?.kind)
    return valueTypeOf(inner!, file, tools);
  return type.kind === 'array' ? listOf(`${valueTypeOf(inner!, file, tools)} | null`) : ofType(type);
}
