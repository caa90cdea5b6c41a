// Converts bytes to and from hex.

import { ConfigError } from "./errors.ts";

// Newer runtimes convert natively, some ten times faster than the loops below.
const nativeEncode = (Uint8Array.prototype as { toHex?: () => string }).toHex;
const nativeDecode = (Uint8Array as { fromHex?: (text: string) => Uint8Array }).fromHex;

const HEX_DIGITS = "0123456789abcdef";

// The ASCII codes of the digits. A capital differs from its small letter in one bit.
const CODE_0 = 0x30;
const CODE_9 = 0x39;
const CODE_SMALL_A = 0x61;
const CODE_SMALL_F = 0x66;
const LOWER_CASE_BIT = 0x20;

/** Does what {@linkcode encodeHex} does, on a runtime that has no `toHex`. */
export function encodeHexPortably(bytes: Uint8Array): string {
  const codes = new Uint8Array(bytes.length * 2);
  for (let index = 0; index < bytes.length; index++) {
    codes[2 * index] = HEX_DIGITS.charCodeAt(bytes[index] >> 4);
    codes[2 * index + 1] = HEX_DIGITS.charCodeAt(bytes[index] & 0x0f);
  }
  return new TextDecoder().decode(codes);
}

/** The value of the hex digit that has this character code, or -1 if it is no hex digit. */
function digitValue(code: number): number {
  if (code >= CODE_0 && code <= CODE_9) return code - CODE_0;
  const small = code | LOWER_CASE_BIT;
  if (small >= CODE_SMALL_A && small <= CODE_SMALL_F) return small - CODE_SMALL_A + 10;
  return -1;
}

/** Does what {@linkcode decodeHex} does, on a runtime that has no `fromHex`. */
export function decodeHexPortably(text: string): Uint8Array {
  if (typeof text !== "string" || text.length % 2 !== 0) throw invalidHexError(text);
  const bytes = new Uint8Array(text.length / 2);
  for (let index = 0; index < bytes.length; index++) {
    const high = digitValue(text.charCodeAt(2 * index));
    const low = digitValue(text.charCodeAt(2 * index + 1));
    if (high < 0 || low < 0) throw invalidHexError(text);
    bytes[index] = (high << 4) | low;
  }
  return bytes;
}

/** Says what is wrong with `text`. The message leaves the text out, since it can be a key. */
function invalidHexError(text: unknown): ConfigError {
  if (typeof text !== "string") return new ConfigError("Cannot read hex: give a string");
  const index = text.search(/[^0-9a-f]/i);
  if (index < 0) {
    return new ConfigError(`Cannot read hex: it has an odd number of digits (${text.length})`);
  }
  return new ConfigError(`Cannot read hex: character ${index + 1} is not one of 0-9 and a-f`);
}

/**
 * Writes bytes as lower-case hex.
 *
 * @example
 * ```ts
 * import { encodeHex } from "@btc-toolkit/btc";
 * console.log(encodeHex(Uint8Array.of(0, 255))); // 00ff
 * ```
 */
export function encodeHex(bytes: Uint8Array): string {
  return nativeEncode ? nativeEncode.call(bytes) : encodeHexPortably(bytes);
}

/**
 * Reads hex in either case. Anything else, a `0x` or a space included, is a `ConfigError`.
 *
 * @example
 * ```ts
 * import { decodeHex } from "@btc-toolkit/btc";
 * console.log(decodeHex("00ff")); // Uint8Array(2) [ 0, 255 ]
 * ```
 */
export function decodeHex(text: string): Uint8Array {
  if (!nativeDecode) return decodeHexPortably(text);
  try {
    return nativeDecode(text);
  } catch {
    throw invalidHexError(text);
  }
}
