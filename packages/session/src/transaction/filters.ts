/** Gives every statement of a `Session` the parameters of global filters, and switches off those that it does without. */
import {
  describeValue,
  extended,
  invalidOption,
  isPlainObject,
  type CompileCache,
  type Prepared,
  type StatementNode,
  type Unfiltered,
} from '@athanor/compiler';
import type { Runtime } from '@athanor/engine';

export interface FilterOptions {
  /** The values of the parameters that global filters use, such as `{ tenant: 7 }`. */
  readonly filterParams?: Readonly<Record<string, unknown>>;
  /** Switches off these global filters, or all of them, for everything that the `Session` sends. */
  readonly unfiltered?: Unfiltered;
}

export function checkUnfiltered(unfiltered: unknown): Unfiltered | undefined {
  const isNames = Array.isArray(unfiltered) && unfiltered.every((name) => typeof name === 'string');
  if (unfiltered === undefined || unfiltered === true || isNames) return unfiltered as Unfiltered | undefined;
  throw invalidOption(`unfiltered must be true or a list of filters' names, but got ${describeValue(unfiltered)}.`);
}

export function withUnfiltered<N extends StatementNode>(node: N, unfiltered: Unfiltered | undefined): N {
  if (!unfiltered || node.kind === 'precompiled') return node;
  const own = (node as { unfiltered?: Unfiltered }).unfiltered ?? [];
  return extended(node, { unfiltered: unfiltered === true || own === true || [...own, ...unfiltered] });
}

/** The same runtime and compiled statements, seen with these options. */
export function withFilters(runtime: Runtime, options: FilterOptions): Runtime {
  const unfiltered = checkUnfiltered(options.unfiltered);
  if (options.filterParams === undefined && !unfiltered) return runtime;
  if (!isPlainObject(options.filterParams ?? {}))
    throw invalidOption(`filterParams must be an object, but got ${describeValue(options.filterParams)}.`);
  const filterParams = { ...options.filterParams };
  const complete = ({ compiled, binds }: Prepared): Prepared => ({
    compiled,
    binds: Object.assign([...binds], { filterParams }),
  });
  const cache = {
    get dialect() {
      return runtime.cache.dialect;
    },
    prepare: (node) => complete(runtime.cache.prepare(withUnfiltered(node, unfiltered))),
    prepareOnce: (node) => complete(runtime.cache.prepareOnce(withUnfiltered(node, unfiltered))),
  } satisfies Partial<CompileCache>;
  return Object.create(runtime, { cache: { value: cache } });
}
