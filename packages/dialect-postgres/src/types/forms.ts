/** How PostgreSQL's own operators become expressions. */
import {
  Construct,
  expressionNode,
  exprOf,
  invalidValue,
  labelOfNode,
  storageOf,
  typeOfNode,
  type ColumnType,
  type Expr,
  type ExpressionNode,
} from '@athanor/compiler';
import { codecs } from './codecs';

const FORM = new Construct<string>("PostgreSQL's own operators", {
  postgres({ args, options }, out) {
    options.split(/([$:]\d)/).forEach((piece, index) => {
      if (index % 2 === 0) out.text(piece);
      else if (piece[0] === '$') out.operand(args[Number(piece[1])]);
      else out.beside(args[Number(piece[1])]);
    });
  },
});

/**
 * `$0` in `text` is the first argument, with a cast if it is a value. `:0` leaves a value for the server to type, which
 * suits whatever the column beside it really is.
 */
export function form<T>(text: string, args: readonly ExpressionNode[], type: ColumnType | undefined): Expr<T> {
  return exprOf(FORM.node(args, type, text));
}

export interface Subject {
  readonly node: ExpressionNode;
  readonly type: ColumnType;
  /** The type as PostgreSQL stores it. */
  readonly stored: ColumnType;
  readonly label: string;
}

/** The first argument of an operator, which must be stored as one of `kinds`. */
export function subject(name: string, expression: unknown, kinds: readonly string[]): Subject {
  const node = expressionNode(expression, `pg.${name}()`);
  const type = typeOfNode(node);
  const label = labelOfNode(node);
  const stored = type && storageOf({ name: 'PostgreSQL', codecs }, type);
  if (type && stored && kinds.includes(stored.kind)) return { node, type, stored, label };
  const found = stored ? `is of type ${stored.kind}` : 'has no type, which typed() would give it';
  throw invalidValue(label, `${found}, and pg.${name}() needs ${kinds.join(' or ')}`);
}
