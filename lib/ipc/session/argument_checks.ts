// Checks of what is to be sent. An older node aborts on an argument that it cannot decode.

import { decodeBlock } from "../../bitcoin/block.ts";
import { parseHash } from "../../bitcoin/hash.ts";
import { decodeTransaction, type Transaction } from "../../bitcoin/transaction.ts";
import { ConfigError, messageOf } from "../../common/errors.ts";

/** All the satoshis that there will ever be. */
export const MAX_MONEY = 2_100_000_000_000_000n;

/** Gives an amount back as a `bigint`, if it is whole satoshis that can exist. */
export function checkSats(name: string, value: bigint): bigint {
  const sats = Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof sats === "bigint" && sats >= 0n && sats <= MAX_MONEY) return sats;
  throw new ConfigError(`${name} must be whole satoshis from 0 to ${MAX_MONEY}, not ${value}`);
}

/** A call may wait for a thread, and the caller must not be able to change its bytes meanwhile. */
function copyBytes(name: string, bytes: Uint8Array): Uint8Array {
  if (bytes instanceof Uint8Array) return new Uint8Array(bytes);
  throw new ConfigError(`${name} must be a Uint8Array`);
}

function decodeArgument<T>(name: string, bytes: Uint8Array, decode: (bytes: Uint8Array) => T): T {
  try {
    return decode(bytes);
  } catch (cause) {
    throw new ConfigError(`${name} was not sent. ${messageOf(cause)}`, { cause });
  }
}

/** Gives a copy of `bytes`, if they are a block. */
export function checkBlockBytes(name: string, bytes: Uint8Array): Uint8Array {
  const copy = copyBytes(name, bytes);
  decodeArgument(name, copy, decodeBlock);
  return copy;
}

/** Decodes a copy of `bytes`, if they are a transaction. Its `raw` is what to send. */
export function checkTransaction(name: string, bytes: Uint8Array): Transaction {
  const transaction = decodeArgument(name, copyBytes(name, bytes), decodeTransaction);
  if (transaction.inputs.length > 0) return transaction;
  throw new ConfigError(`${name} was not sent: it has no input`);
}

/** Gives the bytes of each hash, in the order of the wire. */
export function checkHashes(name: string, hashes: readonly string[]): Uint8Array[] {
  if (Array.isArray(hashes)) return Array.from(hashes, (hash) => parseHash(hash));
  throw new ConfigError(`${name} must be an array of hashes`);
}
