import type { CounterOptions } from '@athanor/compiler';
import { sequenceCounter } from '../sql/ddl';

/** An identity is given its `type`, and has only a start and a step. */
export function counter(options: CounterOptions, type?: string): CounterOptions {
  const { start, increment, ...others } = sequenceCounter(options);
  return type === undefined ? { start, increment, ...others } : { start, increment };
}
