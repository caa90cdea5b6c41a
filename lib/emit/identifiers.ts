// Names for generated code.

const RESERVED = new Set(
  `any arguments await boolean break case catch class const continue debugger default delete do else
  enum eval export extends false finally for function if implements import in instanceof interface
  let new null package private protected public return static super switch this throw true try typeof
  undefined var void while with yield`.split(/\s+/),
);

const capitalise = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/** A name in PascalCase, with all but letters and digits dropped. */
export function pascalCase(name: string): string {
  return name.split(/[^A-Za-z0-9]+/).map(capitalise).join("");
}

/** A name as an identifier. A reserved word gets a `_` after it. */
export function identifier(name: string): string {
  const plain = name.replace(/\W/g, "_").replace(/^(?=\d|$)/, "_");
  return RESERVED.has(plain) || plain === "__proto__" ? plain + "_" : plain;
}

/** Hands out names. One that is taken gets a number after it, from 2. */
export class Namespace {
  readonly #counts: Map<string, number>;

  constructor(taken: readonly string[] = []) {
    this.#counts = new Map(taken.map((name) => [name, 1]));
  }

  claim(wanted: string): string {
    let [name, count] = [wanted, this.#counts.get(wanted) ?? 1];
    while (this.#counts.has(name)) name = wanted + ++count;
    this.#counts.set(name, 1).set(wanted, count);
    return name;
  }
}
