/** How values are read off the wire. These settings belong to our connections; the driver's global ones are untouched. */
import { parseTimestamp } from '@athanor/compiler';
import type { DescribedColumn } from '@athanor/engine';
import type Pg from 'pg';

const OID = { bool: 16, bytea: 17, int8: 20, int2: 21, int4: 23, float4: 700, float8: 701 };
const EXACTLY_PARSED = new Set([OID.bool, OID.bytea, OID.int2, OID.int4, OID.float4, OID.float8]);
const TIMESTAMPS = new Set([1114, 1184]);
const DATE = 1082;
const TEXT_ARRAY = 1009;
/** Arrays of numeric, date and timestamp, which the driver would round or move into the process's zone. */
const LOSSY_ARRAYS = new Set([1231, 1182, 1115]);

const asText = (text: string): string => text;

/** Only what the driver reads without loss is left to it. Everything else stays text, for the codecs. */
export function wireTypes(pg: typeof Pg): Pg.CustomTypesConfig {
  const getTypeParser = (oid: number): unknown => (EXACTLY_PARSED.has(oid) ? pg.types.getTypeParser(oid) : asText);
  return { getTypeParser } as Pg.CustomTypesConfig;
}

export function describeField(pg: typeof Pg, { name, dataTypeID: oid }: Pg.FieldDef): DescribedColumn {
  if (EXACTLY_PARSED.has(oid) || oid === DATE) return { name };
  if (TIMESTAMPS.has(oid)) return { name, decode: (text) => parseTimestamp(text as string) ?? text };
  if (oid !== OID.int8) return { name, decode: pg.types.getTypeParser(LOSSY_ARRAYS.has(oid) ? TEXT_ARRAY : oid) };
  return { name, decode: (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text as string)) };
}
