// Works on JSON as text, so that numbers keep their spelling and keys their order. Every function
// here expects text that is known to be valid JSON.

/** The index after the string that opens at `start`. */
function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1);; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text[before] === "\\") before--;
    if ((end - before) % 2 === 1) return end + 1;
  }
}

/** The text of each element of an array, or of each `"key": value` of an object. */
export function childTexts(text: string): string[] {
  const children: string[] = [];
  let depth = 0;
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = endOfString(text, at) - 1;
    else if (char === "[" || char === "{") {
      if (depth++ === 0) start = at + 1;
    } else if (char === "," ? depth === 1 : (char === "]" || char === "}") && --depth === 0) {
      const child = text.slice(start, at).trim();
      if (child !== "") children.push(child);
      start = at + 1;
    }
  }
  return children;
}

/** The text of an object's member. */
export function memberText(text: string, key: string): string | undefined {
  for (const member of childTexts(text).reverse()) {
    const end = endOfString(member, 0);
    if (JSON.parse(member.slice(0, end)) !== key) continue;
    return member.slice(member.indexOf(":", end) + 1).trim();
  }
}

/** Indents by two as bitcoin-cli does, which gives an empty array or object two lines. */
export function indentJson(text: string): string {
  const breaks: string[] = [];
  let depth = 0;
  const newLine = (): string => breaks[depth] ??= "\n" + "  ".repeat(depth);
  const mark = /\s*(?:([[{])\s*([\]}]?)|([\]}])|([,:])\s*|")/g;
  let out = "";
  let done = 0;
  for (let match = mark.exec(text); match !== null; match = mark.exec(text)) {
    const [, open, closedAtOnce, close, separator] = match;
    if (!(open || close || separator)) {
      mark.lastIndex = endOfString(text, mark.lastIndex - 1);
      continue;
    }
    out += text.slice(done, match.index);
    done = mark.lastIndex;
    if (separator) out += separator === ":" ? ": " : "," + newLine();
    else if (closedAtOnce) out += open + newLine() + closedAtOnce;
    else {
      depth += open ? 1 : -1;
      out += open ? open + newLine() : newLine() + close;
    }
  }
  return (out + text.slice(done)).trim();
}
