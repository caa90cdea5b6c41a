// Reads a JSON file as people save it, and says where a broken one breaks.

import { SpecError } from "../../common/errors.ts";
import { tryParse } from "../../common/json.ts";
import { readTextFile } from "../../common/text_file.ts";

const LIMITS = { maxSize: 64 * 2 ** 20 };
export const MAX_DEPTH = 100;

const TOKEN = /[[\]{},:]|true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|"/y;
// deno-lint-ignore no-control-regex -- JSON forbids them in a string.
const STRING_STOP = /["\x00-\x1f]|\\(["\\/bfnrt]|u[\da-fA-F]{4})?/g;

function placeOf(text: string, index: number): string {
  let [line, start] = [1, 0];
  for (let at; (at = text.indexOf("\n", start)) >= 0 && at < index; start = at + 1) line++;
  return `line ${line}, column ${index - start + 1}`;
}

/** The index of the bracket that opens one level too many. */
function findTooDeep(text: string): number | undefined {
  for (let at = 0, depth = 0, quoted = false; at < text.length; at++) {
    const char = text[at];
    if (char === '"') quoted = !quoted;
    else if (quoted) at += Number(char === "\\");
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > MAX_DEPTH) return at;
  }
}

/** The index at which `text` stops being JSON. The engine's own message does not always say. */
export function findSyntaxError(text: string): number {
  const closers: string[] = [];
  // What may come next: a value, a key, or the listed marks.
  let wanted = "v";
  for (let at = 0;;) {
    while (/[ \t\r\n]/.test(text[at] ?? "")) at++;
    TOKEN.lastIndex = at;
    const token = TOKEN.exec(text)?.[0];
    const isKey = token === '"' && wanted.includes("k");
    if (!token || !(isKey || wanted.includes("]},:".includes(token) ? token : "v"))) return at;
    at += token.length;
    for (let open = token === '"'; open;) {
      STRING_STOP.lastIndex = at;
      const stop = STRING_STOP.exec(text);
      if (stop === null || (stop[0] !== '"' && !stop[1])) return stop?.index ?? text.length;
      [at, open] = [STRING_STOP.lastIndex, stop[0] !== '"'];
    }
    if (token === "[" || token === "{") closers.push(token === "[" ? "]" : "}");
    else if (token === "]" || token === "}") closers.pop();
    const closer = closers.at(-1);
    if (isKey) wanted = ":";
    else if (token === ":") wanted = "v";
    else if (token === ",") wanted = closer === "}" ? "k" : "v";
    else if (token === "[" || token === "{") wanted = token === "[" ? "v]" : "k}";
    else wanted = closer ? "," + closer : "";
  }
}

export function readJsonFile(path: string): unknown {
  const refuse = (reason: string, cause?: unknown): never => {
    throw new SpecError(`Cannot read the spec ${path}: ${reason}`, { cause });
  };
  const text = readTextFile(path, LIMITS, refuse) ?? refuse("it does not exist");
  const deep = findTooDeep(text);
  if (deep !== undefined) refuse(`it is nested over ${MAX_DEPTH} deep at ${placeOf(text, deep)}`);
  const value = tryParse(text);
  if (value !== undefined) return value;
  if (text.trim() === "") refuse("it is empty");
  const at = findSyntaxError(text);
  return refuse(`${at < text.length ? "it is not JSON" : "it is cut off"} at ${placeOf(text, at)}`);
}
