/** Names that are valid in TypeScript and on every file system, whatever a database's are. */
import { snakeCase } from '@athanor/compiler';

function wordsOf(name: string): string[] {
  const isLetter = (character: string): boolean =>
    character.length === 1 && /[\p{L}\p{Nd}\p{Mn}\p{Mc}]/u.test(character) && /\p{ID_Continue}/u.test(character);
  return [...snakeCase(name)]
    .map((character) => (isLetter(character) ? character : ' '))
    .join('')
    .split(' ')
    .filter(Boolean);
}

const capitalized = (word: string): string => word[0].toUpperCase() + word.slice(1);

function identifier(text: string, fallback: string): string {
  return /^\p{ID_Start}/u.test(text) ? text : fallback + text;
}

export function camelCase(name: string, fallback = 'column'): string {
  return identifier(
    wordsOf(name)
      .map((word, at) => (at > 0 ? capitalized(word) : word))
      .join(''),
    fallback,
  );
}

export function pascalCase(name: string): string {
  return identifier(wordsOf(name).map(capitalized).join(''), 'Table');
}

export function kebabCase(name: string): string {
  return wordsOf(name).join('-').normalize('NFC').slice(0, 60) || 'table';
}

/** English only, and only for the names of collections. */
export function plural(name: string): string {
  if (/(?:ss|us|x|z|ch|sh)$/.test(name)) return `${name}es`;
  return /[^aeiou]y$/.test(name) ? `${name.slice(0, -1)}ies` : name.endsWith('s') ? name : `${name}s`;
}

/** What every object has, and what makes one a promise or changes its JSON. */
export const RESERVED_PROPERTIES = [...Object.getOwnPropertyNames(Object.prototype), 'prototype', 'then', 'toJSON'];

/** Keywords, and what a generated file or the code compiled from it names. */
export const RESERVED_VARIABLES =
  `abstract any arguments async await bigint boolean break case catch class const continue
  debugger declare default delete do else enum eval export exports extends false finally for function global if implements
  import in instanceof interface let module never new null number object own package private process protected public require
  return static string super switch symbol this throw true try type typeof undefined unknown var void while with yield
  Array BigInt Boolean Buffer Date Error Function Infinity JSON Map Math NaN Number Object Promise Record Reflect Set String
  Symbol TypeError Uint8Array WeakMap
  Collection Column DriverValue Entity Expression ManyToMany ManyToOne OneToMany OneToOne PrimaryKey Range Ref
  cols column entities now sequence sql t table`.split(/\s+/);

/** Hands out each name once. */
export class Names {
  private readonly taken: Set<string>;

  constructor(reserved: Iterable<string>) {
    this.taken = new Set(reserved);
  }

  /** The first of the choices that is free, or else the last with a number after it. */
  claim(...choices: readonly string[]): string {
    let name = choices.find((choice) => !this.taken.has(choice));
    for (let number = 2; name === undefined || this.taken.has(name); number++) name = `${choices.at(-1)}${number}`;
    this.taken.add(name);
    return name;
  }
}
