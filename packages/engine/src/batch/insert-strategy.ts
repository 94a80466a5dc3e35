/** Decides how the generated values of a group of rows will be learnt, and tied to the right rows. */
import {
  BY_SERVER,
  selectedExpressions,
  statementNode,
  UnsupportedError,
  valueDecoder,
  type ConflictSpec,
  type Selection,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import type { InsertGroup } from './insert-groups';

export interface InsertStrategy {
  /** Whether each row needs a statement of its own. */
  readonly singly: boolean;
  /** What RETURNING is asked for; the key alone when the rest is fetched afterwards. */
  readonly returns: 'nothing' | 'key' | 'everything';
  /** The columns that identify a row: given by it, or generated and then learnt. */
  readonly key: readonly TableColumn[];
  /** Whether answers are matched by sorting on the generated key. Otherwise they are matched by the value of `key`. */
  readonly ordered?: boolean;
  /** Whether the driver itself gives the answers in the order of the rows, as `executeMany` does. */
  readonly tied?: boolean;
  /** Generated keys are the driver's `insertId` plus multiples of this. */
  readonly step?: number;
  /** Keys drawn before the insert, one for each row. */
  readonly drawn?: readonly unknown[];
  /** Whether a SELECT by `key` follows each statement. */
  readonly fetches?: boolean;
  /** For an upsert: whether the dialect's tally is read through RETURNING, or by statements around each insert. */
  readonly tally?: 'returned' | 'counted';
}

const PLAIN: InsertStrategy = { singly: false, returns: 'nothing', key: [] };

export interface StrategyRequest {
  readonly table: Table;
  readonly group: InsertGroup;
  readonly wanted: readonly Selection[];
  readonly onConflict: ConflictSpec | undefined;
  /** Whether the insert may leave rows out, and whether those must be told from the others. */
  readonly skips: boolean;
  readonly counts: boolean;
  /** Whether the caller's page size already gives each row its own statement. */
  readonly singly: boolean;
}

/** A unique key for which every row gives a plain value. */
function sentinelOf({ table, group, onConflict }: StrategyRequest): readonly TableColumn[] | undefined {
  const isGiven = (column: TableColumn): boolean =>
    !group.computed.includes(column) && !(column.nullable && group.rows.some((row) => row[column.index] === null));
  const { target = [], update = [], set = [] } = onConflict ?? {};
  if (set.some(({ column }) => target.includes(column as TableColumn))) return undefined;
  // A row that is only ever inserted or skipped comes back with all the values that it was sent with.
  const updates = update.length + set.length > 0;
  const candidates = updates ? [target] : [target, table.primaryKey, ...table.uniques];
  return candidates.find((key) => key.length > 0 && key.every(isGiven));
}

function generatedKeyOf({ table, group, onConflict, skips }: StrategyRequest): TableColumn | undefined {
  const [key] = table.primaryKey;
  return key?.generated && group.rows[0][key.index] === undefined && !onConflict && !skips ? key : undefined;
}

export async function chooseStrategy(connection: PooledConnection, request: StrategyRequest): Promise<InsertStrategy> {
  const { table, group, wanted, onConflict } = request;
  const { capabilities: can, syntax } = connection.host.dialect;
  const canReturn =
    can.insertReturning && table.options.returning !== false && !(onConflict && can.upsertReturning === false);
  if (onConflict && syntax.upsertTally && (wanted.length > 0 || (request.counts && request.skips))) {
    if (canReturn) return { singly: false, returns: 'everything', key: [], tally: 'returned' };
    const strategy = wanted.length > 0 ? await withoutReturning(connection, request) : PLAIN;
    return request.skips ? { ...strategy, tally: 'counted' } : strategy;
  }
  if (wanted.length === 0) return PLAIN;
  if (!canReturn) return withoutReturning(connection, request);
  const selected = selectedExpressions(wanted);
  const fetches =
    !can.returningSeesTriggers &&
    table.primaryKey.length > 0 &&
    table.columns.some(({ options, node }) => options.serverDefault === BY_SERVER && selected.includes(node));
  const returns = fetches ? 'key' : 'everything';
  const alone = { singly: true, returns, fetches, key: fetches ? table.primaryKey : [] } as const;
  if (request.singly || group.rows.length === 1) return alone;
  if (can.executeMany) return { ...alone, singly: false, tied: true };
  const generated = generatedKeyOf(request);
  // Blank rows are all alike, so any order of theirs is right.
  if (generated && (group.blank || (await connection.keyBehaviour(generated, group.rows.length, false)).ascending)) {
    return { singly: false, returns, fetches, key: [generated], ordered: true };
  }
  const sentinel = sentinelOf(request);
  return sentinel ? { singly: false, returns, fetches, key: sentinel } : alone;
}

async function withoutReturning(connection: PooledConnection, request: StrategyRequest): Promise<InsertStrategy> {
  const { table, group, wanted } = request;
  const { dialect } = connection.host;
  const generated = generatedKeyOf(request);
  if (!generated) {
    const key = sentinelOf(request);
    if (key) return { singly: request.skips, returns: 'nothing', key, fetches: true };
    throw new UnsupportedError(
      dialect.name,
      `reading back rows of ${table.label} without RETURNING, when only the database knows their key`,
      'Give the key a client-side default, or give each row a unique value.',
    );
  }
  const fetches = selectedExpressions(wanted).some((node) => node !== generated.node) || wanted.length > 1;
  const base = { singly: false, returns: 'nothing', key: [generated], fetches } as const;
  const method = dialect.capabilities.keysWithoutReturning;
  if (method === 'drawn') {
    const lookUp = dialect.keySequence?.(generated);
    const sequence = lookUp && ((await connection.run(statementNode(lookUp))).rows[0]?.[0] as string | undefined);
    const { rows } = await connection.run(statementNode(dialect.drawKeys!(generated, group.rows.length, sequence)));
    const decode = valueDecoder(dialect, generated.type, generated.label)!;
    if (rows.every(([key]) => key !== null)) return { ...base, drawn: rows.map(([key]) => decode(key)) };
    throw new UnsupportedError(dialect.name, `keys without RETURNING for ${generated.label}, which owns no sequence`);
  }
  if (method === 'range' && group.rows.length > 1 && !request.singly) {
    const { step, confirm } = await connection.keyBehaviour(generated, group.rows.length, true);
    if (step !== undefined) return { ...base, step, fetches: fetches || confirm };
  }
  return { ...base, singly: true, step: 0 };
}
