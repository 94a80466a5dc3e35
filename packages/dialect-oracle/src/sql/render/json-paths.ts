import { textType, type CustomNode, type Writer } from '@athanor/compiler';
import { MAX_VARCHAR_BYTES } from '../../types/limits';

type Step = string | number;
type PathNode = CustomNode & { readonly options: { readonly steps: readonly Step[]; readonly reading: string } };

const WRAPPED = 'JSON_QUERY(@ RETURNING CLOB WITH WRAPPER)';

/** For each reading: the sort of value that it needs, and its SQL, in which `@` stands for the document and the path. */
const READINGS: Readonly<Record<string, readonly [sort: string | undefined, form: string]>> = {
  json: [undefined, `SUBSTR(${WRAPPED}, 2, LENGTH(${WRAPPED}) - 2)`],
  text: ['string', `JSON_VALUE(@ RETURNING VARCHAR2(${MAX_VARCHAR_BYTES}) ERROR ON ERROR)`],
  number: ['number', 'TO_BINARY_DOUBLE(JSON_VALUE(@ RETURNING NUMBER ERROR ON ERROR))'],
  boolean: ['boolean', "CASE JSON_VALUE(@) WHEN 'true' THEN 1 ELSE 0 END"],
  length: ['array', 'JSON_VALUE(@ RETURNING NUMBER)'],
  exists: [undefined, '1'],
  isNull: ['null', '1'],
};

export function isJsonPath(node: CustomNode): node is PathNode {
  return node.construct.name === 'JSON paths';
}

function pathOf(steps: readonly Step[]): string {
  return `$${steps.map((step) => (typeof step === 'number' ? `[${step}]` : `.${JSON.stringify(step)}`)).join('')}`;
}

/** Oracle's paths look inside arrays and take a scalar for an array of one, so the sort of each step is tested first. */
export function writeJsonPath({ args: [document], options: { steps, reading }, type }: PathNode, out: Writer): void {
  const [sort, form] = READINGS[reading];
  const writePlace = (path: string): Writer => out.operand(document).text(', ').literal(path, textType);
  const tests = [
    ...steps.map((step) => (typeof step === 'number' ? "= 'array'" : "= 'object'")),
    sort ? `= '${sort}'` : 'IS NOT NULL',
  ];
  const isCondition = type?.kind === 'boolean';
  out.text(isCondition ? '(CASE WHEN ' : 'CASE WHEN ');
  const writeTest = (test: string, depth: number): void => {
    out.text('JSON_VALUE(');
    writePlace(`${pathOf(steps.slice(0, depth))}.type()`).text(`) ${test}`);
  };
  out.each(tests, writeTest, ' AND ').text(' THEN ');
  form.split('@').forEach((piece, index) => {
    if (index > 0) writePlace(pathOf(steps) + (reading === 'length' ? '.size()' : ''));
    out.text(piece);
  });
  out.text(`${form === '1' ? ' ELSE 0' : ''} END${isCondition ? ' = 1)' : ''}`);
}
