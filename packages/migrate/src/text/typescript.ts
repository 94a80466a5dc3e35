/** Text as the literals and comments of a TypeScript file. */
const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\' };
const UNSEEN = /[\\\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]/gu;

export function escaped(character: string): string {
  return ESCAPES[character] ?? `\\u{${character.codePointAt(0)!.toString(16)}}`;
}

export function stringLiteral(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  return quote + text.replace(UNSEEN, escaped).replaceAll(quote, `\\${quote}`) + quote;
}

/** Any text as a doc comment. An `@` could start a tag that the compiler acts on. */
export function docComment(text: string, indent = ''): string {
  const lines = text.split(/\r\n|[\n\r\u2028\u2029]/).map((line) =>
    line
      .replace(/[\p{Cc}\p{Cf}\p{Cs}]/gu, ' ')
      .replaceAll('*/', '*\\/')
      .replace(/(?<![\p{L}\d])@/gu, '\\@')
      .trimEnd(),
  );
  if (lines.length === 1) return `${indent}/** ${lines[0]} */\n`;
  return `${indent}/**\n${lines.map((line) => `${indent} * ${line}`.trimEnd()).join('\n')}\n${indent} */\n`;
}
