import { ConfigError } from "../common/errors.ts";
import { decodeHex, encodeHex } from "../common/hex.ts";
import { sha256 } from "../runtime/mod.ts";

const reversed = new Uint8Array(32);

/** Whether `text` is a hash as Core prints it: 64 hex digits. */
export function isHash(text: unknown): text is string {
  return typeof text === "string" && /^[0-9a-f]{64}$/i.test(text);
}

/** Writes the 32 bytes of a hash as Core prints it. The first byte on the wire is printed last. */
export function formatHash(bytes: Uint8Array): string {
  if (bytes.length !== 32) {
    throw new ConfigError(`Cannot use ${bytes.length} bytes as a hash: give 32`);
  }
  return formatHashAt(bytes, 0);
}

/** {@linkcode formatHash} of the 32 bytes at `offset`, which the caller knows to be there. */
export function formatHashAt(bytes: Uint8Array, offset: number): string {
  for (let index = 0; index < 32; index++) reversed[index] = bytes[offset + 31 - index];
  return encodeHex(reversed);
}

/** Reads a hash as Core prints it, and gives its 32 bytes in the order of the wire. */
export function parseHash(text: string): Uint8Array {
  if (!isHash(text)) throw new ConfigError("Cannot read a hash: give 64 hex digits");
  return decodeHex(text).reverse();
}

/** SHA-256 twice over, in the order of the wire. */
export function hash256(bytes: Uint8Array): Uint8Array {
  return sha256(sha256(bytes));
}
