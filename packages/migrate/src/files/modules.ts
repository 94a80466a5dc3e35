/** Loads a user's TypeScript. The libraries that do so are imported on first use, so a program that loads none pays nothing. */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import type TypeScript from 'typescript';
import { AthanorError } from '@athanor/compiler';
import { messageOf, MigrationError } from '../errors';
import { readText } from './read-text';

/** Loads files together, so that what several of them import is loaded once. Gives each one's exports. */
export type ModuleLoader = (paths: readonly string[]) => Promise<Record<string, unknown>[]>;

type CompilerOptions = Record<string, unknown>;

const EXTENSIONS = ['.js', '.mjs', '.cjs', '.ts', '.tsx', '.mts', '.cts'];
const DECORATOR_OPTIONS = ['experimentalDecorators', 'useDefineForClassFields'];

/** Only TypeScript's own compiler records the types that a bare `@Column()` needs. */
function withMetadata(source: string, fileName: string, options: CompilerOptions): string | undefined {
  let ts: typeof TypeScript;
  try {
    const installed = createRequire(fileName);
    ts = installed('typescript') as typeof TypeScript;
    // A program usually imports this in its main file, which is not loaded here.
    installed('reflect-metadata');
  } catch {
    return undefined;
  }
  if (typeof ts.transpileModule !== 'function') return undefined;
  const compilerOptions = {
    ...options,
    emitDecoratorMetadata: true,
    strict: true,
    module: ts.ModuleKind.ESNext,
    target: ts.ScriptTarget.ES2022,
  };
  const { outputText, diagnostics } = ts.transpileModule(source, {
    fileName: fileName.replace(/\.[cm]ts$/, '.ts'),
    compilerOptions,
    reportDiagnostics: true,
  });
  // The other compiler reports what is wrong, with its place.
  return diagnostics?.length ? undefined : outputText;
}

/** `provided` gives the exports of some specifiers, in the place of whatever is installed under them. */
export function moduleLoader(provided: Record<string, unknown> = {}): ModuleLoader {
  return async (paths) => {
    if (paths.length === 0) return [];
    const [{ createJiti }, { transformSync }, { getTsconfig }] = await Promise.all([
      import('jiti'),
      import('esbuild'),
      import('get-tsconfig'),
    ]);
    const root = join(dirname(resolve(paths[0])), 'athanor-loader.ts');
    const settings = { fsCache: false, moduleCache: false, interopDefault: false, tryNative: false };
    const plain = createJiti(root, settings);
    const configs = new Map();

    // The loader's own compiler knows neither standard decorators nor `field!: Type` under the older ones.
    function javaScriptOf(file: string): string {
      const source = readText(file);
      const all: CompilerOptions = getTsconfig(dirname(file), 'tsconfig.json', configs)?.config.compilerOptions ?? {};
      const compilerOptions = Object.fromEntries(
        Object.entries(all).filter(([name]) => DECORATOR_OPTIONS.includes(name)),
      );
      const loader = /x$/i.test(file) ? 'tsx' : 'ts';
      return (
        (all.emitDecoratorMetadata && source.includes('@') ? withMetadata(source, file, compilerOptions) : undefined) ??
        transformSync(source, {
          loader,
          target: 'es2022',
          sourcefile: file,
          tsconfigRaw: { compilerOptions },
          logLevel: 'silent',
        }).code
      );
    }

    const jiti = createJiti(root, {
      ...settings,
      virtualModules: provided,
      extensions: [...EXTENSIONS, ...EXTENSIONS.map((extension) => extension.toUpperCase())],
      tsconfigPaths: getTsconfig(dirname(root), 'tsconfig.json', configs)?.path,
      transform({ source, filename = root, async }) {
        const text = existsSync(filename) ? javaScriptOf(filename) : source;
        return { code: plain.transform({ source: text, filename, async, ts: false }) };
      },
    });
    const imports = paths.map((path, at) => `import * as m${at} from ${JSON.stringify(resolve(path))};`);
    try {
      const source = `${imports.join('\n')}\nexport const all = [${paths.map((_, at) => `m${at}`).join(', ')}];`;
      return ((await jiti.evalModule(source, { filename: root, async: true })) as { all: Record<string, unknown>[] })
        .all;
    } catch (cause) {
      if (cause instanceof AthanorError) throw cause;
      const reason = messageOf(cause).replace(/^Transform failed with \d+ errors?:\n/, '');
      throw new MigrationError(
        'UNREADABLE_FILE',
        `Could not load ${paths.length > 3 ? `the files in ${dirname(paths[0])}` : paths.join(', ')}: ${reason}`,
        { cause },
      );
    }
  };
}
