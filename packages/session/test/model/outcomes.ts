/** The ways in which a step can end, other than by returning. */

/** The Session did something wrong. `kind` names the broken rule without naming rows, so that reports can be grouped. */
export class Fault extends Error {
  constructor(
    readonly kind: string,
    detail: string,
  ) {
    super(detail);
  }
}

/** The manual does not say what happens from here on, so the history ends. */
export class Unspecified extends Error {}

/** Thrown by a step that does not apply to the present state. The history goes on with the next step. */
export const SKIP = Symbol('skip');

export function need(condition: unknown): asserts condition {
  if (!condition) throw SKIP;
}

export function needed<T>(value: T | undefined): T {
  need(value !== undefined);
  return value;
}

export function expectSame(kind: string, subject: string, seen: unknown, expected: unknown): void {
  if (seen === expected || JSON.stringify(seen) === JSON.stringify(expected)) return;
  throw new Fault(kind, `${subject}: expected ${JSON.stringify(expected)}, saw ${JSON.stringify(seen)}`);
}

/** Expects a call to fail with an error of this class. */
export async function expectError(call: () => unknown, type: abstract new (...args: never[]) => Error): Promise<void> {
  try {
    await call();
  } catch (error) {
    if (error instanceof type) return;
    throw error;
  }
  throw new Fault(`no ${type.name} was raised`, 'the last call succeeded');
}
