/** An update or delete that is run for each of an array of parameter sets, in few statements where that gives the same. */
import {
  columnOn,
  conjuncts,
  describeValue,
  invalidStatement,
  isReadOnly,
  junction,
  namedValue,
  rewrite,
  undefinedInFilter,
  valueChecker,
  walk,
  type DeleteNode,
  type ExpressionNode,
  type ParamNode,
  type Params,
  type Table,
  type TableColumn,
  type UpdateNode,
  type ValuesSource,
} from '@athanor/compiler';
import { bindQuery, type ExecutionHost } from '../pool/request';
import type { BulkCall, Work } from './bulk-call';
import { matchRows } from './change-rows';
import { changesOf, type Change } from './changes';
import { looseIdentity } from './matching';
import { paginate } from './pages';
import { layoutOf, runChange } from './returning';

type ChangeNode = UpdateNode | DeleteNode;
type Row = readonly unknown[];

export function paramsIn(tree: object | undefined): ParamNode[] {
  const found: ParamNode[] = [];
  if (tree) walk(tree, (part) => void (part.kind === 'param' && found.push(part)));
  return found;
}

/** A statement whose filter ties columns to parameters by equality, so that many sets of them can be joined at once. */
interface Joinable {
  readonly matched: readonly TableColumn[];
  /** One for each matched column, and then those of the assignments. A row has a cell for each. */
  readonly params: readonly ParamNode[];
  readonly otherTerms: readonly ExpressionNode[];
  /** Where in a row the values lie that the matched columns have afterwards. */
  readonly afterwards: readonly number[];
}

/** Undefined where one set of parameters could change what another finds in a way that cannot be foreseen. */
function joinable(node: ChangeNode): Joinable | undefined {
  const table = node.table as Table;
  const set = node.kind === 'update' ? node.set : [];
  let readsTables = node.from !== undefined;
  walk(node, ({ kind }) => void (readsTables ||= kind === 'select'));
  if (readsTables || paramsIn(node.returning).length > 0) return undefined;
  const [matched, params, otherTerms]: [TableColumn[], ParamNode[], ExpressionNode[]] = [[], [], []];
  for (const term of conjuncts(node.where)) {
    const { left, right } = term.kind === 'comparison' && term.operator === '=' ? term : { left: term, right: term };
    if (left.kind === 'column' && left.source === table && right.kind === 'param' && right.type === left.type) {
      matched.push(table.column(left.key));
      params.push(right);
    } else if (paramsIn(term).length > 0) return undefined;
    else otherTerms.push(term);
  }
  params.push(...paramsIn(set));
  let hasList = false;
  walk(set, (part) => void (hasList ||= part.kind === 'inList' && part.list.kind === 'param'));
  const afterwards = matched.map((column, index) => {
    const value = set.find((assignment) => assignment.column === column)?.value;
    return value ? params.indexOf(value as ParamNode) : index;
  });
  const isForeseen =
    !afterwards.includes(-1) && !matched.some((column) => isReadOnly(column) || column.options.serverOnUpdate);
  return matched.length > 0 && isForeseen && !hasList && params.every(({ type }) => type)
    ? { matched, params, otherTerms, afterwards }
    : undefined;
}

function joinedNode(node: ChangeNode, { matched, params, otherTerms }: Joinable, rows: readonly Row[]): ChangeNode {
  if (node.kind === 'delete' || params.length === matched.length) {
    return { ...node, where: junction('AND', [matchRows(matched, rows), ...otherTerms]) };
  }
  const columns = params.map(({ type, label }, index) => ({ name: `p${index}`, key: `p${index}`, label, type: type! }));
  const source: ValuesSource = {
    kind: 'values',
    name: 'athanor_row',
    columns: columns.map(({ name, key, type }, index) => {
      const met = matched[index] ?? node.set.find(({ value }) => value === params[index])?.column;
      return { name, key, type, meets: met && columnOn(node.table, met) };
    }),
    rows: { kind: 'bind', value: rows, use: 'compare', label: 'The rows' },
  };
  const joined = rewrite(node, (part) =>
    part.kind === 'param' ? columnOn(source, columns[params.indexOf(part)]) : undefined,
  );
  return { ...joined, from: [source] };
}

/** One statement, and the number of parameter sets that it stands for. */
interface Step {
  readonly node: ChangeNode;
  readonly params?: Params;
  readonly size: number;
}

function joinedSteps(
  host: ExecutionHost,
  node: ChangeNode,
  plan: Joinable,
  sets: readonly Params[],
  call: BulkCall,
): Step[] {
  const { matched, params, afterwards } = plan;
  const checks = params.map(({ type, use, label }) => valueChecker(host.dialect, type!, use, label));
  const types = matched.map(({ type }) => type);
  const [before, after] = [
    looseIdentity(
      types,
      matched.map((_, index) => index),
    ),
    looseIdentity(types, afterwards),
  ];
  const steps: Step[] = [];
  let run: Row[] = [];
  const endRun = (): void => {
    const pages = paginate(run, {
      table: node.table as Table,
      dialect: host.dialect,
      types: params.map(({ type }) => type!),
      maxRows: call.pageSize ?? host.pageSize,
      parameters: () => 0,
      otherParameters: 0,
      // Two sets that may meet the same row must not share a statement.
      distinct: (row) => [before(row), after(row)],
    });
    for (const page of pages) steps.push({ node: joinedNode(node, plan, page), size: page.length });
    run = [];
  };
  for (const set of sets) {
    const row = params.map(({ name, label }, index) => {
      const value = namedValue(name, set);
      if (value === undefined) throw undefinedInFilter(label);
      if (value !== null) checks[index](value);
      return value;
    });
    // A comparison with null is IS NULL, which a join would not do.
    if (row.some((value, index) => value === null && params[index].use === 'compare')) {
      endRun();
      steps.push({ node, params: set, size: 1 });
    } else run.push(row);
  }
  endRun();
  return steps;
}

export function planByParams(host: ExecutionHost, node: ChangeNode, rows: readonly unknown[], call: BulkCall): Work {
  const sets = Array.from(rows, (row) => {
    if (typeof row === 'object' && row !== null && !Array.isArray(row)) return row as Params;
    throw invalidStatement(`Each set of parameters must be an object, but got ${describeValue(row)}.`);
  });
  const plan = sets.length > 1 ? joinable(node) : undefined;
  const steps: Step[] = plan
    ? joinedSteps(host, node, plan, sets, call)
    : sets.map((params) => ({ node, params, size: 1 }));
  if (!plan) {
    // Binding refuses a wrong value before anything is sent.
    const prepared = host.cache.prepare({ ...node, returning: undefined });
    for (const params of sets) bindQuery(prepared, params);
  }
  const changes = changesOf(node, undefined).map((change, index): Change => {
    const keys = (): Row[] | undefined => {
      const lists = sets.map((params) => changesOf(node, params)[index].keys?.());
      return lists.includes(undefined) ? undefined : (lists.flat() as Row[]);
    };
    return { ...change, keys, where: undefined };
  });
  return (connection) =>
    connection.atomically(async () => {
      const returned: unknown[][] = [];
      let [rowCount, layout] = [0, layoutOf(host, node.table as Table)];
      for (const [index, step] of steps.entries()) {
        const batch = { number: index + 1, of: steps.length, rows: step.size };
        const result = await runChange(connection, step.node, step.params, batch);
        for (const row of result.rows) returned.push(row);
        rowCount += result.rowCount;
        layout = result.layout;
        call.onPage?.(step.size);
      }
      return { rows: returned, rowCount, layout, changes };
    });
}
