/** The driver passes every decimal through a double, in both directions. Here they go around that. */
import { formatDecimal, parseDecimal, type TypeParameters } from '@athanor/compiler';

export const MAX_DIGITS = 38;
/** The places of a decimal that declares none. */
export const USUAL_PLACES = 18;
/** The digits that survive a double. */
export const EXACT_DIGITS = 15;
/** The product of two decimals of this many digits still has all its places. */
export const NARROW_DIGITS = 18;

/** A bound decimal. It is sent as text, into a parameter that is declared wide enough to hold it. */
export class BoundDecimal {
  constructor(
    readonly text: string,
    /** The digits before the point. */
    readonly whole: number,
    readonly places: number,
  ) {}

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return this.text;
  }
}

export function decimalSql({ whole, places }: Pick<BoundDecimal, 'whole' | 'places'>): string {
  return `decimal(${Math.max(whole + places, 1)}, ${places})`;
}

/** A value that fits a narrow column takes its size, so that one plan serves all. Any other takes no more than it needs. */
export function bindDecimal(value: string, { precision = MAX_DIGITS, scale = 0 }: TypeParameters): BoundDecimal {
  const parts = parseDecimal(value);
  const [whole, places] = [parts.whole.length, parts.fraction.length];
  const fits = precision <= NARROW_DIGITS && whole <= precision - scale && places <= scale;
  return new BoundDecimal(formatDecimal(parts), fits ? precision - scale : whole, fits ? scale : places);
}

/** The decimal that the driver read as this number; undefined if several decimals would be read as it. */
export function exactDecimal(value: number, scale: number): string | undefined {
  return Math.abs(value) * 10 ** scale < 10 ** EXACT_DIGITS ? value.toFixed(scale) : undefined;
}
