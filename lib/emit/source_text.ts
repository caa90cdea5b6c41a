// The only ways by which a spec's or schema's text enters generated code. Lines come out as
// `deno fmt` leaves them: one too long for 80 columns is broken in a way that any width keeps.

import { printable } from "../common/text.ts";

export const WIDTH = 80;

/** A string, number or boolean as a literal. */
export function literal(value: string | number | boolean): string {
  const text = printable(JSON.stringify(value));
  // `deno fmt` picks the quotes that need fewer escapes.
  const [doubles, singles] = ['"', "'"].map((quote) => `${value}`.split(quote).length);
  if (typeof value !== "string" || doubles <= singles) return text;
  const swap = (match: string): string => match === '\\"' ? '"' : match === "'" ? "\\'" : match;
  return `'${text.slice(1, -1).replace(/\\.|'/g, swap)}'`;
}

/** A property's key. */
export function key(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : literal(name);
}

function wrap(line: string, width: number): string[] {
  const lines = [""];
  for (const word of line.split(" ")) {
    const last = lines.length - 1;
    if (lines[last] === "") lines[last] = word;
    else if (lines[last].length + word.length < width) lines[last] += " " + word;
    else lines.push(word);
  }
  return lines;
}

/** Makes prose safe inside a comment, where it can neither end it nor pass for a directive. */
export function prose(text: string): string {
  return printable(text.replace(/\r\n?/g, "\n").replaceAll("\t", " "), "\n")
    .replaceAll("*/", "*\\/").replaceAll("@", "&#64;").replaceAll("```", "`\\``")
    .replace(/deno-(?=fmt|lint)/g, "deno\\-")
    .replace(/[^\S\n ]|[\u200b-\u200f\u2060\u0085\u180e]/g, " ");
}

/** A doc comment of paragraphs, each of which has been through {@linkcode prose}. */
export function comment(paragraphs: readonly string[], indent: string): string {
  const text = paragraphs.filter(Boolean).join("\n\n");
  if (!text.includes("\n") && indent.length + text.length + 7 <= WIDTH) {
    return `${indent}/** ${text} */\n`;
  }
  const lines = text.split("\n").flatMap((line) => wrap(line, WIDTH - indent.length - 3))
    .map((line) => `${indent} * ${line.replace(/^\//, "\\/")}`.trimEnd());
  return `${indent}/**\n${lines.join("\n")}\n${indent} */\n`;
}

/** `open`, `items` and `close` on one line if they fit, else one item a line. */
export function list(
  indent: string,
  open: string,
  items: readonly string[],
  close: string,
): string {
  const pad = open.endsWith("{") ? " " : "";
  const line = indent + open + pad + items.join(", ") + pad + close;
  if (items.length === 0 || (line.length <= WIDTH && !line.includes("\n"))) return line;
  return `${indent}${open}\n${
    items.map((item) => `${indent}  ${item},\n`).join("")
  }${indent}${close}`;
}

/** `head` and a union of `types`, as in a field or a type alias. */
export function assign(indent: string, head: string, types: readonly string[]): string {
  const line = `${indent}${head} ${types.join(" | ")};\n`;
  if (line.length <= WIDTH + 1) return line;
  const mark = types.length > 1 ? "| " : "";
  return `${indent}${head}${types.map((type) => `\n${indent}  ${mark}${type}`).join("")};\n`;
}
