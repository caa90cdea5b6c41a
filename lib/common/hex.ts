import { ConfigError } from "./errors.ts";

// Newer runtimes convert natively, some ten times faster than the loops below.
const nativeEncode = (Uint8Array.prototype as { toHex?: () => string }).toHex;
const nativeDecode = (Uint8Array as { fromHex?: (text: string) => Uint8Array }).fromHex;

const DIGITS = "0123456789abcdef";

/** {@linkcode encodeHex} for a runtime that has no `toHex`. */
export function encodeHexPortably(bytes: Uint8Array): string {
  const text = new Uint8Array(bytes.length * 2);
  for (let index = 0; index < bytes.length; index++) {
    text[2 * index] = DIGITS.charCodeAt(bytes[index] >> 4);
    text[2 * index + 1] = DIGITS.charCodeAt(bytes[index] & 15);
  }
  return new TextDecoder().decode(text);
}

function digitOf(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

/** {@linkcode decodeHex} for a runtime that has no `fromHex`. */
export function decodeHexPortably(text: string): Uint8Array {
  if (typeof text !== "string" || text.length % 2 !== 0) throw notHex(text);
  const bytes = new Uint8Array(text.length / 2);
  for (let index = 0; index < bytes.length; index++) {
    const byte = digitOf(text.charCodeAt(2 * index)) << 4 | digitOf(text.charCodeAt(2 * index + 1));
    if (byte < 0) throw notHex(text);
    bytes[index] = byte;
  }
  return bytes;
}

// The text is left out of the message, since it can be a key.
function notHex(text: unknown): ConfigError {
  if (typeof text !== "string") return new ConfigError("Cannot read hex: give a string");
  const position = text.search(/[^0-9a-f]/i);
  return new ConfigError(
    position < 0
      ? `Cannot read hex: it has an odd number of digits (${text.length})`
      : `Cannot read hex: character ${position + 1} is not one of 0-9 and a-f`,
  );
}

/** Writes bytes as lower-case hex. */
export function encodeHex(bytes: Uint8Array): string {
  return nativeEncode ? nativeEncode.call(bytes) : encodeHexPortably(bytes);
}

/** Reads hex in either case. Anything else, a `0x` or a space included, is a `ConfigError`. */
export function decodeHex(text: string): Uint8Array {
  if (!nativeDecode) return decodeHexPortably(text);
  try {
    return nativeDecode(text);
  } catch {
    throw notHex(text);
  }
}
