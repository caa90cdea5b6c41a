// Reads JSON from a remote client, and writes it anew. Parsers disagree on odd JSON: of two equal
// keys, Core takes the first and JavaScript the last. So the node gets only text that was written
// here, in which no key repeats. Numbers keep their spelling, since they may be amounts.

import { Refusal } from "./refusal.ts";

const MAX_DEPTH = 32;
/** This bounds the time that one request can take from the other clients. */
const MAX_VALUES = 200_000;

const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
/** A string that needs no escape, and so is written as it was read. */
const PLAIN_STRING = /"[ !#-[\]-~]*"/y;
const WHITE_SPACE = " \t\r\n";

export class JsonRewriter {
  readonly #text: string;
  #index = 0;
  #valueCount = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** The next character that is not white space. It is empty at the end. */
  peek(): string {
    while (true) {
      const char = this.#text.charAt(this.#index);
      if (char > " " || char === "" || !WHITE_SPACE.includes(char)) return char;
      this.#index++;
    }
  }

  /** Throws a refusal that gives the place, but none of the text, which may hold a secret. */
  fail(reason: string): never {
    const place = `at character ${this.#index}`;
    throw new Refusal("invalid", `The gateway cannot read the request: ${reason} (${place})`);
  }

  /** Reads any value, and gives its text without white space. */
  value(depth: number = 0): string {
    if (depth > MAX_DEPTH) this.fail(`it is nested over ${MAX_DEPTH} deep`);
    this.#count(1);
    const first = this.peek();
    if (first === '"') return this.#string();
    if (first === "[") {
      const items: string[] = [];
      this.array(() => items.push(this.value(depth + 1)));
      return `[${items.join(",")}]`;
    }
    if (first === "{") {
      const members = Array.from(this.object(depth), ([key, value]) => `${key}:${value}`);
      return `{${members.join(",")}}`;
    }
    return this.#match(SCALAR) ?? this.fail("it is not JSON");
  }

  /** Reads an array. `readItem` must read one value each time that it is called. */
  array(readItem: () => void): void {
    this.#expect("[");
    if (this.#skip("]")) return;
    do readItem(); while (this.#skip(","));
    this.#expect("]");
  }

  /** Reads an object, and gives the text of each value under the text of its key, with quotes. */
  object(depth: number = 0): Map<string, string> {
    const members = new Map<string, string>();
    this.#expect("{");
    if (this.#skip("}")) return members;
    do {
      if (this.peek() !== '"') this.fail("a key is missing");
      const key = this.#string();
      if (members.has(key)) this.fail("a key is repeated");
      this.#expect(":");
      members.set(key, this.value(depth + 1));
    } while (this.#skip(","));
    this.#expect("}");
    return members;
  }

  /**
   * Reads what a sticky pattern matches here, if it does, and counts it as so many values. The
   * pattern must match only text that `value` would write.
   */
  shortcut(pattern: RegExp, valueCount: number): RegExpExecArray | null {
    pattern.lastIndex = this.#index;
    const match = pattern.exec(this.#text);
    if (match === null) return null;
    this.#index = pattern.lastIndex;
    this.#count(valueCount);
    return match;
  }

  /** Refuses text after the value that has been read. */
  end(): void {
    if (this.peek() !== "") this.fail("more text follows its end");
  }

  #count(values: number): void {
    this.#valueCount += values;
    if (this.#valueCount <= MAX_VALUES) return;
    throw new Refusal("tooLarge", `The request has over ${MAX_VALUES} values`);
  }

  /** Gives a string in its one spelling, so that equal keys have equal text. */
  #string(): string {
    const plain = this.#match(PLAIN_STRING);
    if (plain !== undefined) return plain;
    const text = this.#text;
    let end = this.#index + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    let value: string;
    try {
      value = JSON.parse(text.slice(this.#index, end + 1));
    } catch {
      this.fail("a string is malformed");
    }
    if (!value.isWellFormed()) this.fail("a string has half of a surrogate pair");
    this.#index = end + 1;
    return JSON.stringify(value);
  }

  #match(pattern: RegExp): string | undefined {
    const start = this.#index;
    pattern.lastIndex = start;
    if (!pattern.test(this.#text)) return undefined;
    this.#index = pattern.lastIndex;
    return this.#text.slice(start, this.#index);
  }

  #skip(char: string): boolean {
    if (this.peek() !== char) return false;
    this.#index++;
    return true;
  }

  #expect(char: string): void {
    if (!this.#skip(char)) this.fail(`a ${char} is missing`);
  }
}
