/** JSON paths by OPENJSON, which alone tells a string from a number, and gives values longer than 4,000 characters. */
import { textType, type CustomNode, type Writer } from '@athanor/compiler';
import { BINARY, writeLong } from './text';

interface PathOptions {
  readonly steps: readonly (string | number)[];
  readonly reading: keyof typeof READINGS;
}

/** OPENJSON's types are 0 for null, 1 a string, 2 a number, 3 a boolean, 4 an array and 5 an object. */
const READINGS = {
  json: `CASE [j].[type] WHEN 0 THEN N'null' WHEN 1 THEN N'"' + string_escape([j].[value], 'json') + N'"' ELSE [j].[value] END`,
  text: `CASE WHEN [j].[type] = 1 THEN [j].[value] END COLLATE ${BINARY}`,
  number: 'CAST(CASE WHEN [j].[type] = 2 THEN [j].[value] END AS float)',
  boolean: 'CAST(CASE WHEN [j].[type] = 3 THEN [j].[value] END AS bit)',
  length:
    'CASE WHEN [j].[type] = 4 THEN (SELECT count(*) FROM OPENJSON(CASE WHEN [j].[type] = 4 THEN [j].[value] END)) END',
  exists: 'CAST(count(*) AS bit)',
  isNull: 'CAST(count(CASE WHEN [j].[type] = 0 THEN 1 END) AS bit)',
};

export function isJsonPath({ construct }: CustomNode): boolean {
  return construct.name === 'JSON paths';
}

export function writeJsonPath({ args: [document], options }: CustomNode, out: Writer): void {
  const { steps, reading } = options as PathOptions;
  // The document is put in an array, since one that is a lone string or number is not JSON to the server.
  const all = [0, ...steps];
  const last = all.pop()!;
  const path = `$${all.map((step) => (typeof step === 'number' ? `[${step}]` : `.${JSON.stringify(step)}`)).join('')}`;
  const parent = (): Writer => writeLong(document, out.text("N'[' + ")).text(" + N']', ").literal(path, textType);
  out.text(`(SELECT ${READINGS[reading].replaceAll('[j]', '[athanor_json]')} FROM OPENJSON(`);
  // A comparison ignores spaces at the end.
  parent().text(") AS [athanor_json] WHERE [athanor_json].[key] + N'.' = ").literal(`${last}.`, textType);
  // A position in an array, and a property that is named by digits, have the same key.
  if (steps.length > 0 && /^\d+$/.test(String(last))) {
    out.text(' AND substring(json_query(');
    parent().text(`), 1, 1) = N'${typeof last === 'number' ? '[' : '{'}'`);
  }
  out.text(')');
}
