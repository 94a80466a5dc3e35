/** insertmanyvalues: any number of rows in few statements, with each generated value tied to the row it belongs to. */
import {
  conflictNode,
  Expression,
  extended,
  maySkip,
  rowNodes,
  valueDecoder,
  walk,
  type Cells,
  type ConflictSpec,
  type InsertNode,
  type Params,
  type Prepared,
  type Selection,
  type Table,
  type TableColumn,
} from '@athanor/compiler';
import type { PooledConnection } from '../pool/pooled-connection';
import { bindQuery, requestOf } from '../pool/request';
import type { DriverResult } from '../driver/dialect';
import type { BatchInfo } from '../observe/events';
import { decodeResult } from '../results/row-decoding';
import { columnSelections, fetchRows, withKey } from './fetch-rows';
import { groupRows, type InsertGroup } from './insert-groups';
import { chooseStrategy, type InsertStrategy } from './insert-strategy';
import { looseIdentity, matchByOrder, matchByValue, unmatchedRows } from './matching';
import { pageEnds } from './pages';
import { countingSkips, readMarks, withCount, withMarks } from './upsert-tally';

export interface InsertRequest {
  readonly table: Table;
  /** Already checked. */
  readonly rows: readonly Cells[];
  /** What to read back: selections, or `computed` to have every cell that the database decided written into `rows`. */
  readonly readBack?: readonly Selection[] | 'computed';
  readonly onConflict?: ConflictSpec;
  readonly or?: InsertNode['or'];
  /** Whether the row count of an upsert must be true, even if that takes more work. */
  readonly counts?: boolean;
  readonly params?: Params;
  readonly pageSize?: number;
  /** Told the number of rows in each statement that was sent. */
  readonly onPage?: (rows: number) => void;
}

export interface InsertResult {
  readonly rowCount: number;
  /** For each input row, the selections that were read back; undefined for a row that an upsert skipped. */
  readonly returned: (unknown[] | undefined)[];
}

/** Rows that are spelled out one by one make a new shape each time. Only small ones are worth caching. */
const CACHED_IRREGULAR_ROWS = 4;

export async function insertRows(connection: PooledConnection, request: InsertRequest): Promise<InsertResult> {
  const { table, rows, onConflict } = request;
  const returned: InsertResult['returned'] = [];
  if (rows.length === 0) return { rowCount: 0, returned };
  const { capabilities } = connection.host.dialect;
  const writers: GroupWriter[] = [];
  for (const group of groupRows(table, rows, capabilities, onConflict !== undefined || request.or !== undefined)) {
    writers.push(await GroupWriter.plan(connection, request, group));
  }
  const of = writers.reduce((total, writer) => total + writer.ends.length, 0);
  const write = async (): Promise<InsertResult> => {
    let [number, rowCount] = [0, 0];
    for (const writer of writers) {
      let start = 0;
      for (const end of writer.ends) {
        const batch = rows.length > 1 ? { number: ++number, of, rows: end - start } : undefined;
        rowCount += await writer.writePage(start, end, batch, returned);
        request.onPage?.(end - start);
        start = end;
      }
    }
    return { rowCount, returned };
  };
  const isOneStatement = of === 1 && request.readBack === undefined;
  return isOneStatement || (rows.length === 1 && !writers[0].strategy.fetches) ? write() : connection.atomically(write);
}

function parametersIn(node: object): number {
  let count = 0;
  walk(node, ({ kind }) => void (count += Number(kind === 'bind' || kind === 'param')));
  return count;
}

/** Some databases refuse an upsert that meets one row twice, and its answers could not be told apart. */
function collisionKeys(
  { table, onConflict }: InsertRequest,
  group: InsertGroup,
  strategy: InsertStrategy,
): (row: readonly unknown[]) => unknown[] {
  const candidates = onConflict?.target.length ? [onConflict.target] : [table.primaryKey, ...table.uniques];
  const identities = [...new Set([...candidates, strategy.key])]
    .filter((key) => key.length > 0 && key.every((column) => !group.computed.includes(column)))
    .map((key) =>
      looseIdentity(
        key.map(({ type }) => type),
        key.map(({ index }) => index),
      ),
    );
  return (row) =>
    identities.map((identify, index) => {
      const identity = identify(row);
      return identity === undefined || identities.length === 1 ? identity : `${index}:${String(identity)}`;
    });
}

/** Writes the pages of one group. */
class GroupWriter {
  /** Where each page ends. */
  readonly ends: readonly number[];
  private readonly node: InsertNode;
  /** Where the strategy's key lies in a row of RETURNING. */
  private readonly keyPositions: readonly number[];
  private batchTemplate: Prepared | undefined;

  static async plan(connection: PooledConnection, request: InsertRequest, group: InsertGroup): Promise<GroupWriter> {
    const { table, readBack = [], onConflict } = request;
    const wanted = readBack === 'computed' ? columnSelections(group.computed) : readBack;
    const pageSize =
      connection.host.batching && group.columns.length > 0 ? (request.pageSize ?? connection.host.pageSize) : 1;
    const strategy = await chooseStrategy(connection, {
      table,
      group,
      wanted,
      onConflict,
      skips: maySkip(request),
      counts: request.counts === true,
      singly: pageSize === 1,
    });
    if (strategy.drawn) {
      const [key] = strategy.key;
      group.rows.forEach((row, index) => (row[key.index] = strategy.drawn![index]));
      const [keyed] = groupRows(table, group.rows, connection.host.dialect.capabilities, true);
      group = { ...keyed, positions: group.positions, computed: group.computed };
    }
    const singly = strategy.singly || (group.irregular && connection.host.dialect.capabilities.executeMany);
    return new GroupWriter(connection, request, group, wanted, strategy, singly ? 1 : pageSize);
  }

  private constructor(
    private readonly connection: PooledConnection,
    private readonly request: InsertRequest,
    private readonly group: InsertGroup,
    private readonly wanted: readonly Selection[],
    readonly strategy: InsertStrategy,
    maxRows: number,
  ) {
    const { table, onConflict } = request;
    const { selections, positions } = withKey(strategy.returns === 'everything' ? wanted : [], strategy.key);
    this.keyPositions = positions;
    const node: InsertNode = {
      or: request.or,
      kind: 'insert',
      table,
      columns: group.columns,
      shared: group.shared,
      ordered: (strategy.ordered && !group.blank) || undefined,
      drawnKeys: strategy.drawn && true,
      onConflict: onConflict && conflictNode(table, onConflict),
      returning: strategy.returns === 'nothing' ? undefined : selections,
    };
    const { upsertTally } = connection.host.dialect.syntax;
    this.node = strategy.tally ? (strategy.tally === 'returned' ? withMarks : withCount)(node, upsertTally!) : node;
    const many = maxRows > 1 && group.rows.length > 1;
    const perRow = many && !group.irregular ? this.template(2).compiled.binder.parametersPerRow : 0;
    this.ends = pageEnds(group.rows, {
      table,
      dialect: connection.host.dialect,
      types: table.columns.map(({ type }) => type),
      maxRows,
      parameters: many && group.irregular ? (row) => this.spelledParameters(row) : () => perRow,
      otherParameters: many ? parametersIn(this.node) : 0,
      distinct:
        (onConflict || request.or) && many && !upsertTally ? collisionKeys(request, group, strategy) : undefined,
    });
  }

  /** Gives the number of rows written. */
  async writePage(
    start: number,
    end: number,
    batch: BatchInfo | undefined,
    returned: InsertResult['returned'],
  ): Promise<number> {
    const { connection, request, group, strategy } = this;
    const { table, params, onConflict } = request;
    const rows = end - start === group.rows.length ? group.rows : group.rows.slice(start, end);
    const query = bindQuery(group.irregular ? this.spellOut(rows) : this.template(rows.length), params, rows);
    const { compiled } = query;
    const send = (): Promise<DriverResult> => connection.send(requestOf(query, batch));
    const [result, skipped] = strategy.tally === 'counted' ? await countingSkips(connection, send) : [await send(), 0];
    // Where there is a tally, the database's own count has each updated row twice, and each skipped one too.
    let rowCount = onConflict && connection.host.dialect.syntax.upsertTally ? rows.length - skipped : result.rowCount;
    if (this.wanted.length === 0 && strategy.tally !== 'returned') return rowCount;
    const answered = strategy.returns === 'nothing' ? rowCount : result.rows.length;
    if (answered !== rows.length && (strategy.tally === 'returned' || !(onConflict || request.or))) {
      throw unmatchedRows(table, `${rows.length} were sent, and the database reported ${answered}`);
    }
    let answers: InsertResult['returned'];
    if (strategy.tally === 'returned') {
      answers = readMarks(decodeResult(compiled, result).rows);
      rowCount = answers.filter(Boolean).length;
    } else if (strategy.returns !== 'nothing') answers = this.match(rows, decodeResult(compiled, result).rows);
    else if (strategy.step !== undefined) answers = this.countKeys(rows, result.insertId, strategy.step);
    else answers = rows.map((row) => (rowCount > 0 ? strategy.key.map(({ index }) => row[index]) : undefined));
    if (strategy.fetches) answers = await this.fetch(answers);
    if (request.readBack === 'computed') fillComputed(rows, answers, group.computed);
    else answers.forEach((answer, index) => (returned[group.positions?.[start + index] ?? start + index] = answer));
    return rowCount;
  }

  private template(rowCount: number): Prepared {
    const { cache } = this.connection.host;
    if (rowCount === 1) return cache.prepare(extended(this.node, { single: true, ordered: undefined }));
    return (this.batchTemplate ??= cache.prepare(this.node));
  }

  private spellOut(rows: readonly Cells[]): Prepared {
    const { cache } = this.connection.host;
    const ordered = rows.length > 1 ? this.node.ordered : undefined;
    const node = { ...this.node, ordered, rows: rowNodes(this.group.columns, rows) };
    return rows.length <= CACHED_IRREGULAR_ROWS ? cache.prepare(node) : cache.prepareOnce(node);
  }

  private spelledParameters(row: readonly unknown[]): number {
    let count = 0;
    for (const { index, defaultExpression } of this.group.columns) {
      const cell = row[index];
      const node = cell instanceof Expression ? cell.node : cell === undefined && defaultExpression;
      count += node ? parametersIn(node) : 1;
    }
    return count;
  }

  private match(rows: readonly Cells[], answers: unknown[][]): InsertResult['returned'] {
    if (rows.length === 1) return [answers[0]];
    if (this.strategy.tied) return answers;
    if (this.strategy.ordered) return matchByOrder(answers, this.keyPositions[0]);
    return matchByValue(this.request.table, rows, answers, this.strategy.key, this.keyPositions);
  }

  private countKeys(rows: readonly Cells[], insertId: number | bigint | string | undefined, step: number): unknown[][] {
    const [{ type, label }] = this.strategy.key;
    if (!insertId) throw unmatchedRows(this.request.table, 'the database reported no generated key');
    const decode = valueDecoder(this.connection.host.dialect, type, label)!;
    const first = BigInt(insertId);
    return rows.map((_, index) => [decode(first + BigInt(index * step))]);
  }

  /** Exchanges answers that hold only the key for the wanted selections. */
  private async fetch(keys: InsertResult['returned']): Promise<InsertResult['returned']> {
    const { table, params } = this.request;
    const { key } = this.strategy;
    const rows = keys
      .filter((values) => values !== undefined)
      .map((values) => {
        const row: Cells = [];
        key.forEach(({ index }, position) => (row[index] = values[position]));
        return row;
      });
    if (rows.length === 0) return keys;
    const fetched = await fetchRows(this.connection, { table, key, rows, selections: this.wanted, params });
    if (fetched.includes(undefined)) throw unmatchedRows(table, 'not all of them were found under the expected keys');
    let next = 0;
    return keys.map((values) => values && fetched[next++]);
  }
}

function fillComputed(
  rows: readonly Cells[],
  answers: InsertResult['returned'],
  computed: readonly TableColumn[],
): void {
  computed.forEach(({ index }, position) => {
    for (let at = 0; at < rows.length; at++) {
      const cell = rows[at][index];
      if (cell === undefined || cell instanceof Expression) rows[at][index] = answers[at]![position];
    }
  });
}
