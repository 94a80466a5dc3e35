/** Which database each of a `Session`'s statements goes to. */
import {
  checkOptions,
  describeValue,
  invalidOption,
  invalidStatement,
  InsertStatement,
  statementNode,
  Table,
  tablesOf,
  type Executable,
  type StatementNode,
  type TableSource,
} from '@athanor/compiler';
import { mapperOf } from '@athanor/core';
import {
  Connection,
  ConnectionError,
  SerializationFailure,
  EXECUTOR,
  runtimeOf,
  type ConnectionExecutor,
  type Engine,
  type Runtime,
} from '@athanor/engine';
import { withFilters } from './filters';
import type { EngineBinding, SessionOptions } from './options';

/** How long a replica that could not be reached is left alone. */
const REPLICA_REST = 5000;

/** When each replica may be tried again, by its pool, which all views of an engine share. */
const resting = new WeakMap<object, number>();
/** Counts `Session`s by their primary's pool, so that they spread over the replicas. */
const turns = new WeakMap<object, number>();

function listOf<T>(name: string, list: readonly T[]): readonly T[] {
  if (Array.isArray(list)) return list;
  throw invalidOption(`${name} must be a list, but got ${describeValue(list)}.`);
}

function boundTables(binds: readonly EngineBinding[], place: (engine: Engine) => Runtime): Map<TableSource, Runtime> {
  const tables = new Map<TableSource, Runtime>();
  const links = new Map<TableSource, Runtime>();
  for (const bind of listOf('binds', binds)) {
    checkOptions('A bind', bind, ['engine', 'entities']);
    const runtime = place(bind.engine);
    for (const source of listOf('The entities of a bind', bind.entities)) {
      const mapper = source instanceof Table ? undefined : mapperOf(source).configure();
      const table = mapper?.table ?? (source as Table);
      if ((tables.get(table) ?? runtime) !== runtime) throw invalidOption(`${table.label} is bound to two engines.`);
      tables.set(table, runtime);
      // A hierarchy goes whole, with its real tables.
      for (const member of mapper ? [mapper.root, ...mapper.root.descendants] : []) {
        for (const own of [member.table, ...member.parts.map((part) => part.table)]) tables.set(own, runtime);
      }
      for (const { link } of mapper?.relations ?? []) if (link?.kind === 'through') links.set(link.table, runtime);
    }
  }
  return new Map([...links, ...tables]);
}

export class Routes {
  readonly main: Runtime;
  /** Set when the `Session` is bound to a connection. */
  readonly outer: ConnectionExecutor | undefined;
  private readonly tables: ReadonlyMap<TableSource, Runtime> | undefined;
  /** The first that is not resting is used, so that one `Session` does not go back and forth in time. */
  private replicas: readonly Runtime[] | undefined;
  private replicaAnswered = false;

  constructor(source: Engine | Connection, options: SessionOptions) {
    const { schema, replicas, binds, twoPhase } = options;
    const view = (runtime: Runtime): Runtime =>
      withFilters(schema === undefined ? runtime : runtime.withSchema(schema), options);
    this.outer = source instanceof Connection ? source[EXECUTOR] : undefined;
    const own = this.outer?.runtime ?? runtimeOf(source as Engine);
    const main = view(own);
    this.main = main;
    if (this.outer && (replicas || binds || twoPhase))
      throw invalidOption(
        'A Session on a Connection has that one database, so it takes no replicas, binds or twoPhase.',
      );
    if (binds !== undefined) {
      const places = new Map([[own, main]]);
      this.tables = boundTables(binds, (engine) => {
        const runtime = runtimeOf(engine);
        const place = places.get(runtime) ?? view(runtime);
        places.set(runtime, place);
        return place;
      });
    }
    if (replicas === undefined || listOf('replicas', replicas).length === 0) return;
    const all = replicas.map((replica) => runtimeOf(replica).withSchemaOf(main));
    // Statements are compiled once, for the primary.
    if (all.some(({ dialect }) => dialect.codecs !== main.dialect.codecs && dialect.name !== main.dialect.name))
      throw invalidOption('A replica must be the same kind of database as its primary.');
    const turn = turns.get(main.pool) ?? 0;
    turns.set(main.pool, turn + 1);
    this.replicas = all.map((_, index) => all[(turn + index) % all.length]);
  }

  /** Whether there is more than one database to write to. */
  get hasBinds(): boolean {
    return this.tables !== undefined;
  }

  forTable(table: TableSource): Runtime {
    return this.tables?.get(table) ?? this.main;
  }

  forNode(node: StatementNode): Runtime {
    if (!this.tables) return this.main;
    const [first, ...others] = tablesOf(node).filter(({ temporary }) => !temporary);
    const runtime = this.forTable(first);
    const stray = others.find((table) => this.forTable(table) !== runtime);
    if (!stray) return runtime;
    throw invalidStatement(
      `The tables "${first.name}" and "${stray.name}" are bound to different engines, so one statement cannot use both. ` +
        "Load relations between them with the 'selectin' strategy.",
    );
  }

  forStatement(statement: Executable): Runtime {
    if (!this.tables) return this.main;
    return statement instanceof InsertStatement
      ? this.forTable(statement.spec.table)
      : this.forNode(statementNode(statement));
  }

  /** Sends everything to the primary from now on, so that the `Session` reads its own writes. */
  leaveReplicas(): void {
    this.replicas = undefined;
  }

  /** Whether a replica, which may lag, has been read from since this was last asked. */
  takeReplicaReads(): boolean {
    const { replicaAnswered } = this;
    this.replicaAnswered = false;
    return replicaAnswered;
  }

  /** Runs a read on a replica of `primary` if there is one, and otherwise on `primary`. */
  read<T>(primary: Runtime, read: (source: Runtime) => Promise<T>): Promise<T> {
    return this.replicas && primary === this.main ? this.tryReplicas(this.replicas, read) : read(primary);
  }

  /** Reading is safe to repeat, so a replica that is down, or that cancels a query to catch up, is passed over. */
  private async tryReplicas<T>(replicas: readonly Runtime[], read: (source: Runtime) => Promise<T>): Promise<T> {
    for (const replica of replicas) {
      if ((resting.get(replica.pool) ?? 0) > performance.now()) continue;
      try {
        this.replicaAnswered = true;
        return await read(replica);
      } catch (error) {
        if (error instanceof ConnectionError) resting.set(replica.pool, performance.now() + REPLICA_REST);
        else if (!(error instanceof SerializationFailure)) throw error;
      }
    }
    return read(this.main);
  }
}
