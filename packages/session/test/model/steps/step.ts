import type { Random } from '../random';
import type { World } from '../world';

/** One thing that a program does. It makes the calls, says them as code, and changes the model to match. */
export interface Action {
  weight: number;
  run(w: World, random: Random): unknown;
  /** Whether a save cascade may bring detached objects back. */
  cascades?: boolean;
}

export type Actions = Record<string, Action>;

/** A value as it would be written in a program. */
export function code(value: unknown): string {
  return JSON.stringify(value)
    .replace(/"(\w+)":/g, ' $1: ')
    .replaceAll('"', "'")
    .replaceAll('}', ' }');
}

export function labels(handles: readonly { label: string }[]): string {
  return `[${handles.map(({ label }) => label).join(', ')}]`;
}
