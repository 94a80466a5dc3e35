/** Seeded choices. */

/** Scrambles two 32-bit numbers into one. */
export function mix(a: number, b: number): number {
  let bits = Math.imul(a ^ 0x9e3779b9, 0x85ebca6b) + Math.imul(b + 1, 0xc2b2ae35);
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return (bits ^ (bits >>> 16)) >>> 0;
}

function hash(seed: number, text: string): number {
  let bits = seed;
  for (let at = 0; at < text.length; at++) bits = Math.imul(bits, 31) + text.charCodeAt(at);
  return mix(seed, bits);
}

export class Random {
  private draws = 0;

  constructor(
    private readonly seed: number,
    /** Names that `pick` prefers half of the time. */
    private readonly favourites?: ReadonlySet<string>,
  ) {}

  next(): number {
    return mix(this.seed, this.draws++);
  }

  below(limit: number): number {
    return this.next() % limit;
  }

  chance(probability: number): boolean {
    return this.next() / 2 ** 32 < probability;
  }

  oneOf<T>(...choices: T[]): T {
    return choices[this.below(choices.length)];
  }

  /**
   * Ranks by name and not by index. A step thus keeps its choice when shrinking removes other candidates, which lets a
   * history shrink much further.
   */
  shuffle<T extends { name: string }>(candidates: readonly T[]): T[] {
    const seed = this.next();
    const ranked = candidates.map((candidate) => ({ candidate, rank: hash(seed, candidate.name) }));
    return ranked.sort((a, b) => a.rank - b.rank).map(({ candidate }) => candidate);
  }

  pick<T extends { name: string }>(candidates: readonly T[]): T | undefined {
    const ranked = this.shuffle(candidates);
    const favourite = this.chance(0.5) ? ranked.find(({ name }) => this.favourites?.has(name)) : undefined;
    return favourite ?? ranked[0];
  }

  /** Keeps each candidate with this probability, in a random order. */
  some<T extends { name: string }>(candidates: readonly T[], probability: number): T[] {
    const seed = this.next();
    return this.shuffle(candidates).filter(({ name }) => hash(seed, name) / 2 ** 32 < probability);
  }
}
