// Works on JSON as text, so that numbers keep their spelling and keys their order. Every function
// here expects text that is known to be valid JSON.

const INDENT = "  ";

/** A character is escaped if an odd number of backslashes stands before it. */
function isEscaped(text: string, index: number): boolean {
  let backslashes = 0;
  while (text[index - backslashes - 1] === "\\") backslashes++;
  return backslashes % 2 === 1;
}

/** The index of the quote that closes the string which opens at `start`. */
function findClosingQuote(text: string, start: number): number {
  let quote = text.indexOf('"', start + 1);
  while (isEscaped(text, quote)) quote = text.indexOf('"', quote + 1);
  return quote;
}

/** The text of each element of an array, or of each `"key": value` of an object. */
export function childTexts(text: string): string[] {
  const children: string[] = [];
  let depth = 0;
  let childStart = 0;
  for (let index = 0; index < text.length; index++) {
    const char = text[index];
    if (char === '"') {
      index = findClosingQuote(text, index);
    } else if (char === "[" || char === "{") {
      if (depth === 0) childStart = index + 1;
      depth++;
    } else if (char === "," && depth === 1) {
      children.push(text.slice(childStart, index).trim());
      childStart = index + 1;
    } else if (char === "]" || char === "}") {
      depth--;
      if (depth > 0) continue;
      const lastChild = text.slice(childStart, index).trim();
      if (lastChild !== "") children.push(lastChild);
    }
  }
  return children;
}

/** The text of an object's value under `key`. If the key repeats, the last one counts. */
export function memberText(text: string, key: string): string | undefined {
  for (const member of childTexts(text).reverse()) {
    const keyEnd = findClosingQuote(member, 0) + 1;
    if (JSON.parse(member.slice(0, keyEnd)) !== key) continue;
    const colon = member.indexOf(":", keyEnd);
    return member.slice(colon + 1).trim();
  }
  return undefined;
}

/** Indents by two spaces as bitcoin-cli does, which gives an empty array or object two lines. */
export function indentJson(text: string): string {
  // This finds the next mark with the white space around it. Its groups are an opening bracket, the
  // bracket that closes it at once, any other closing bracket, and a separator. A match with
  // none of them is the quote that opens a string.
  const marks = /\s*(?:([[{])\s*([\]}]?)|([\]}])|([,:])\s*|")/g;
  const lineBreaks: string[] = [];
  let depth = 0;

  function lineBreak(): string {
    lineBreaks[depth] ??= `\n${INDENT.repeat(depth)}`;
    return lineBreaks[depth];
  }

  let output = "";
  let copiedUpTo = 0;
  while (true) {
    const match = marks.exec(text);
    if (match === null) break;
    const [, opening, closedAtOnce, closing, separator] = match;
    if (!opening && !closing && !separator) {
      // Marks inside a string are text, so the search goes on after it.
      marks.lastIndex = findClosingQuote(text, marks.lastIndex - 1) + 1;
      continue;
    }
    output += text.slice(copiedUpTo, match.index);
    copiedUpTo = marks.lastIndex;
    if (separator === ":") {
      output += ": ";
    } else if (separator === ",") {
      output += "," + lineBreak();
    } else if (closedAtOnce) {
      output += opening + lineBreak() + closedAtOnce;
    } else if (opening) {
      depth++;
      output += opening + lineBreak();
    } else {
      depth--;
      output += lineBreak() + closing;
    }
  }
  return (output + text.slice(copiedUpTo)).trim();
}
