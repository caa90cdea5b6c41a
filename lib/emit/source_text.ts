// Writes pieces of TypeScript source.
//
// Text from a spec or a schema enters generated code only through `literal`, `key` and `prose`,
// which keep it from being read as code. The other functions lay lines out as `deno fmt` does. They
// break a line that is too long in a way that the formatter keeps at any line width.

import { printable } from "../common/text.ts";

/** The number of columns that a generated line should fit in. */
export const WIDTH = 80;

const PLAIN_KEY = /^[A-Za-z_$][\w$]*$/;

/** Any white space but a line feed or a plain space, and the characters that have no width. */
const IRREGULAR_WHITESPACE = /[^\S\n ]|[\u200b-\u200f\u2060\u0085\u180e]/g;

/** Finds all that {@linkcode prose} may change. Nearly all text has none of it. */
const NEEDS_ESCAPE = /[^ -~\n]|\*\/|@|```|deno-/;

function countOf(char: string, text: string): number {
  return text.split(char).length - 1;
}

/** Rewrites a string literal from double quotes to single ones. */
function toSingleQuoted(doubleQuoted: string): string {
  const body = doubleQuoted.slice(1, -1).replace(/\\.|'/g, (match) => {
    if (match === '\\"') return '"';
    if (match === "'") return "\\'";
    return match;
  });
  return `'${body}'`;
}

/** Writes a string, a number or a boolean as a literal. */
export function literal(value: string | number | boolean): string {
  const text = printable(JSON.stringify(value));
  // `deno fmt` picks the quotes that need fewer escapes.
  const prefersSingleQuotes = typeof value === "string" &&
    countOf('"', value) > countOf("'", value);
  return prefersSingleQuotes ? toSingleQuoted(text) : text;
}

/** Writes the key of a property, in quotes if it needs them. */
export function key(name: string): string {
  return PLAIN_KEY.test(name) ? name : literal(name);
}

/** Makes text safe inside a comment, so that it can neither end it nor pass for a directive. */
export function prose(text: string): string {
  if (!NEEDS_ESCAPE.test(text)) return text;
  const plain = text.replace(/\r\n?/g, "\n").replaceAll("\t", " ");
  return printable(plain, "\n")
    .replaceAll("*/", "*\\/") // This would end the comment.
    .replaceAll("@", "&#64;") // This would start a tag, or a directive to the compiler.
    .replaceAll("```", "`\\``") // This would start an example, which `deno test --doc` runs.
    .replace(/deno-(?=fmt|lint)/g, "deno\\-") // These would be directives to Deno's tools.
    .replace(IRREGULAR_WHITESPACE, " ");
}

/** The index of the first character from `start` on that is not a space. */
function skipSpaces(line: string, start: number): number {
  let index = start;
  while (line[index] === " ") index++;
  return index;
}

/** Breaks a line between words. A word that is longer than `width` stays whole. */
function wrapLine(line: string, width: number): string[] {
  const lines: string[] = [];
  let start = skipSpaces(line, 0);
  while (line.length - start > width) {
    let end = line.lastIndexOf(" ", start + width);
    if (end < start) end = line.indexOf(" ", start);
    if (end < 0) break;
    lines.push(line.slice(start, end));
    start = skipSpaces(line, end);
  }
  lines.push(line.slice(start));
  return lines;
}

/** Writes a doc comment. Each paragraph must have been through {@linkcode prose}, or be our own. */
export function comment(paragraphs: readonly string[], indent: string): string {
  const text = paragraphs.filter(Boolean).join("\n\n");
  const oneLine = `${indent}/** ${text} */`;
  if (oneLine.length <= WIDTH && !text.includes("\n")) return `${oneLine}\n`;

  const prefix = `${indent} * `;
  let body = "";
  for (const longLine of text.split("\n")) {
    for (const line of wrapLine(longLine, WIDTH - prefix.length)) {
      // If the formatter moved a leading slash up to the star, the two would end the comment.
      const escape = line.startsWith("/") ? "\\" : "";
      body += `${(prefix + escape + line).trimEnd()}\n`;
    }
  }
  return `${indent}/**\n${body}${indent} */\n`;
}

/** Writes `open`, `items` and `close` on one line if they fit, and else with one item a line. */
export function list(
  indent: string,
  open: string,
  items: readonly string[],
  close: string,
): string {
  const padding = open.endsWith("{") ? " " : "";
  const oneLine = indent + open + padding + items.join(", ") + padding + close;
  const fits = oneLine.length <= WIDTH && !oneLine.includes("\n");
  if (fits || items.length === 0) return oneLine;
  const itemLines = items.map((item) => `${indent}  ${item},\n`);
  return `${indent}${open}\n${itemLines.join("")}${indent}${close}`;
}

/** Writes `head` and then the union of `types`, as in a field or a type alias. */
export function assign(indent: string, head: string, types: readonly string[]): string {
  const oneLine = `${indent}${head} ${types.join(" | ")};`;
  if (oneLine.length <= WIDTH) return `${oneLine}\n`;
  const bar = types.length > 1 ? "| " : "";
  const typeLines = types.map((type) => `\n${indent}  ${bar}${type}`);
  return `${indent}${head}${typeLines.join("")};\n`;
}
