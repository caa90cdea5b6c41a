// Writes pieces of Rust source.
//
// Text from a spec enters the code only through `literal`, and rustdoc only through `docComment`.

import { printable } from "../../common/text.ts";
import type { Literal } from "../model.ts";

/** The number of columns that a line should fit in, which is rustfmt's default. */
export const WIDTH = 100;

export const INDENT = "    ";

/** A code span that no other backtick touches, so Markdown ends it where we do. */
const CODE_SPAN = /((?<!`)`[^`]+`(?!`))/;

/** What could start a link, HTML, emphasis, a heading, a table or a block of code. */
const MARKDOWN = /[\\`*[\]<>#|~&]|(?<![A-Za-z\d])_|_(?![A-Za-z\d])|:(?=\/\/)/g;

/** The characters that have no width, so a reader of the source would not see them. */
const INVISIBLE = /[\u00ad\u061c\u180e\u200b-\u200f\u2060\ufeff]/g;

function escapeChar(char: string): string {
  if (char === '"' || char === "\\") return `\\${char}`;
  const code = char.codePointAt(0)!;
  // Half of a surrogate pair is no character, so Rust has no way to write it.
  const isSurrogate = code >= 0xd800 && code <= 0xdfff;
  return `\\u{${(isSurrogate ? 0xfffd : code).toString(16)}}`;
}

/** Writes a string, a number or a boolean as a literal, in plain ASCII. */
export function literal(value: Literal): string {
  if (typeof value === "string") return `"${value.replace(/["\\]|[^ -~]/gu, escapeChar)}"`;
  if (typeof value === "boolean") return String(value);
  // A bare integer is an i32 unless something else gives it a type.
  const isWide = Number.isInteger(value) && Math.abs(value) >= 2 ** 31;
  if (!isWide) return String(value);
  return Number.isSafeInteger(value) ? `${value}_i64` : value.toExponential();
}

/** Puts a name from a spec between backticks, for a doc comment. */
export function codeSpan(text: string): string {
  return `\`${text.replace(/[`\s]+/g, " ").trim() || '""'}\``;
}

/** Splits a line into words that mean nothing to Markdown. A code span stays, inside one word. */
function plainWords(line: string): string[] {
  const words = [""];
  for (const [index, part] of line.split(CODE_SPAN).entries()) {
    const isSpan = index % 2 === 1;
    const [first, ...others] = isSpan ? [part] : part.replace(MARKDOWN, "\\$&").split(" ");
    words[words.length - 1] += first;
    for (const word of others) words.push(word);
  }
  return words.filter((word) => word !== "");
}

function wrap(words: readonly string[], width: number): string[] {
  const lines = [words[0] ?? ""];
  for (const word of words.slice(1)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (longer.length <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** Keeps the start of a line from opening a list, or from making a heading of the line above. */
function escapeLineStart(line: string): string {
  return line.replace(/^[-+=]/, "\\$&").replace(/^(\d+)([.)])(?= |$)/, "$1\\$2");
}

/**
 * Writes a doc comment, or nothing if there is no text. Only code spans keep their meaning, so no
 * text can become a doctest, a link or HTML.
 */
export function docComment(paragraphs: readonly string[], indent = "", mark = "///"): string {
  const text = paragraphs.map((each) => each.trim()).filter(Boolean).join("\n\n");
  if (text === "") return "";
  const prefix = `${indent}${mark} `;
  const lines = text.split(/\r\n?|\n/).flatMap((line) => {
    const visible = printable(line.replace(INVISIBLE, "").replace(/\s+/g, " "));
    return wrap(plainWords(visible), WIDTH - prefix.length).map(escapeLineStart);
  });
  return lines.map((line) => `${(prefix + line).trimEnd()}\n`).join("");
}

/** Writes `open`, `items` and `close` on one line if they fit, and else with one item a line. */
export function list(
  indent: string,
  open: string,
  items: readonly string[],
  close: string,
): string {
  const oneLine = indent + open + items.join(", ") + close;
  const fits = oneLine.length <= WIDTH && !oneLine.includes("\n");
  if (fits || items.length === 0) return oneLine;
  const inner = indent + INDENT;
  const lines = items.map((item) => `${inner}${item.replaceAll("\n", `\n${inner}`)},\n`);
  return `${indent}${open}\n${lines.join("")}${indent}${close}`;
}

/** Writes `head` and a block. Each line of `body` ends in a line feed, and has its own indent. */
export function block(head: string, body: string, indent = ""): string {
  return body === "" ? `${indent}${head} {}\n` : `${indent}${head} {\n${body}${indent}}\n`;
}
