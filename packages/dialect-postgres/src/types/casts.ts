/** How a parameter gets the type of its column, where no comparison or assignment tells it. */
import { codecOf, storageOf, type ColumnType, type QuotedColumn } from '@athanor/compiler';
import { codecs } from './codecs';

const typeSystem = { name: 'PostgreSQL', codecs };

export function castOf(type: ColumnType): string {
  const { cast, ddl } = codecOf(typeSystem, type);
  return cast ?? ddl;
}

/** Kinds that are often mapped over a column of another type, such as a string over an enum or a UUID. */
const STAND_INS = new Set(['string', 'text', 'enum', 'json']);

/** A table with one of these names has a row type that the built-in type hides. */
const BUILT_IN_TYPE =
  /^"(?:_.*|pg_.*|reg(?:class|collation|config|dictionary|namespace|oper|operator|proc|procedure|role|type)|any\w*|\w+(?:range|_handler|vector)|aclitem|bit|bool|box|bpchar|bytea|char|cidr?|circle|cstring|date|(?:event_)?trigger|float[48]|inet|int[248]|internal|interval|jsonb?|jsonpath|line|lseg|macaddr8?|money|name|numeric|[otx]id|xid8|path|point|polygon|record|refcursor|text|time(?:stamp)?(?:tz)?|tsquery|txid_snapshot|unknown|uuid|varbit|varchar|void|xml)"$/;

/** A NULL of the column's real type, where that may differ from the mapped one. */
export function modelOf(type: ColumnType, column: QuotedColumn | null | undefined): string | undefined {
  if (!column || !STAND_INS.has(storageOf(typeSystem, type).kind) || BUILT_IN_TYPE.test(column.table)) return undefined;
  return `(NULL::${column.table}).${column.column}`;
}

export interface ArrayForm {
  /** What goes around the parameter. */
  readonly before: string;
  readonly after: string;
  /** What follows a member, once it is unnested. */
  readonly memberCast: string;
}

/** How to send values of a type as one array. No form has a length, which would cut text in silence. */
export function arrayForm(type: ColumnType, column?: QuotedColumn | null, cast = castOf(type)): ArrayForm {
  // unnest would flatten members that are arrays themselves, and boxes are not parted by commas. Those travel as text.
  if (cast.endsWith(']') || cast === 'box') return { before: '', after: '::text[]', memberCast: `::${cast}` };
  const model = modelOf(type, column);
  return model
    ? { before: 'COALESCE(', after: `, ARRAY[${model}])`, memberCast: '' }
    : { before: '', after: `::${cast}[]`, memberCast: '' };
}
