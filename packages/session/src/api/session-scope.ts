import { AsyncLocalStorage } from 'node:async_hooks';
import { AthanorError, checkOptions, describeValue, invalidOption } from '@athanor/compiler';
import { Connection, RETRY_OPTIONS, runtimeOf, type Engine } from '@athanor/engine';
import { checkSessionOptions, SESSION_OPTIONS } from '../transaction/options';
import { Session } from './session';
import { withSession, type WithSessionOptions } from './with-session';

const OPTIONS = [...SESSION_OPTIONS, ...RETRY_OPTIONS];

/** Gives a task's `Session`, or undefined once the work that it was made for has ended. */
type Lookup = () => Session | undefined;

function checkWork(method: string, work: unknown): void {
  if (typeof work !== 'function') throw invalidOption(`${method} takes a function, but got ${describeValue(work)}.`);
}

/**
 * Gives each request or job a `Session` of its own, which the code that it calls finds without being handed it. A program
 * makes one scope, and shares it.
 *
 * @example
 * const scope = new SessionScope(engine);
 * const rename = async (id: number, name: string) => assign(await scope.session.one(byId, { id }), { name });
 * await scope.run(() => rename(1, 'Ada'), { signal });
 */
export class SessionScope {
  readonly #current = new AsyncLocalStorage<Lookup>();
  readonly #source: Engine | Connection;
  readonly #defaults: WithSessionOptions;

  /** The options apply to every `run` that does not give its own value for them. */
  constructor(source: Engine | Connection, options: WithSessionOptions = {}) {
    if (!(source instanceof Connection)) runtimeOf(source);
    checkOptions('A SessionScope', options, OPTIONS);
    const { retries, backoff, retryIf, ...sessionOptions } = options;
    checkSessionOptions(sessionOptions);
    this.#source = source;
    this.#defaults = { ...options };
  }

  /** Whether the calling code has a `Session`. */
  get active(): boolean {
    return this.#current.getStore()?.() !== undefined;
  }

  /** The `Session` of the innermost `run` or `provide` that led to the calling code. Raises `NO_SESSION` if none has. */
  get session(): Session {
    const lookup = this.#current.getStore();
    const session = lookup?.();
    if (session) return session;
    throw new AthanorError(
      'NO_SESSION',
      lookup
        ? 'The scope.run() that started this task has ended, and its Session with it. Await the task there, or give it a scope.run() of its own.'
        : 'scope.session was read outside scope.run(). Wrap the request or job in scope.run().',
    );
  }

  /**
   * As `withSession`: it commits if `work` returns, rolls back if it throws, and closes. A `run` inside another has a
   * `Session` and a transaction of its own.
   */
  async run<T>(work: (session: Session) => Promise<T> | T, options: WithSessionOptions = {}): Promise<T> {
    checkWork('run()', work);
    checkOptions('run()', options, OPTIONS);
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    let latest: Session | undefined;
    const attempt = (session: Session): Promise<T> | T => {
      latest = session;
      // A task left over from a failed attempt must not write into the next one.
      return this.#current.run(() => (latest === session ? session : undefined), work, session);
    };
    try {
      // The commit comes after `work`, and its listeners need the Session too.
      return await this.#current.run(
        () => latest,
        () => withSession(this.#source, attempt, { ...this.#defaults, ...Object.fromEntries(given) }),
      );
    } finally {
      latest = undefined;
    }
  }

  /** Makes a `Session` of yours the current one for `work` and all that it starts. You commit and close it. */
  provide<T>(session: Session, work: () => T): T {
    if (!(session instanceof Session))
      throw invalidOption(`provide() takes a Session, but got ${describeValue(session)}.`);
    checkWork('provide()', work);
    return this.#current.run(() => session, work);
  }
}
