/** One unit of work over databases that have the same tables and different rows. */
import {
  ArgumentError,
  checkOptions,
  describeValue,
  InsertStatement,
  invalidOption,
  invalidStatement,
  isPlainObject,
  statementNode,
  walk,
  type Executable,
  type Params,
} from '@athanor/compiler';
import { stateOf, type EntityClass, type Exact, type Include, type Loaded } from '@athanor/core';
import {
  EXECUTOR,
  RowStream,
  TransactionGroup,
  withRows,
  type Engine,
  type ExecuteOptions,
  type ExecuteParams,
  type Result,
  type RowOf,
  type StreamOptions,
} from '@athanor/engine';
import { Coordinator } from './coordinator';
import type { GetOptions } from '../loading/get';
import { SESSION_OPTIONS, type SessionOptions } from '../transaction/options';
import type { ClassWithId, KeyArgument, KeyValue } from './entity-key';
import { Session } from './session';

/** The options of a `ShardedSession`: the functions that choose shards, and those of each shard's `Session`. */
export interface ShardOptions<Name extends string = string> extends Omit<
  SessionOptions,
  'replicas' | 'binds' | 'autocommit'
> {
  /** The shard of an object. Undefined for one that only ever goes where the objects that lead to it go. */
  readonly shardOf: (entity: object) => NoInfer<Name> | undefined;
  /** The shards that may hold a key, as it was given to `get`. The default, and undefined, is all of them. */
  readonly shardsForKey?: (entityClass: EntityClass, key: unknown) => readonly NoInfer<Name>[] | undefined;
  /** The shards that a statement runs on. The default, and undefined, is all of them. */
  readonly shardsForStatement?: (
    statement: Executable,
    params: Params | undefined,
  ) => readonly NoInfer<Name>[] | undefined;
}

const CHOOSERS = ['shardOf', 'shardsForKey', 'shardsForStatement'] as const;
const SHARD_OPTIONS = [
  ...SESSION_OPTIONS.filter((name) => !['replicas', 'binds', 'autocommit'].includes(name)),
  ...CHOOSERS,
];
const AGGREGATE =
  /^(?:count|sum|avg|min|max|total|every|median)$|agg$|^group_?concat|^stddev|^var(?:iance|_)|^(?:bool|bit)_?(?:and|or)$/i;

function coordinatorOf(session: Session): Coordinator {
  return session[EXECUTOR] as Coordinator;
}

/** Refuses a statement whose answer over several shards is not their answers put together. */
function checkConcatenates(statement: Executable): void {
  if (statement instanceof InsertStatement)
    throw invalidStatement('An insert goes to one shard. Use shard(name).execute(), or add() objects.');
  const node = statementNode(statement);
  if (node.kind !== 'select') return;
  let combines =
    Boolean(node.limit ?? node.offset) || Boolean(node.orderBy?.length || node.groupBy?.length || node.distinct);
  walk(node.selections, (part) => {
    if (part.kind === 'function' && (AGGREGATE.test(part.name) || ('over' in part && part.over))) combines = true;
    return part.kind !== 'select';
  });
  if (!combines) return;
  throw invalidStatement(
    'Order, limits, grouping, DISTINCT and aggregates hold only within one shard. Narrow the statement to one, or use ' +
      'allByShard() and combine the answers.',
  );
}

/** Waits for every one, so that none is still running when a failure is reported. */
async function awaitAll<T>(calls: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(calls);
  return Promise.all(calls);
}

/**
 * A `Session` for each shard, with one commit. Each has its own identity map, so equal keys on two shards are two objects,
 * and an object's relations are loaded from, and saved to, its own shard.
 */
export class ShardedSession<Name extends string = string> {
  readonly #sessions = new Map<Name, Session>();
  readonly #options: ShardOptions<Name>;

  constructor(shards: Readonly<Record<Name, Engine>>, options: ShardOptions<Name>) {
    if (!isPlainObject(shards) || Object.keys(shards).length === 0)
      throw invalidOption(`A ShardedSession takes an object of one or more engines, but got ${describeValue(shards)}.`);
    checkOptions('A ShardedSession', options, SHARD_OPTIONS);
    for (const name of CHOOSERS) {
      if (typeof options[name] !== 'function' && (name === 'shardOf' || options[name] !== undefined))
        throw invalidOption(`${name} must be a function.`);
    }
    this.#options = options;
    const { shardOf, shardsForKey, shardsForStatement, ...sessionOptions } = options;
    const group = new TransactionGroup(options.twoPhase === true);
    for (const [name, engine] of Object.entries<Engine>(shards)) {
      const session = new Session(engine, sessionOptions);
      coordinatorOf(session).transaction.share(group);
      for (const event of ['beforeInsert', 'beforeUpdate'] as const)
        session.on(event, (entity) => this.#checkPlace(entity, name as Name));
      this.#sessions.set(name as Name, session);
    }
  }

  /** @internal */
  get tookChanges(): boolean {
    return [...this.#sessions.values()].some(({ tookChanges }) => tookChanges);
  }

  /** The `Session` of one shard, for any call but `commit` and `rollback`. */
  shard(name: Name): Session {
    const session = this.#sessions.get(name);
    if (session) return session;
    throw invalidOption(`There is no such shard. There are: ${[...this.#sessions.keys()].join(', ')}.`);
  }

  /** The name of the shard whose `Session` holds the object. */
  locate(entity: object): Name | undefined {
    for (const [name, session] of this.#sessions) {
      coordinatorOf(session).evictions?.takeBack(stateOf(entity));
      if (session.has(entity)) return name;
    }
    return undefined;
  }

  /** Adds the object to the `Session` of its shard, and gives it. */
  add<E extends object>(entity: E): E {
    return this.#sessionOf(entity).add(entity);
  }

  /** As `add`, for several objects. */
  addAll(entities: Iterable<object>): void {
    for (const entity of entities) this.add(entity);
  }

  /** Has the next flush delete the object's row from its shard. */
  delete(entity: object): void {
    this.#sessionOf(entity).delete(entity);
  }

  /** Returns the object with this key, or null. A key that is found on two shards is an error. */
  async get<E extends object, const Tree extends Include<E> | undefined = undefined, Id = KeyValue>(
    entityClass: ClassWithId<E, Id>,
    key: KeyArgument<E, Id>,
    options?: GetOptions<Tree & NoInfer<Exact<Tree, E>>>,
  ): Promise<Loaded<E, Tree> | null> {
    const names = this.#chosen(this.#options.shardsForKey?.(entityClass, key));
    const answers = await awaitAll(names.map((name) => this.shard(name).get<E, Tree>(entityClass, key, options)));
    const found = names.filter((_, index) => answers[index] !== null);
    if (found.length <= 1) return answers.find((answer) => answer !== null) ?? null;
    const message = `The shards ${found.join(' and ')} both have a row with this key. Use shard(name).get(), or shardsForKey.`;
    throw new ArgumentError('AMBIGUOUS_KEY', message);
  }

  /** Runs a statement on its shards. The rows are put together in the order of the shards, and the counts are added. */
  async execute<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<Result<RowOf<S>>> {
    const sessions = this.#sessionsFor(statement, params);
    const results = await awaitAll(sessions.map((session) => session.execute(statement, params, options)));
    if (results.length === 1) return results[0];
    const fields = (results[0]?.keys ?? []).map((name, start) => ({ name, start }));
    const rowCount = results.reduce((total, result) => total + result.rowCount, 0);
    return withRows(
      { rowCount, layout: { fields } },
      results.flatMap(({ rows }) => rows),
    );
  }

  /** Returns the rows of its shards, one shard after another. */
  async all<S extends Executable>(statement: S, params?: Params, options?: ExecuteOptions): Promise<RowOf<S>[]> {
    return (await this.execute(statement, params as ExecuteParams<S>, options)).rows;
  }

  /** Returns each shard's rows apart, for a statement that orders, limits or aggregates. */
  async allByShard<S extends Executable>(
    statement: S,
    params?: Params,
    options?: ExecuteOptions,
  ): Promise<Map<Name, RowOf<S>[]>> {
    const names = this.#chosen(this.#options.shardsForStatement?.(statement, params));
    const answers = await awaitAll(
      names.map((name) => this.shard(name).all(statement, params as ExecuteParams<S>, options)),
    );
    return new Map(names.map((name, index) => [name, answers[index]]));
  }

  /** Returns the first row of the first shard that has one, or null. */
  async first<S extends Executable>(statement: S, params?: Params, options?: ExecuteOptions): Promise<RowOf<S> | null> {
    for (const session of this.#sessionsFor(statement, params)) {
      const row = await session.first(statement, params, options);
      if (row !== null) return row;
    }
    return null;
  }

  /** Returns the only row of all its shards. None, or more than one, is an error. */
  async one<S extends Executable>(statement: S, params?: Params, options?: ExecuteOptions): Promise<RowOf<S>> {
    return (await this.execute(statement, params as ExecuteParams<S>, options)).one();
  }

  /** Streams one shard after another. */
  stream<S extends Executable>(statement: S, params?: Params, options?: StreamOptions): RowStream<RowOf<S>> {
    return new RowStream(options, async ({ chunkSize, signal }) => {
      const sessions = this.#sessionsFor(statement, params);
      const chunks = (async function* () {
        for (const session of sessions) yield* session.stream(statement, params, { chunkSize, signal }).chunks();
      })();
      return {
        read: async () => (await chunks.next()).value ?? undefined,
        close: async () => void (await chunks.return()),
      };
    });
  }

  /** Flushes every shard. */
  async flush(): Promise<void> {
    for (const session of this.#sessions.values()) await session.flush();
  }

  /** Runs `work` so that, if it throws or its changes fail to flush, only they are undone, on every shard. */
  savepoint<T>(work: (session: ShardedSession<Name>) => Promise<T> | T): Promise<T> {
    const innermost = async (): Promise<T> => {
      const result = await work(this);
      await this.flush();
      return result;
    };
    return [...this.#sessions.values()].reduceRight((inner, session) => () => session.savepoint(inner), innermost)();
  }

  /** Flushes and commits every shard: all or none with `twoPhase`, and otherwise one after another. */
  commit(): Promise<void> {
    return Coordinator.commitAll(Array.from(this.#sessions.values(), coordinatorOf));
  }

  /** Rolls back every shard. */
  async rollback(): Promise<void> {
    await awaitAll(Array.from(this.#sessions.values(), (session) => coordinatorOf(session).rollback(true)));
  }

  /** @internal Rolls back just before closing. */
  async abandon(): Promise<void> {
    await awaitAll(Array.from(this.#sessions.values(), (session) => session.abandon()));
  }

  /** Lets go of the objects of every shard. */
  clear(): void {
    for (const session of this.#sessions.values()) session.clear();
  }

  /** Closes the `Session` of every shard. */
  async close(): Promise<void> {
    await awaitAll(Array.from(this.#sessions.values(), (session) => session.close()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #chosen(names: readonly Name[] | undefined): Name[] {
    if (names !== undefined && !Array.isArray(names))
      throw invalidOption(`A chooser of shards must give a list of names, but gave ${describeValue(names)}.`);
    return [...new Set(names ?? this.#sessions.keys())];
  }

  #sessionsFor(statement: Executable, params: unknown): Session[] {
    const names = this.#chosen(
      this.#options.shardsForStatement?.(statement, isPlainObject(params) ? params : undefined),
    );
    if (names.length > 1 || (names.length === 0 && statement instanceof InsertStatement)) checkConcatenates(statement);
    return names.map((name) => this.shard(name));
  }

  #sessionOf(entity: object): Session {
    const name = this.locate(entity) ?? this.#options.shardOf(entity);
    if (name !== undefined) return this.shard(name);
    const message = `shardOf gave no shard for this ${stateOf(entity).mapper.name}. Add it through an object that has one, or use shard(name).add().`;
    throw new ArgumentError('WRONG_SHARD', message);
  }

  #checkPlace(entity: object, actual: Name): void {
    const wanted = this.#options.shardOf(entity);
    if (wanted === undefined || wanted === actual) return;
    const message =
      `This ${stateOf(entity).mapper.name} is on the shard ${actual}, but shardOf puts it on another. ` +
      'Rows do not move between shards, nor refer to another: delete it, and add a copy.';
    throw new ArgumentError('WRONG_SHARD', message);
  }
}
