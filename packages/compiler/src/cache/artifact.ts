/** Compiled statements as JSON, for a process that should start without loading any mapping. */
import { types as nodeTypes } from 'node:util';
import type { SqlDialect } from '../dialect';
import { ArgumentError, AthanorError, invalidStatement, isPlainObject } from '../errors';
import { targetOf } from '../render';
import type { Template } from '../template';
import { statementOf, type Statement, type StatementNode } from '../tree';
import { ColumnType, decimalType, JSON_NULL, t, type TypeParameters } from '../types';
import { shapeOf } from './cache-key';
import { Compiled, resultShapeOf, type StoredShape } from './compiled';
import { effectOf } from './effect';

/** A stored format. A change to templates needs a new number, and `loadPrecompiled` must still read the old ones. */
const FORMAT = 1;
const PLAIN_KINDS = [
  'bigint',
  'boolean',
  'text',
  'uuid',
  'date',
  'time',
  'json',
  'interval',
  'preciseTimestamp',
  'localTimestamp',
] as const;

/** Plain JSON. `Rows` says what each statement gives, and exists only as a type. */
export interface Artifact<Rows = Record<string, unknown>> {
  readonly $rows?: Rows;
  readonly format: number;
  readonly target: string;
  readonly statements: Readonly<Record<string, unknown>>;
}

export interface ArtifactOptions {
  /** The types that hold code, such as your own, by any names. Give the same ones when compiling and when loading. */
  readonly types?: Readonly<Record<string, ColumnType>>;
}

function builtInType(kind: string, parameters: TypeParameters): ColumnType | undefined {
  const { precision, scale, length, values, name, schema, zone, bits, finite } = parameters;
  const makers: Record<string, () => ColumnType> = {
    ...Object.fromEntries(PLAIN_KINDS.map((plain) => [plain, t[plain]])),
    integer: () => (bits === 16 ? t.smallint() : t.integer()),
    float: () => t.float({ finite }),
    decimal: () => decimalType(precision, scale),
    string: () => t.string(length),
    bytes: () => t.bytes(length),
    enum: () => t.enum(values!, { name, schema }),
    timestamp: () => (Object.keys(parameters).length === 0 ? t.timestamp() : t.timestamp({ precision, zone })),
  };
  return Object.hasOwn(makers, kind) ? makers[kind]() : undefined;
}

/** Each column has a timestamp type of its own, which differs from the others only in its key. */
function describes(made: ColumnType | undefined, { kind, cacheKey, definition }: ColumnType): boolean {
  return kind === 'timestamp' ? !definition.codec && !definition.storedAs : made?.cacheKey === cacheKey;
}

function invalidArtifact(message: string): ArgumentError {
  return new ArgumentError('INVALID_ARTIFACT', message);
}

function damaged(): never {
  throw invalidArtifact('The artifact is damaged. Compile it again.');
}

/** Every array and object is tagged, so that no constant can be mistaken for a tag. */
type Frozen = string | number | boolean | null | readonly [tag: string, ...content: unknown[]];

function freeze(root: unknown, owner: string, { types = {} }: ArtifactOptions): Frozen {
  const seen = new Map<object, number>();
  const visit = (value: unknown): Frozen => {
    if (value === undefined) return ['undefined'];
    if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)))
      return [typeof value, String(value)];
    if (typeof value !== 'object' || value === null) return value as Frozen;
    if (value === JSON_NULL) return ['jsonNull'];
    if (nodeTypes.isDate(value)) return ['date', value.getTime()];
    if (nodeTypes.isUint8Array(value)) return ['bytes', Buffer.from(value).toString('base64')];
    if (Array.isArray(value)) return ['array', value.map(visit)];
    if (value instanceof ColumnType) {
      const { kind, parameters, cacheKey } = value;
      const name = Object.keys(types).find((key) => types[key].cacheKey === cacheKey);
      if (name !== undefined) return ['namedType', name];
      if (describes(builtInType(kind, parameters), value)) return ['type', kind, parameters];
      throw invalidStatement(
        `${owner} uses a ${kind} type that JSON cannot describe. Pass it in { types }, here and when loading.`,
      );
    }
    if (!isPlainObject(value))
      throw invalidStatement(`${owner} binds a value that JSON cannot hold. Make it a param().`);
    // A part that occurs twice is one parameter.
    if (seen.has(value)) return ['again', seen.get(value)];
    seen.set(value, seen.size);
    return [
      'object',
      Object.entries(value).flatMap(([key, field]) => (field === undefined ? [] : [[key, visit(field)]])),
    ];
  };
  return visit(root);
}

function thaw(root: unknown, { types = {} }: ArtifactOptions): unknown {
  const seen: object[] = [];
  const visit = (frozen: unknown): unknown => {
    if (!Array.isArray(frozen)) return frozen;
    const [tag, content, more] = frozen;
    switch (tag) {
      case 'undefined':
        return undefined;
      case 'bigint':
        return BigInt(content);
      case 'number':
        return Number(content);
      case 'jsonNull':
        return JSON_NULL;
      case 'date':
        return new Date(content);
      case 'bytes':
        return Buffer.from(content, 'base64');
      case 'array':
        return content.map(visit);
      case 'type':
        return builtInType(content, more) ?? damaged();
      case 'namedType':
        if (Object.hasOwn(types, content)) return types[content];
        throw invalidArtifact(`The artifact needs the type "${content}". Pass it in { types }.`);
      case 'again':
        return seen[content];
      case 'object': {
        const position = seen.push({}) - 1;
        return (seen[position] = Object.fromEntries(
          (content as [string, unknown][]).map(([key, field]) => [key, visit(field)]),
        ));
      }
      default:
        return damaged();
    }
  };
  return visit(root);
}

/** Turns the values that were bound while the statement was built into constants of its template. */
function withConstants(template: Template, values: readonly unknown[]): Template {
  const done = new Map<object, unknown>();
  const visit = (part: unknown): unknown => {
    if (Array.isArray(part)) return part.map(visit);
    if (!isPlainObject(part) || part.from === 'constant') return part;
    if (part.from === 'bind') return { from: 'constant', value: values[part.index as number] };
    if (!done.has(part))
      done.set(part, Object.fromEntries(Object.entries(part).map(([key, field]) => [key, visit(field)])));
    return done.get(part);
  };
  return visit(template) as Template;
}

export function artifactOf(
  nodes: Readonly<Record<string, StatementNode>>,
  dialect: SqlDialect,
  options: ArtifactOptions,
): Artifact {
  const entries = Object.entries(nodes).map(([name, node]) => {
    const { binds } = shapeOf(node);
    const made = binds.find(({ generated }) => generated);
    if (made)
      throw invalidStatement(
        `${name} would keep one value of ${made.label} for ever, since a function makes it. Set it to a param().`,
      );
    const template = withConstants(
      new Compiled(node, binds, dialect).binder.template,
      binds.map(({ value }) => value),
    );
    const shape = resultShapeOf(node);
    const fields = shape.fields.map(({ row, ...field }) => (row ? { ...field, row: { keys: row.keys } } : field));
    const result = { columns: shape.columns, fields, writes: effectOf(node) !== 'read' };
    return [name, freeze({ template, result }, name, options)];
  });
  return { format: FORMAT, target: targetOf(dialect), statements: Object.fromEntries(entries) };
}

let statementsLoaded = 0;

/**
 * Gives the statements of an artifact that `precompile` made. They run like any other, and give plain objects. An artifact
 * holds SQL, so trust it as you would code.
 */
export function loadPrecompiled<Rows = Record<string, unknown>>(
  artifact: Artifact<Rows>,
  options: ArtifactOptions = {},
): { readonly [Name in keyof Rows]: Statement<Rows[Name]> } {
  if (artifact?.format > FORMAT) {
    throw new AthanorError(
      'NEWER_FORMAT',
      `The artifact has format ${artifact.format}, and this release reads up to ${FORMAT}. Upgrade Athanor.`,
    );
  }
  if (artifact?.format !== FORMAT || !isPlainObject(artifact.statements)) {
    throw invalidArtifact('This is not an artifact of Athanor. Make one with precompile().');
  }
  const entries = Object.entries(artifact.statements).map(([name, frozen]) => {
    const { template, result } = thaw(frozen, options) as { template: Template; result: StoredShape };
    const cacheKey = `p${statementsLoaded++},`;
    return [name, statementOf({ kind: 'precompiled', cacheKey, target: artifact.target, template, result })];
  });
  return Object.fromEntries(entries);
}
