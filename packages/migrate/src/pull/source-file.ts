/** Writes data and recipes as TypeScript, and keeps track of what a file must import. */
import { types } from 'node:util';
import { isPlainObject } from '@athanor/compiler';
import { Recipe } from '@athanor/engine';
import { COMMON_EXPORTS, MethodCall, presentEntries } from '../reflect/recipes';
import { stringLiteral } from '../text/typescript';

const WIDTH = 120;

/** Text that is TypeScript already. */
export class Code {
  constructor(readonly text: string) {}
}

/** Where the things that a file names come from. */
export interface Linker {
  readonly dialectModule: string;
  /** The variable and module of a shared recipe. */
  shared(recipe: Recipe): readonly [name: string, module: string];
}

export class SourceFile {
  private readonly imports = new Map<string, Set<string>>();

  constructor(
    /** The specifier by which the others import it. */
    readonly module: string,
    private readonly linker: Linker,
  ) {}

  /** Imports a name, and gives it. */
  use(name: string, module = 'athanor', typeOnly = false): string {
    if (module !== this.module)
      this.imports.set(module, (this.imports.get(module) ?? new Set()).add(typeOnly ? `type ${name}` : name));
    return name;
  }

  /** Data that begins `used` characters into a line. What does not fit on the line has one for each of its items. */
  write(data: unknown, indent = '', used = 0): string {
    if (data instanceof Code) return data.text;
    if (data instanceof MethodCall) return `${this.write(data.target, indent, used)}.${data.method}()`;
    if (data instanceof Recipe)
      return data.traits.shared === undefined ? this.recipe(data, indent, used) : this.use(...this.linker.shared(data));
    if (typeof data === 'string') return stringLiteral(data);
    if (typeof data === 'bigint') return `${data}n`;
    if (types.isDate(data)) return `new Date('${data.toISOString()}')`;
    if (types.isUint8Array(data)) return `Uint8Array.of(${data.join(', ')})`;
    if (!Array.isArray(data) && !isPlainObject(data)) return String(data);
    const keyText = (key: string): string =>
      key === '__proto__' ? "['__proto__']" : /^\p{ID_Start}\p{ID_Continue}*$/u.test(key) ? key : stringLiteral(key);
    const items: [string, unknown][] = Array.isArray(data)
      ? data.map((item) => ['', item])
      : presentEntries(data).map(([key, value]) => [`${keyText(key)}: `, value]);
    const [open, close, gap] = Array.isArray(data) ? ['[', ']', ''] : ['{', '}', items.length > 0 ? ' ' : ''];
    const inner = `${indent}  `;
    const texts = items.map(([label, value]) => label + this.write(value, inner, inner.length + label.length));
    const line = open + gap + texts.join(', ') + gap + close;
    return used + line.length < WIDTH && !line.includes('\n')
      ? line
      : `${open}\n${texts.map((text) => `${inner}${text},\n`).join('')}${indent}${close}`;
  }

  /** A call. Options with nothing in them are left out. */
  call(callee: string, args: readonly unknown[], indent = '', used = indent.length): string {
    const last = args.at(-1);
    const given = isPlainObject(last) && presentEntries(last).length === 0 ? args.slice(0, -1) : args;
    let text = `${callee}(`;
    for (const [at, argument] of given.entries()) {
      text += at > 0 ? ', ' : '';
      const lineStart = text.lastIndexOf('\n');
      text += this.write(argument, indent, lineStart < 0 ? used + text.length : text.length - lineStart);
    }
    return `${text})`;
  }

  recipe({ path, args, traits }: Recipe, indent = '', used = 0): string {
    const [root] = path.split('.');
    this.use(root, root in COMMON_EXPORTS ? 'athanor' : this.linker.dialectModule);
    const head = `${traits.lazy ? '() => ' : ''}${path}${path === 't.opaque' && traits.holds ? `<${traits.holds}>` : ''}`;
    return this.call(head, args, indent, used);
  }

  finish(body: string): string {
    const bare = (name: string): string => name.replace(/^type /, '').toLowerCase();
    const imports = [...this.imports]
      .sort(([a], [b]) => Number(a.startsWith('.')) - Number(b.startsWith('.')) || (a < b ? -1 : 1))
      .map(
        ([module, names]) =>
          `import { ${[...names].sort((a, b) => (bare(a) < bare(b) ? -1 : 1)).join(', ')} } from '${module}';\n`,
      );
    return `${imports.join('')}${imports.length > 0 ? '\n' : ''}${body}\n`;
  }
}
