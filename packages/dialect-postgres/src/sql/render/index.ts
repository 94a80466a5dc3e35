import {
  callNode,
  decimalType,
  dropsPlaces,
  LIKE_ESCAPE,
  standardRenderers,
  storageOf,
  typeOfNode,
  writeCall,
  writeInsert,
  writePattern,
  writeSource,
  type FunctionNode,
  type Renderers,
  type Writer,
} from '@athanor/compiler';
import { batchUpdate, writeRows } from './writes';

/** Types with no `min` and `max` here, and how to write them as text that sorts alike, and back. */
const SORTED_AS_TEXT: Readonly<Record<string, readonly [readonly string[], string, string]>> = {
  uuid: [['CAST(', ' AS text) COLLATE "C"'], 'CAST(', ' AS uuid)'],
  bytes: [['encode(', `, 'hex') COLLATE "C"`], 'decode(', ", 'hex')"],
};

function call(node: FunctionNode, out: Writer): void {
  const { name, args, portable } = node;
  const kind = node.type ? storageOf(out.dialect, node.type).kind : '';
  const isExtreme = portable && (name === 'min' || name === 'max');
  if (isExtreme && kind === 'boolean') writeCall({ ...node, name: name === 'min' ? 'bool_and' : 'bool_or' }, out);
  else if (isExtreme && Object.hasOwn(SORTED_AS_TEXT, kind)) {
    const [text, before, after] = SORTED_AS_TEXT[kind];
    writeCall({ ...node, args: [{ kind: 'raw', text, nodes: args }] }, out.text(before));
    out.text(after);
  } else if (portable && name === 'round' && kind !== 'decimal') {
    // Only a numeric can be rounded to places.
    writeCall(
      { ...node, args: [{ kind: 'cast', operand: args[0], type: decimalType(undefined, undefined) }, args[1]] },
      out,
    );
  } else standardRenderers.function(node, out);
}

export const renderers: Renderers = {
  ...standardRenderers,
  function: call,

  // A function of one value names its column after its alias, and one of rows has its own names. This serves both.
  source({ source }, out) {
    if (source.kind !== 'call' || source.call.kind !== 'function' || source.columns.length > 1 || source.columnList)
      return writeSource(source, out);
    const [{ name }] = source.columns;
    out.text('LATERAL (SELECT ').identifier(name).text(' FROM ').node(source.call).text(' AS ').identifier(name);
    out.text(') AS ').sourceName(source);
  },

  // The schema keeps the name from meaning a lasting table.
  dropCreated: ({ table }, out) => out.text(`DROP TABLE IF EXISTS ${table.temporary ? 'pg_temp.' : ''}`).table(table),

  cast: (node, out) =>
    standardRenderers.cast(dropsPlaces(node) ? { ...node, operand: callNode('trunc', [node.operand]) } : node, out),

  like(node, out) {
    // A native enum is no text until it is cast.
    out.operand(node.operand).text(typeOfNode(node.operand)?.kind === 'enum' ? '::text' : '');
    writePattern(node, 'like', out.text(node.ignoreCase ? ' ILIKE ' : ' LIKE ')).text(LIKE_ESCAPE);
  },

  insert: (node, out) => writeInsert(node, out, writeRows),
  batchUpdate,
};
