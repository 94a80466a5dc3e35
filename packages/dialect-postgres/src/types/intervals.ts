import { formatInterval, parseInterval, type Codec } from '@athanor/compiler';

const STORED =
  /^(?:([+-]?\d+) years? ?)?(?:([+-]?\d+) mons? ?)?(?:([+-]?\d+) days? ?)?(?:([+-])?(\d+):(\d\d):(\d\d(?:\.\d+)?))?$/;

/** Rewrites `1 year 2 mons -3 days +04:05:06.5`, the server's own style, as ISO 8601. */
function toDuration(text: string): string {
  const match = STORED.exec(text);
  if (!match) return text;
  const [years, months, days] = match.slice(1, 4).map((count) => Number(count ?? 0));
  const [sign, hours = '0', minutes = '0', seconds = '0'] = match.slice(4);
  const minus = sign === '-' ? '-' : '';
  return `P${years}Y${months}M${days}DT${minus}${hours}H${minus}${minutes}M${minus}${seconds}S`;
}

export const interval: Codec = {
  ddl: 'interval',
  cast: 'interval',
  encode: (value: string) => formatInterval(parseInterval(value)!, true),
  decode(stored) {
    const parts = typeof stored === 'string' && stored !== '' ? parseInterval(toDuration(stored)) : undefined;
    return parts && formatInterval(parts);
  },
};
