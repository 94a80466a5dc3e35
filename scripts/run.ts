/** Runs a benchmark or an example against the built package: `run.ts bench|compare|growth [args]`, `run.ts example NAME [args]`. */
import { spawn } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './build/layout';
import { refreshDist } from './build/refresh';

const EXAMPLES = join(ROOT, 'examples');

/** The program to run, followed by its arguments. */
function commandLine([command, ...args]: readonly string[]): string[] {
  if (command === 'bench') return [join(ROOT, 'benchmarks/main.ts'), ...args];
  if (command === 'compare') return [join(ROOT, 'benchmarks/compare/main.ts'), ...args];
  if (command === 'growth') return [join(ROOT, 'benchmarks/growth/main.ts'), ...args];

  const [name = '', ...rest] = args;
  const main = (example: string): string => join(EXAMPLES, example, 'main.ts');
  const examples = existsSync(EXAMPLES) ? readdirSync(EXAMPLES).filter((example) => existsSync(main(example))) : [];
  if (!examples.includes(name)) throw new Error(`Usage: pnpm example NAME [args]\nExamples: ${examples.join(', ')}`);
  return [main(name), ...rest];
}

function run(args: readonly string[]): void {
  const child = spawn(process.execPath, ['--import', pathToFileURL(require.resolve('tsx')).href, ...args], {
    // Paths among the arguments are relative to where the command was typed.
    cwd: process.env.INIT_CWD,
    env: { ...process.env, TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.run.json') },
    stdio: 'inherit',
  });
  // The terminal sends Ctrl-C to the program too, which may have cleaning up to do.
  process.on('SIGINT', () => {});
  process.on('SIGTERM', () => child.kill());
  child.on('exit', (code, signal) => {
    process.exitCode = code ?? 128 + constants.signals[signal!];
  });
}

async function main(): Promise<void> {
  const args = commandLine(process.argv.slice(2));
  await refreshDist();
  run(args);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
