/** Gives each value a SQL type. Sizes are few and fixed, since each declaration has a plan of its own. */
import type * as Tedious from 'tedious';
import { MAX_NVARCHAR, MAX_VARBINARY } from '../types/codecs';
import { BoundDecimal, decimalSql } from '../types/decimals';
import { literal } from '../sql/syntax';

type Types = typeof Tedious.TYPES;

interface Parameter {
  readonly type: Types[keyof Types];
  readonly value: unknown;
  readonly length?: number;
}

function parameterOf(value: unknown, types: Types): Parameter {
  if (value instanceof BoundDecimal) {
    // The server converts the text to the declared type.
    return {
      type: { ...types.NVarChar, declaration: () => decimalSql(value) },
      value: value.text,
      length: MAX_NVARCHAR,
    };
  }
  if (Buffer.isBuffer(value))
    return { type: types.VarBinary, value, length: value.length > MAX_VARBINARY ? Infinity : MAX_VARBINARY };
  if (typeof value === 'bigint') return { type: types.BigInt, value };
  if (typeof value === 'boolean') return { type: types.Bit, value };
  if (typeof value === 'number')
    return {
      type: (value | 0) === value ? types.Int : Number.isSafeInteger(value) ? types.BigInt : types.Float,
      value,
    };
  // Text has the lowest precedence, so a NULL of this type takes that of whatever it meets.
  const isLong = typeof value === 'string' && value.length > MAX_NVARCHAR;
  return { type: types.NVarChar, value, length: isLong ? Infinity : MAX_NVARCHAR };
}

export function addParameters(request: Tedious.Request, params: readonly unknown[], types: Types): void {
  params.forEach((given, index) => {
    const { type, value, length } = parameterOf(given, types);
    request.addParameter(`p${index + 1}`, type, value, { length });
  });
}

/** The same parameters as variables, for a batch, which can have none. */
export function declarations(params: readonly unknown[], types: Types): string {
  const declare = (given: unknown, index: number): string => {
    const { type, value, length } = parameterOf(given, types);
    const declared = type.declaration({ type, value, length, name: '', output: false });
    const text = given === null ? 'NULL' : type === types.Float ? (value as number).toExponential() : literal(given);
    return `DECLARE @p${index + 1} ${declared} = ${text};\n`;
  };
  return params.map(declare).join('');
}
