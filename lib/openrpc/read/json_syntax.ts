// Finds the position at which a text stops being usable JSON. The message of `JSON.parse` does not
// give one on every runtime.

/** How deeply a spec may nest. The readers are recursive, so a deeper one could fill the stack. */
export const MAX_JSON_DEPTH = 100;

/** A mark, a keyword, a number, or the quote that opens a string. */
const TOKEN = /[[\]{},:]|true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|"/y;

/** A quote, a control character or a backslash. The group holds what follows a valid backslash. */
// deno-lint-ignore no-control-regex -- JSON forbids them in a string.
const SPECIAL_IN_STRING = /["\x00-\x1f]|\\(["\\/bfnrt]|u[\da-fA-F]{4})?/g;

const WHITESPACE: ReadonlySet<string> = new Set([" ", "\t", "\r", "\n"]);

type ClosingBracket = "]" | "}";

/** The part that a token plays in JSON's grammar. An opening bracket starts a value. */
type TokenRole = "value" | "key" | "," | ":" | ClosingBracket;

/** Spells out an index of `text`, as in "line 2, column 17". */
export function describePosition(text: string, index: number): string {
  let line = 1;
  let lineStart = 0;
  let lineEnd = text.indexOf("\n");
  while (lineEnd >= 0 && lineEnd < index) {
    line++;
    lineStart = lineEnd + 1;
    lineEnd = text.indexOf("\n", lineStart);
  }
  return `line ${line}, column ${index - lineStart + 1}`;
}

/** The index of the bracket that opens one level too many, if there is one. */
export function findTooDeep(text: string): number | undefined {
  let depth = 0;
  let isInString = false;
  for (let index = 0; index < text.length; index++) {
    const char = text[index];
    if (char === '"') {
      isInString = !isInString;
    } else if (isInString) {
      // The character after a backslash is skipped, since it may be a quote.
      if (char === "\\") index++;
    } else if (char === "]" || char === "}") {
      depth--;
    } else if (char === "[" || char === "{") {
      depth++;
      if (depth > MAX_JSON_DEPTH) return index;
    }
  }
  return undefined;
}

/** Scans a string from just after its opening quote, to its end or to its first mistake. */
function scanString(text: string, start: number): { end: number; isValid: boolean } {
  SPECIAL_IN_STRING.lastIndex = start;
  while (true) {
    const match = SPECIAL_IN_STRING.exec(text);
    if (match === null) return { end: text.length, isValid: false };
    const [special, escaped] = match;
    if (special === '"') return { end: match.index + 1, isValid: true };
    if (escaped === undefined) return { end: match.index, isValid: false };
  }
}

function roleOf(token: string, expected: readonly TokenRole[]): TokenRole {
  if (token === "," || token === ":" || token === "]" || token === "}") return token;
  return token === '"' && expected.includes("key") ? "key" : "value";
}

/** What may follow a token. `closer` would close the innermost bracket that is open after it. */
function expectedAfter(token: string, role: TokenRole, closer?: ClosingBracket): TokenRole[] {
  if (role === "key") return [":"];
  switch (token) {
    case "[":
      return ["value", "]"];
    case "{":
      return ["key", "}"];
    case ":":
      return ["value"];
    case ",":
      return closer === "}" ? ["key"] : ["value"];
    default:
      return closer === undefined ? [] : [",", closer];
  }
}

/** The index at which `text` stops being JSON. If it is whole or cut off, that is its length. */
export function findSyntaxError(text: string): number {
  const closers: ClosingBracket[] = [];
  let expected: TokenRole[] = ["value"];
  let index = 0;
  while (true) {
    while (WHITESPACE.has(text[index])) index++;
    TOKEN.lastIndex = index;
    const token = TOKEN.exec(text)?.[0];
    if (token === undefined) return index;
    const role = roleOf(token, expected);
    if (!expected.includes(role)) return index;
    index += token.length;

    if (token === '"') {
      const { end, isValid } = scanString(text, index);
      if (!isValid) return end;
      index = end;
    } else if (token === "[") {
      closers.push("]");
    } else if (token === "{") {
      closers.push("}");
    } else if (token === "]" || token === "}") {
      closers.pop();
    }
    expected = expectedAfter(token, role, closers.at(-1));
  }
}
