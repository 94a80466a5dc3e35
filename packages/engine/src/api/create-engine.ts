import { describeValue, invalidOption } from '@athanor/compiler';
import type { Dialect, DriverConnection } from '../driver/dialect';
import { formatQuery } from '../driver/format-query';
import { Connector } from '../pool/connector';
import { engineSettings, type EngineOptions } from '../pool/options';
import { Pool } from '../pool/pool';
import { PooledConnection } from '../pool/pooled-connection';
import { Runtime } from '../pool/runtime';
import { Connection, Engine, listenersOf, runtimeOf } from './engine';

async function runConnectListeners(engine: Engine, connectionId: number, opened: DriverConnection): Promise<void> {
  const runtime = runtimeOf(engine);
  const listeners = listenersOf(runtime).of('connect');
  if (listeners.length === 0) return;
  // The pool has not lent this connection, so closing it here tells the pool nothing.
  const pooled = new PooledConnection(opened, {}, runtime, { label: 'a listener of connect' });
  const connection = new Connection(engine, runtime, pooled);
  try {
    for (const listener of listeners) await listener({ connectionId, connection });
  } finally {
    await connection.close();
  }
}

/** Makes a pool and its `Runtime`, and has `make` wrap them in an engine. */
export function buildEngine<E extends Engine>(
  dialect: Dialect,
  options: EngineOptions,
  make: (runtime: Runtime) => E,
): E {
  const connector = new Connector(dialect, engineSettings(options));
  const engine = make(new Runtime(new Pool(connector)));
  connector.setUp = (id, connection) => runConnectListeners(engine, id, connection);
  const { echo } = options;
  if (echo) engine.on('query', (event) => (echo === true ? console.log : echo)(formatQuery(event)));
  return engine;
}

export function checkDialect(owner: string, dialect: Dialect): void {
  if (typeof dialect?.createDriver === 'function') return;
  const hint = typeof dialect === 'string' ? " For a URL, use dialectFromUrl() from 'athanor/url'." : '';
  throw invalidOption(`${owner} takes a dialect from its entry point, but got ${describeValue(dialect)}.${hint}`);
}

/** Makes an engine. It connects when it is first used. */
export function createEngine(dialect: Dialect, options: EngineOptions = {}): Engine {
  checkDialect('createEngine()', dialect);
  return buildEngine(dialect, options, (runtime) => new Engine(runtime));
}
