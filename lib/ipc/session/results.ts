// Reads what the node sent. A fault here comes after the call has run, so its `sent` is true.

import { formatHash, HASH_BYTES } from "../../bitcoin/hash.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { amendError, BtcError, ProtocolError } from "../../common/errors.ts";

/** A hash as Core prints it. */
export function readHash(bytes: Uint8Array): string {
  if (bytes.length === HASH_BYTES) return formatHash(bytes);
  throw new ProtocolError(`The node sent a hash of ${bytes.length} bytes`, { sent: true });
}

export function readBlockRef({ height, hash }: { height: number; hash: Uint8Array }): BlockRef {
  return { height, hash: readHash(hash) };
}

/** Runs `decode` on bytes that came from the node. */
export function decodeResult<T>(bytes: Uint8Array, decode: (bytes: Uint8Array) => T): T {
  try {
    return decode(bytes);
  } catch (error) {
    throw error instanceof BtcError ? amendError(error, { sent: true }) : error;
  }
}
