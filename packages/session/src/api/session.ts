import {
  checkOptions,
  describeValue,
  invalidOption,
  invalidStatement,
  type Executable,
  type Params,
} from '@athanor/compiler';
import {
  existingState,
  fillsCollection,
  includePlans,
  mapperOf,
  SelectBuilder,
  stateOf,
  type EntityClass,
  type EntityEvent,
  type EntityState,
  type EntityValues,
  type Exact,
  type Filter,
  type Include,
  type Loaded,
} from '@athanor/core';
import {
  checkTransactionOptions,
  Connection,
  EXECUTOR,
  invalidState,
  TRANSACTION_OPTIONS,
  type Executor,
  type RowStream,
  type ScalarOf,
  type StreamOptions,
  type Engine,
  type ExecuteOptions,
  type ExecuteParams,
  type Result,
  type RowOf,
  type TransactionOptions,
} from '@athanor/engine';
import { operationOf } from '../flush/operation';
import { groupByMapper, keyValues } from '../loading/by-key';
import { withLoad } from '../loading/call';
import { getByKeys, type GetOptions } from '../loading/get';
import type { SessionEvent } from '../loading/hooks';
import { loadIncludes } from '../loading/relations';
import { cascaded } from '../state/graph';
import { add, addAll, expunge, markForDeletion } from '../state/membership';
import { expire } from '../sync/expire';
import { merge } from '../sync/merge';
import { refresh, undefer } from '../sync/refresh';
import { checkSessionOptions, type SessionOptions } from '../transaction/options';
import { Routes } from '../transaction/routes';
import { Coordinator } from './coordinator';
import type { ClassWithId, KeyArgument, KeyValue } from './entity-key';
import { getOrCreate, type GotOrCreated } from './get-or-create';
import { dirtyStates } from './inspect';
import { streamStatement } from './stream';

type Included<E, Tree> = Tree & NoInfer<Exact<Tree, E>>;

function entitiesOf(states: Iterable<EntityState>): object[] {
  return Array.from(states, ({ entity }) => entity);
}

function isBeingDeleted(state: EntityState): boolean {
  return operationOf(state)?.kind === 'delete';
}

/**
 * A unit of work. It keeps one object for each row that it has seen, notices what changes, and writes that in batches.
 * Make one for each request or job, and close it afterwards.
 */
export class Session {
  readonly #inner: Coordinator;

  /** The engine that it works through, unless `binds` or `replicas` name another. */
  readonly engine: Engine;

  /**
   * Given a `Connection` in place of an engine, it does all its work there. If that is in a transaction, `commit()` and
   * `rollback()` act on a savepoint, and the connection's owner has the last word.
   */
  constructor(source: Engine | Connection, options: SessionOptions = {}) {
    checkSessionOptions(options);
    this.#inner = new Coordinator(this, new Routes(source, options), options);
    this.engine = source instanceof Connection ? source.engine : source;
  }

  /** @internal */
  get [EXECUTOR](): Executor {
    return this.#inner;
  }

  /** @internal */
  get tookChanges(): boolean {
    return this.#inner.unitOfWork.retryGuard.tookChanges;
  }

  /** Whether queries flush first. */
  get autoflush(): boolean {
    return this.#inner.autoflushes;
  }

  set autoflush(on: boolean) {
    this.#inner.autoflushes = on;
  }

  /** Whether its transaction has begun and not ended. */
  get inTransaction(): boolean {
    return this.#inner.transaction.active;
  }

  /** The objects that the next flush will insert. */
  get new(): readonly object[] {
    const { pending, toDelete } = this.#inner.unitOfWork;
    return entitiesOf(pending.all.filter((state) => !toDelete.has(state) && !state.operation));
  }

  /** The stored objects that have unflushed changes, to columns or to relations. */
  get dirty(): readonly object[] {
    return entitiesOf(dirtyStates(this.#inner.unitOfWork));
  }

  /** The objects that the next flush will delete, as far as that is known without a query. */
  get deleted(): readonly object[] {
    const states = cascaded(this.#inner.unitOfWork.toDelete, 'delete');
    return entitiesOf([...states].filter(({ status }) => status === 'persistent'));
  }

  /** Whether the object is pending or persistent in this `Session`. */
  has(entity: object): boolean {
    const state = existingState(entity);
    return state !== undefined && this.#inner.unitOfWork.holds(state);
  }

  /** Has the next flush save the object, and the objects that it leads to. Returns the object. */
  add<E extends object>(entity: E): E {
    const state = stateOf(entity);
    this.#inner.checkOpen();
    this.#inner.change(() => add(this.#inner.unitOfWork, state), isBeingDeleted(state));
    return entity;
  }

  /** As `add`, for several objects. */
  addAll(entities: Iterable<object>): void {
    if (typeof entities?.[Symbol.iterator] !== 'function') {
      throw invalidOption(`addAll() takes a list of objects, but got ${describeValue(entities)}.`);
    }
    const states = [...entities].map(stateOf);
    const { unitOfWork } = this.#inner;
    this.#inner.checkOpen();
    this.#inner.change(() => addAll(unitOfWork, states), unitOfWork.isWriting && states.some(isBeingDeleted));
  }

  /** Has the next flush delete the object's row, and follow its relations' cascades. `add` takes that back. */
  delete(entity: object): void {
    const state = stateOf(entity);
    this.#inner.checkOpen();
    this.#inner.change(() => markForDeletion(this.#inner.unitOfWork, state));
  }

  /** Forgets the object, and those that `expunge` cascades to. Its unflushed changes are not written. */
  expunge(entity: object): void {
    const state = stateOf(entity);
    const inner = this.#inner;
    inner.change(() => {
      if (!inner.evictions?.drop(state)) expunge(inner.unitOfWork, state);
    });
  }

  /** Forgets every object. The transaction goes on. */
  clear(): void {
    this.#inner.change(() => this.#inner.clear());
  }

  /** Drops unflushed edits, and has the next `get` or query refresh the objects. */
  expire(entities: object | readonly object[]): void {
    const inner = this.#inner;
    const states = this.#statesOf(entities);
    const apply = (): void => void expire(inner.unitOfWork, states, 'expire()');
    // It may be meant for an object whose `add` is still waiting.
    if (inner.hasWaitingChanges && states.some((state) => !inner.unitOfWork.holds(state))) inner.change(apply);
    else apply();
  }

  /** As `expire`, for every object. */
  expireAll(): void {
    const inner = this.#inner;
    const { unitOfWork } = inner;
    const expired = expire(unitOfWork, unitOfWork.identity.all(), 'expireAll()');
    if (!inner.hasWaitingChanges) return;
    const done = new Set(expired);
    const others = (): EntityState[] => unitOfWork.identity.all().filter((state) => !done.has(state));
    inner.change(() => expire(unitOfWork, others(), 'expireAll()'));
  }

  /** Drops unflushed edits, and reads the objects and their loaded relations again now. */
  refresh(entities: object | readonly object[]): Promise<void> {
    return this.#inner.run(() => refresh(this.#inner, this.#statesOf(entities)));
  }

  /** Copies an object from outside onto this `Session`'s object for its row, or onto a new one. Returns that one. */
  merge<E extends object>(entity: E): Promise<E> {
    return this.#inner.read(async () => (await merge(this.#inner, stateOf(entity))).entity as E);
  }

  /** Loads relations of objects that are already here, by one query for each relation. */
  load<E extends object, const Tree extends Include<E>>(
    entities: readonly E[],
    tree: Included<E, Tree>,
  ): Promise<Loaded<E, Tree>[]>;
  load<E extends object, const Tree extends Include<E>>(entity: E, tree: Included<E, Tree>): Promise<Loaded<E, Tree>>;
  load(entities: object, tree: object): Promise<unknown> {
    const inner = this.#inner;
    return inner.read(() =>
      withLoad(inner, {}, async (call) => {
        const states = this.#statesOf(entities);
        if (states.some(({ unitOfWork }) => unitOfWork !== inner.unitOfWork))
          throw invalidStatement('load() takes objects of this Session.');
        for (const [mapper, group] of groupByMapper(states))
          await loadIncludes(call, group, includePlans(mapper, tree, 'selectin'), false);
        return entities;
      }),
    );
  }

  /** Loads columns or groups that were left out of these objects; all of them if none is named. */
  undefer(entities: object | readonly object[], ...names: readonly string[]): Promise<void> {
    return this.#inner.run(() => undefer(this.#inner, this.#statesOf(entities), names));
  }

  /** Returns the object with this key, or null. It sends no query if the object is here and not stale. */
  async get<E extends object, const Tree extends Include<E> | undefined = undefined, Id = KeyValue>(
    entityClass: ClassWithId<E, Id>,
    key: KeyArgument<E, Id>,
    options?: GetOptions<Included<E, Tree>>,
  ): Promise<Loaded<E, Tree> | null> {
    return (await this.getMany<E, Tree, Id>(entityClass, [key], options))[0];
  }

  /** As `get` for each key, in their order, with one query for all that are not here. */
  getMany<E extends object, const Tree extends Include<E> | undefined = undefined, Id = KeyValue>(
    entityClass: ClassWithId<E, Id>,
    keys: readonly KeyArgument<E, Id>[],
    options: GetOptions<Included<E, Tree>> = {},
  ): Promise<(Loaded<E, Tree> | null)[]> {
    const inner = this.#inner;
    return inner.run(() => {
      if (!Array.isArray(keys))
        throw invalidStatement(`getMany() takes a list of keys, but got ${describeValue(keys)}.`);
      const mapper = mapperOf(entityClass).configure();
      const values = Array.from(keys, (key) => keyValues(mapper, key));
      return getByKeys(inner, mapper, values, options, () => inner.autoflush()) as Promise<(Loaded<E, Tree> | null)[]>;
    }, options?.signal);
  }

  /**
   * Returns the object with these unique values, and inserts it with `values` too if there is none. Of two transactions
   * that do this at once, one creates it and the other gets it.
   */
  getOrCreate<E extends object>(
    entityClass: new () => E,
    where: Filter<NoInfer<E>>,
    values?: EntityValues<NoInfer<E>>,
  ): Promise<GotOrCreated<E>> {
    return getOrCreate(this, entityClass, where, values);
  }

  /** Runs any statement. An array as `params` makes it a bulk operation over those rows. */
  execute<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<Result<RowOf<S>>> {
    return this.#inner.execute(statement, params, options) as Promise<Result<RowOf<S>>>;
  }

  /** Returns every row. */
  async all<S extends Executable>(
    statement: S,
    params?: ExecuteParams<S>,
    options?: ExecuteOptions,
  ): Promise<RowOf<S>[]> {
    return (await this.#inner.execute(statement, params, options)).rows as RowOf<S>[];
  }

  /** Returns the first row, or null. A query without a limit is given one. */
  async first<S extends Executable>(statement: S, params?: Params, options?: ExecuteOptions): Promise<RowOf<S> | null> {
    const isLimitable =
      statement instanceof SelectBuilder &&
      !statement.base.limit &&
      !fillsCollection(statement.loading?.includes ?? []);
    const { rows } = await this.#inner.execute(isLimitable ? statement.limit(1) : statement, params, options);
    return rows.length > 0 ? (rows[0] as RowOf<S>) : null;
  }

  /** Returns the only row. Raises `NoResultError` or `MultipleResultsError` unless there is exactly one. */
  async one<S extends Executable>(statement: S, params?: Params, options?: ExecuteOptions): Promise<RowOf<S>> {
    return (await this.#inner.execute(statement, params, options)).one() as RowOf<S>;
  }

  /** Returns the first column of the first row, or null. */
  async scalar<S extends Executable>(
    statement: S,
    params?: Params,
    options?: ExecuteOptions,
  ): Promise<ScalarOf<RowOf<S>> | null> {
    return (await this.#inner.execute(statement, params, options)).scalar() as ScalarOf<RowOf<S>> | null;
  }

  /**
   * Returns the rows as they are read from a cursor on the server, so that any number of them fits in memory. The `Session`
   * can be used inside the loop. It lets go of each chunk's objects when the next chunk comes, unless they were changed,
   * and takes one back if it is changed later.
   *
   * @example
   * for await (const customer of session.stream(select(Customer).include({ orders: true }))) print(customer);
   */
  stream<S extends Executable>(statement: S, params?: Params, options?: StreamOptions): RowStream<RowOf<S>> {
    return streamStatement(this.#inner, statement, params, options) as RowStream<RowOf<S>>;
  }

  /** Writes every change, inside the transaction. Keys and defaults are on the objects when it resolves. */
  flush(): Promise<void> {
    return this.#inner.run(() => this.#inner.flush(true));
  }

  /** Begins the transaction now, so that reads are inside it too. */
  begin(options: TransactionOptions = {}): Promise<void> {
    const { transaction } = this.#inner;
    return this.#inner.run(async () => {
      checkOptions('begin()', options, TRANSACTION_OPTIONS);
      checkTransactionOptions(options);
      if ((options.isolation || options.readOnly) && transaction.active)
        throw invalidState('The transaction has begun, so its isolation and readOnly cannot be set.');
      await transaction.begin(options);
    });
  }

  /** Flushes and commits. It never resolves unless the database committed. */
  async commit(): Promise<void> {
    this.#checkOwnTransaction('commit()');
    await Coordinator.commitAll([this.#inner]);
  }

  /** Undoes the transaction, and memory with it: edits revert, added objects leave, and deleted ones return. */
  async rollback(): Promise<void> {
    this.#checkOwnTransaction('rollback()');
    await this.#inner.rollback(true);
  }

  /** @internal Rolls back just before closing. */
  abandon(): Promise<void> {
    return this.#inner.rollback(false);
  }

  /** Runs `work` so that, if it throws or its changes fail to flush, only they are undone. */
  savepoint<T>(work: (session: Session) => Promise<T> | T): Promise<T> {
    return this.#inner.savepoint(() => work(this));
  }

  /** Rolls back an open transaction, and detaches every object. */
  close(): Promise<void> {
    return this.#inner.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Listens for an event of the `Session`, or of its objects. Returns a function that unsubscribes. */
  on(event: SessionEvent, listener: (session: Session) => unknown): () => void;
  on(event: EntityEvent, listener: (entity: object) => unknown): () => void;
  on<E extends object>(event: EntityEvent, entityClass: EntityClass<E>, listener: (entity: E) => unknown): () => void;
  on(event: SessionEvent | EntityEvent, second: unknown, third?: (entity: never) => unknown): () => void {
    const { listeners } = this.#inner.hooks;
    if (third === undefined) return listeners.on(event, second as (subject: object) => unknown);
    return listeners.on(event, (entity) => entity instanceof (second as EntityClass) && third(entity as never));
  }

  /** Takes back those of the objects that a stream has let go of. */
  #statesOf(entities: object | readonly object[]): EntityState[] {
    const states = (Array.isArray(entities) ? entities : [entities]).map(stateOf);
    for (const state of states) this.#inner.evictions?.takeBack(state);
    return states;
  }

  #checkOwnTransaction(method: string): void {
    if (this.#inner.transaction.shared)
      throw invalidState(`${method} cannot be called on the Session of one shard. Call it on the ShardedSession.`);
  }
}
