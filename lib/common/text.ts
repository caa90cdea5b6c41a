// Makes text safe to print, and decodes the text of files.

/** Control characters, Unicode's line breaks, and the marks that change the direction of text. */
// deno-lint-ignore no-control-regex -- finding control characters is the point.
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** The character that may open a UTF-16 file, to show the order of its bytes. */
const BYTE_ORDER_MARK = 0xfeff;

function unicodeEscape(char: string): string {
  const digits = char.charCodeAt(0).toString(16).padStart(4, "0");
  return `\\u${digits}`;
}

/** Escapes what could move a terminal's cursor or break a line. Characters in `keep` stay. */
export function printable(text: string, keep = ""): string {
  return text.replace(UNPRINTABLE, (char) => keep.includes(char) ? char : unicodeEscape(char));
}

/** Whether two bytes look like the first character of UTF-16 text: the mark, or a Latin one. */
function startsUtf16(highByte: number, lowByte: number): boolean {
  const isMark = ((highByte << 8) | lowByte) === BYTE_ORDER_MARK;
  const isLatin = highByte === 0 && lowByte > 0;
  return isMark || isLatin;
}

/** Guesses the encoding of text from its first two bytes. */
export function encodingOf([first, second]: Uint8Array): string {
  if (startsUtf16(second, first)) return "utf-16le";
  if (startsUtf16(first, second)) return "utf-16be";
  return "utf-8";
}

/** Decodes a file as people save it: UTF-8 with or without a byte order mark, or UTF-16. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}
