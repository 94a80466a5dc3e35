/** What stands in FROM and WITH. An alias takes no AS, and a recursive CTE no RECURSIVE but a list of its columns. */
import {
  bareCompound,
  ctesOf,
  invalidStatement,
  standardRenderers,
  writeBoundRows,
  type CallSource,
  type CompoundSource,
  type CteSource,
  type Renderers,
  type SelectNode,
  type Source,
  type Writer,
} from '@athanor/compiler';
import { asCondition } from './conditions';
import { asLob, firstArms, lobAt, mergesRows } from './lobs';
import { asSubquery, isBare, withScalarSelections, withSelections, writeSelect } from './select';

function writeCompound({ operator, arms }: CompoundSource, out: Writer): void {
  if (operator === 'INTERSECT ALL' || operator === 'EXCEPT ALL') out.unsupported(operator);
  const agreeing = (arm: SelectNode): SelectNode => {
    if (operator !== 'UNION ALL') return withScalarSelections(arm, out);
    const lobIn = (position: number): ReturnType<typeof lobAt> =>
      arms.map((one) => lobAt(one, position, out)).find(Boolean);
    return withSelections(arm, (value, position) => {
      if (lobIn(position) && mergesRows(arm))
        out.unsupported('UNION ALL of a LOB with a query that is distinct or grouped', 'Use union().');
      return asLob(value, lobIn(position), out);
    });
  };
  const write = (given: SelectNode): void => {
    const arm = asSubquery(agreeing(given));
    if (arm.limit || arm.offset || bareCompound(arm)) out.text('SELECT * FROM (').node(arm).text(')');
    else out.node(arm);
  };
  out.each(arms, write, operator === 'EXCEPT' ? ' MINUS ' : ` ${operator} `);
}

function queryOf({ query }: CteSource, out: Writer): SelectNode {
  if (query.kind === 'select') return query;
  return out.unsupported(
    `${query.kind.toUpperCase()} in a CTE`,
    'Run it as a statement of its own, in the same transaction.',
  );
}

function writeCte(cte: CteSource, out: Writer): void {
  const [query, { self }] = [queryOf(cte, out), cte];
  out.sourceName(cte);
  if (self) {
    const { operator, arms } = query.from[0] as CompoundSource;
    if (operator !== 'UNION ALL')
      out.unsupported('a distinct recursive CTE', 'End the walk by a condition, such as a depth.');
    firstArms.set(self, arms[0]);
    out.text(' ').columnNames(arms[0].selections.map(({ name }) => ({ name: name! })));
  }
  out.text(' AS (').node(query).text(')');
}

/** Declares the CTEs that a query uses, each after those that it uses itself, unless a query around it has. */
function writeWith(root: object, out: Writer, write: () => void): void {
  if (out.ctes) return write();
  const ctes = ctesOf(root);
  // One that writes is refused even if nothing refers to it.
  for (const cte of ctes) queryOf(cte, out);
  // Inside another statement, each is written where it is used, unless one must have a name in order to recur.
  if (out.template.length > 0 && ![...ctes].some(({ self }) => self)) ctes.clear();
  const names = [...ctes].flatMap((cte) => (cte.self ?? cte).name ?? []);
  if (new Set(names).size < names.length)
    throw invalidStatement('Two CTEs have the same name. Rename one, or leave the names out.');
  out.ctes = ctes;
  if (ctes.size > 0)
    out
      .text('WITH ')
      .each([...ctes], (cte) => writeCte(cte, out))
      .text(' ');
  write();
  out.ctes = undefined;
}

function writeCall({ call, columnList }: CallSource, out: Writer): void {
  if (columnList) out.unsupported('a list of columns after the alias of a table function');
  if (call.kind === 'function' && !/^(?:json_table|xmltable|table)$/i.test(call.name))
    out.text('TABLE(').node(call).text(')');
  else out.node(call);
}

/** Writes a source without its alias. */
function writeRows(source: Source, out: Writer): void {
  if (source.kind === 'alias') return writeRows(source.table, out);
  if (source.kind === 'call') return writeCall(source, out);
  if (source.kind === 'cteSelf' || (source.kind === 'cte' && out.ctes?.has(source))) return void out.sourceName(source);
  if (source.kind === 'table' || source.kind === 'incoming')
    return standardRenderers.source({ kind: 'source', source }, out);
  out.text(source.kind === 'derived' && source.lateral ? 'LATERAL (' : '(');
  if (source.kind === 'derived') out.node(source.query);
  else if (source.kind === 'compound') writeCompound(source, out);
  else if (source.kind === 'cte' && !source.self) out.node(queryOf(source, out));
  else if (source.kind === 'cte') writeWith(source, out, () => out.text('SELECT * FROM ').sourceName(source));
  else writeBoundRows(source, out);
  out.text(')');
}

export const sourceRenderers: Partial<Renderers> = {
  select(node, out) {
    const isResult = out.template.length === 0;
    writeWith(node, out, () =>
      isBare(node, isResult, out) ? writeCompound(bareCompound(node)!, out.text('')) : writeSelect(node, isResult, out),
    );
  },

  source({ source }, out) {
    const isNamed = source.kind === 'table' || source.kind === 'cteSelf' || out.ctes?.has(source);
    writeRows(source, out);
    if (!isNamed) out.text(' ').sourceName(source);
  },

  join(node, out) {
    const on = node.on ?? (node.type === 'cross' ? undefined : { kind: 'junction', operator: 'AND', terms: [] });
    standardRenderers.join({ ...node, on: asCondition(on) }, out);
  },
};
