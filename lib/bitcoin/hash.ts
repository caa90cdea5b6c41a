// Hashes, as bytes on the wire and as the hex that Core prints. The two orders are opposite.

import { ConfigError } from "../common/errors.ts";
import { decodeHex, encodeHex } from "../common/hex.ts";
import { doubleSha256 } from "./double_sha256.ts";

export const HASH_BYTES = 32;

/** Every hash that is formatted reuses this, since a block holds thousands. */
const reversed = new Uint8Array(HASH_BYTES);
const reversedView = new DataView(reversed.buffer);
const WORD_BYTES = 4;

/** Whether `text` is a hash as Core prints it: 64 hex digits. */
export function isHash(text: unknown): text is string {
  return typeof text === "string" && /^[0-9a-f]{64}$/i.test(text);
}

/**
 * Writes the 32 bytes of a hash as Core prints it. The first byte on the wire is printed last.
 *
 * @example
 * ```ts
 * import { formatHash } from "@btc-toolkit/btc";
 *
 * const bytes = new Uint8Array(32);
 * bytes[0] = 0xab;
 * console.log(formatHash(bytes).slice(-6)); // 0000ab
 * ```
 */
export function formatHash(bytes: Uint8Array): string {
  if (bytes.length !== HASH_BYTES) {
    throw new ConfigError(`Cannot use ${bytes.length} bytes as a hash: give ${HASH_BYTES}`);
  }
  return formatHashAt(bytes, 0);
}

/** Formats the hash that starts at `offset`. The caller must know that all its bytes are there. */
export function formatHashAt(bytes: Uint8Array, offset: number): string {
  const last = offset + HASH_BYTES - 1;
  for (let index = 0; index < reversed.length; index++) {
    reversed[index] = bytes[last - index];
  }
  return encodeHex(reversed);
}

/** Does what {@linkcode formatHashAt} does, but faster, for a caller that has a view at hand. */
export function formatHashIn(view: DataView, offset: number): string {
  for (let index = 0; index < HASH_BYTES; index += WORD_BYTES) {
    reversedView.setInt32(HASH_BYTES - WORD_BYTES - index, view.getInt32(offset + index, true));
  }
  return encodeHex(reversed);
}

/**
 * Reads a hash as Core prints it, and gives its 32 bytes in the order of the wire.
 *
 * @example
 * ```ts
 * import { encodeHex, parseHash } from "@btc-toolkit/btc";
 *
 * const bytes = parseHash("000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f");
 * console.log(encodeHex(bytes.subarray(0, 4))); // 6fe28c0a
 * ```
 */
export function parseHash(text: string): Uint8Array {
  if (!isHash(text)) throw new ConfigError("Cannot read a hash: give 64 hex digits");
  return decodeHex(text).reverse();
}

/** Applies SHA-256 twice, as txids and block hashes do. The result is in the order of the wire. */
export function hash256(bytes: Uint8Array): Uint8Array {
  return doubleSha256(bytes).slice();
}
