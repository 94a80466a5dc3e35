/** Prints the CPU time of each loop at two sizes: `bench:growth [--size N] [--loop TEXT]`. */
import { parseArgs } from 'node:util';
import { countOf, describeMachine, exitWith, unknown } from '../command-line';
import { LOOPS } from './loops';
import { measureLoop } from './measure';

const DEFAULT_SIZE = 300;
const FACTOR = 10;

function cpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { size: { type: 'string' }, loop: { type: 'string', default: '' } } });
  const size = countOf('--size', values.size) ?? DEFAULT_SIZE;
  const names = Object.keys(LOOPS).filter((name) => name.includes(values.loop));
  if (names.length === 0) throw unknown('loop', values.loop, Object.keys(LOOPS));

  const width = Math.max(...names.map(({ length }) => length));
  const print = (name: string, ...cells: string[]): void =>
    console.log(name.padEnd(width) + cells.map((cell) => cell.padStart(12)).join(''));
  console.log(`${describeMachine()}. CPU time in ms. A ratio near ${FACTOR} is linear.\n`);
  print('loop', `N = ${size}`, `N = ${FACTOR * size}`, 'ratio');
  for (const name of names) {
    // The first run compiles the statements and warms the JIT.
    await measureLoop(LOOPS[name], size, cpuMilliseconds);
    const small = await measureLoop(LOOPS[name], size, cpuMilliseconds);
    const large = await measureLoop(LOOPS[name], FACTOR * size, cpuMilliseconds);
    print(name, small.toFixed(0), large.toFixed(0), (large / small).toFixed(1));
  }
}

main().catch(exitWith);
