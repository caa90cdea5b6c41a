// Checks of what is sent. An older node aborts on an argument that it cannot decode.

import { formatHash, parseHash } from "../../bitcoin/hash.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { decodeTransaction, type Transaction } from "../../bitcoin/transaction.ts";
import { ConfigError, ProtocolError, UnsupportedError } from "../../common/errors.ts";

export function missingBlock({ height }: BlockRef): never {
  throw new UnsupportedError(`The node does not have the block at height ${height}: it is pruned`);
}

export const MAX_MONEY = 2_100_000_000_000_000n;

export function checkSats(name: string, value: bigint): bigint {
  const sats = Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof sats === "bigint" && sats >= 0n && sats <= MAX_MONEY) return sats;
  throw new ConfigError(`${name} must be whole satoshis from 0 to ${MAX_MONEY}, not ${value}`);
}

/** Decodes what is to be sent, so that a fault is the caller's error and not the node's. */
export function checkEncoded<T>(
  name: string,
  bytes: Uint8Array,
  decode: (bytes: Uint8Array) => T,
): T {
  if (!(bytes instanceof Uint8Array)) throw new ConfigError(`${name} must be a Uint8Array`);
  try {
    return decode(bytes);
  } catch (cause) {
    throw new ConfigError(`${name} was not sent. ${(cause as Error).message}`, { cause });
  }
}

export function checkTransaction(name: string, bytes: Uint8Array): Transaction {
  const transaction = checkEncoded(name, bytes, decodeTransaction);
  if (transaction.inputs.length > 0) return transaction;
  throw new ConfigError(`${name} was not sent: it has no input`);
}

export function checkHashes(name: string, hashes: readonly string[]): Uint8Array[] {
  if (Array.isArray(hashes)) return Array.from(hashes, parseHash);
  throw new ConfigError(`${name} must be an array of hashes`);
}

export function readHash(bytes: Uint8Array): string {
  if (bytes.length === 32) return formatHash(bytes);
  throw new ProtocolError(`The node sent a hash of ${bytes.length} bytes`, { sent: true });
}

export function readRef({ height, hash }: { height: number; hash: Uint8Array }): BlockRef {
  return { height, hash: readHash(hash) };
}
