// deno-lint-ignore no-control-regex -- finding control characters is the point.
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** Escapes what could move a terminal's cursor or break a line. `keep` lists what may stay. */
export function printable(text: string, keep = ""): string {
  return text.replace(
    UNPRINTABLE,
    (char) => keep.includes(char) ? char : `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** The encoding of text that starts with these bytes. */
export function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}

/** Decodes a file as people save it: UTF-8 with or without a byte order mark, or UTF-16. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}
