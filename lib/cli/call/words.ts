// Splits the text of one `--batch` call into words. Quotes and backslashes work as in a shell, but
// nothing is expanded. A JSON array or object needs no quotes, alone or after `name=`.

import { ConfigError } from "../../common/errors.ts";

/** The characters that a backslash escapes between double quotes. Before others it is itself. */
const ESCAPED_IN_DOUBLE_QUOTES = '"\\$`';

/** What may stand in a word before a bracket that starts JSON. */
const BEFORE_JSON = /^(\w+=)?$/;

/**
 * A last word that is meant to continue the line, but would be an argument in a shell: a backslash
 * with blanks or a comment after it, or the `^` of cmd.exe, or the backtick of PowerShell.
 */
const FALSE_CONTINUATION = /(\\[ \t]+(#.*)?|[`^][ \t]*)$/sy;

/** Collects the words of one call, from one line or from several that are joined. */
export class WordSplitter {
  readonly #words: string[] = [];
  /** The word that is being read. It is `undefined` between words. */
  #word: string | undefined;
  /** The quote that is open, or "". */
  #quote = "";
  /** How many brackets of JSON are open. */
  #depth = 0;
  /** Whether the current line has asked to be joined with the next. */
  #continues = false;
  /** Whether a line has asked for that, and nothing of the next line has come yet. */
  #awaitsLine = false;
  /** Why the call must not run, although its end has been found. */
  #fault: string | undefined;

  /** Whether the call is whole if the input ends here. */
  get isComplete(): boolean {
    return !this.#continues && !this.#awaitsLine && !this.#isOpen;
  }

  get #isOpen(): boolean {
    return this.#quote !== "" || this.#depth > 0;
  }

  /** Reads a line, which comes without its line end. */
  add(line: string): void {
    this.#awaitsLine = false;
    let index = 0;
    while (index < line.length) {
      if (line[index] === "\\" && index === line.length - 1 && this.#quote !== "'") {
        this.#continues = true;
        return;
      }
      if (this.#depth > 0) index += this.#readInJson(line, index);
      else if (this.#quote !== "") index += this.#readInQuotes(line, index);
      else index += this.#readOutsideQuotes(line, index);
    }
  }

  /** Takes a CR as text if a quote or a bracket is open, and tells whether it did. */
  addQuotedReturn(): boolean {
    if (this.#continues || !this.#isOpen) return false;
    this.#word += "\r";
    return true;
  }

  /** Notes the end of a line, and tells whether the call goes on in the next one. */
  endLine(): boolean {
    this.#awaitsLine = this.#continues;
    this.#continues = false;
    return this.#awaitsLine;
  }

  /** The words, or the reason why they cannot be told. */
  finish(): string[] | ConfigError {
    const fault = this.#fault ?? this.#unfinishedPart();
    if (fault !== undefined) return new ConfigError(`Cannot read the line: ${fault}`);
    this.#endWord();
    return this.#words;
  }

  #unfinishedPart(): string | undefined {
    if (this.#continues || this.#awaitsLine) return "it ends in a backslash, but no line follows";
    if (this.#depth > 0) return "a bracket is not closed";
    if (this.#quote !== "") return "a quote is not closed";
    return undefined;
  }

  // Each of the next three methods reads at `line[index]`, and gives the count that it has read.

  #readOutsideQuotes(line: string, index: number): number {
    const char = line[index];
    if (char === " " || char === "\t") {
      this.#endWord();
      return 1;
    }
    if (this.#word === undefined && this.#endsLine(line, index)) return line.length - index;
    this.#word ??= "";
    if (char === "\\") {
      this.#word += line[index + 1];
      return 2;
    }
    if (char === "'" || char === '"') {
      this.#quote = char;
      return 1;
    }
    if ((char === "[" || char === "{") && BEFORE_JSON.test(this.#word)) this.#depth = 1;
    this.#word += char;
    return 1;
  }

  #readInQuotes(line: string, index: number): number {
    const char = line[index];
    if (
      char === "\\" && this.#quote === '"' && ESCAPED_IN_DOUBLE_QUOTES.includes(line[index + 1])
    ) {
      this.#word += line[index + 1];
      return 2;
    }
    if (char === this.#quote) this.#quote = "";
    else this.#word += char;
    return 1;
  }

  /** JSON is kept as it is written, with its quotes and backslashes. */
  #readInJson(line: string, index: number): number {
    const char = line[index];
    const isInString = this.#quote !== "";
    if (isInString && char === "\\") {
      this.#word += line.slice(index, index + 2);
      return 2;
    }
    if (char === '"') this.#quote = isInString ? "" : char;
    if (!isInString && (char === "[" || char === "{")) this.#depth += 1;
    if (!isInString && (char === "]" || char === "}")) this.#depth -= 1;
    this.#word += char;
    return 1;
  }

  /** Whether the rest of the line, from the start of a word, holds no more words. */
  #endsLine(line: string, index: number): boolean {
    if (line[index] === "#") return true;
    FALSE_CONTINUATION.lastIndex = index;
    if (!FALSE_CONTINUATION.test(line)) return false;
    // Neither half may run alone, so the next line is still taken, and both are refused.
    this.#continues = true;
    this.#fault = `only a backslash at its very end joins it with the next line. ` +
      `Put quotes around a last argument that starts with ${line[index]}`;
    return true;
  }

  #endWord(): void {
    if (this.#word !== undefined) this.#words.push(this.#word);
    this.#word = undefined;
  }
}
