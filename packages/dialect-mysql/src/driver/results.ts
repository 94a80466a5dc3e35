import { parseTimestamp } from '@athanor/compiler';
import type { DescribedColumn } from '@athanor/engine';
import type Mysql from 'mysql2';

const TYPE = { timestamp: 7, longlong: 8, datetime: 12, json: 245 };

export function describeField({ name, columnType, extendedFormat }: Mysql.FieldPacket): DescribedColumn {
  if (columnType === TYPE.json || extendedFormat === 'json')
    return { name, decode: (text) => JSON.parse(String(text)) };
  if (columnType === TYPE.timestamp || columnType === TYPE.datetime) {
    return { name, decode: (text) => parseTimestamp(text as string) ?? text };
  }
  if (columnType !== TYPE.longlong) return { name };
  return { name, decode: (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text as string)) };
}
