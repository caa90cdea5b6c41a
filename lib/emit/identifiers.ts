// Makes the names that generated code uses.

/** The words that cannot safely name a variable or a type in a TypeScript module. */
// deno-fmt-ignore
const RESERVED_WORDS: ReadonlySet<string> = new Set([
  "__proto__", "any", "arguments", "await", "boolean", "break", "case", "catch", "class", "const",
  "continue", "debugger", "default", "delete", "do", "else", "enum", "eval", "export", "extends",
  "false", "finally", "for", "function", "if", "implements", "import", "in", "instanceof",
  "interface", "let", "new", "null", "package", "private", "protected", "public", "return",
  "static", "super", "switch", "this", "throw", "true", "try", "typeof", "undefined", "var", "void",
  "while", "with", "yield",
]);

const WORD_BREAK = /[^A-Za-z0-9]+/;

function capitalise(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** Writes a name in PascalCase. Whatever is not a letter or a digit ends a word and is dropped. */
export function pascalCase(name: string): string {
  if (!WORD_BREAK.test(name)) return capitalise(name);
  return name.split(WORD_BREAK).map(capitalise).join("");
}

/** Turns any name into a valid identifier. A reserved word gets a `_` after it. */
export function identifier(name: string): string {
  const word = name.replace(/\W/g, "_");
  if (word === "" || /^\d/.test(word)) return `_${word}`;
  return RESERVED_WORDS.has(word) ? `${word}_` : word;
}

/** Hands out distinct names. A name that is taken gets a number after it, starting at 2. */
export class Namespace {
  /** Every name that is taken, with the last number that was put after it, or 1. */
  readonly #lastNumbers: Map<string, number>;

  constructor(taken: readonly string[] = []) {
    this.#lastNumbers = new Map(taken.map((name) => [name, 1]));
  }

  /** Gives `wanted` if it is free, and else the next numbered name that is. */
  claim(wanted: string): string {
    let name = wanted;
    let number = this.#lastNumbers.get(wanted) ?? 1;
    while (this.#lastNumbers.has(name)) {
      number++;
      name = `${wanted}${number}`;
    }
    this.#lastNumbers.set(name, 1);
    this.#lastNumbers.set(wanted, number);
    return name;
  }
}
