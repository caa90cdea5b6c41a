import { ConfigError } from "../../common/errors.ts";

/** The index after the JSON array or object that opens at `start`. */
function endOfJson(line: string, start: number): number {
  let depth = 0;
  let quoted = false;
  for (let at = start; at < line.length; at++) {
    const char = line[at];
    if (char === '"') quoted = !quoted;
    else if (quoted) at += Number(char === "\\");
    else if (char === "[" || char === "{") depth++;
    else if ((char === "]" || char === "}") && --depth === 0) return at + 1;
  }
  throw new ConfigError("Cannot read the line: a bracket is not closed");
}

/**
 * Splits a line of `--batch` into words, with a shell's quotes and backslashes but no expansion.
 * A JSON array or object needs no quotes, alone or after `name=`. A `#` that starts a word starts
 * a comment.
 */
export function splitWords(line: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote = "";
  for (let at = 0; at < line.length; at++) {
    const char = line[at];
    if (char === quote) quote = "";
    else if (char === "\\" && (quote === "" || (quote === '"' && /["\\$`]/.test(line[at + 1])))) {
      word = (word ?? "") + (line[++at] ?? "\\");
    } else if (quote !== "") word += char;
    else if (char === "'" || char === '"') [quote, word] = [char, word ?? ""];
    else if (char === " " || char === "\t") {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (char === "#" && word === undefined) break;
    else if ((char === "[" || char === "{") && /^(\w+=)?$/.test(word ?? "")) {
      const end = endOfJson(line, at);
      word = (word ?? "") + line.slice(at, end);
      at = end - 1;
    } else word = (word ?? "") + char;
  }
  if (quote !== "") throw new ConfigError("Cannot read the line: a quote is not closed");
  return word === undefined ? words : [...words, word];
}
