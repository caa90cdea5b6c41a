// What `pay` needs of a journal, and the check of what a journal gives back.

import { isHash } from "../bitcoin/hash.ts";
import { decodeTransaction, type Transaction } from "../bitcoin/transaction.ts";
import { BtcError, messageOf } from "../common/errors.ts";
import { decodeHex } from "../common/hex.ts";
import { outpointKey } from "../sources/outpoints.ts";
import { paysAll } from "./outputs.ts";

/** One payment in a journal. It is plain JSON, and never changes once it is stored. */
export interface JournalEntry {
  /** The caller's name for the payment. */
  readonly id: string;
  /** The name of the wallet that built it. */
  readonly wallet: string;
  /** What it pays: satoshis in decimal digits, by address. */
  readonly outputs: Readonly<Record<string, string>>;
  /** Its transaction. */
  readonly txid: string;
  /** That transaction, signed. Whoever reads this can broadcast it. */
  readonly hex: string;
  /** The coins that it spends, each as `txid:vout`. */
  readonly coins: readonly string[];
  /** The hash of a block at which those coins were unspent, or `null` if the wallet named none. */
  readonly block: string | null;
}

/**
 * Where `pay` keeps its payments. It holds at most one entry for each id, and for each coin at most
 * one entry that holds it. An entry is never changed or removed.
 *
 * A method must throw if it cannot be sure of its answer. An entry that it gives must be durable:
 * no crash or power loss may take it away afterwards.
 */
export interface Journal {
  /** Gives the entry that has this id, or `undefined` if none was ever stored. */
  get(id: string): Promise<JournalEntry | undefined>;
  /**
   * Does one of three things, in one atomic step. If an entry has the same id, it gives that one.
   * If an entry holds one of the same coins, it gives that one. Otherwise it stores `entry`, makes
   * it the holder of its coins, and gives it back. The signal aborts if `pay` stops waiting.
   */
  add(entry: JournalEntry, options: { signal?: AbortSignal }): Promise<JournalEntry>;
  /** Gives the entry that holds a coin, which is given as `txid:vout`, or else `undefined`. */
  holderOf(coin: string): Promise<JournalEntry | undefined>;
  /** Ends the hold that the entry with this id has on its coins. The entry itself stays. */
  release(id: string, options: { signal?: AbortSignal }): Promise<void>;
}

/**
 * A journal cannot be read or written, or is damaged. It never means that an id is not paid.
 *
 * @example
 * ```ts
 * import { fileJournal, JournalError } from "@btc-toolkit/btc";
 * import assert from "node:assert/strict";
 *
 * Deno.writeTextFileSync("payments", "This is a file, and not a folder.");
 * await assert.rejects(fileJournal("payments").get("withdrawal-17"), JournalError);
 * ```
 */
export class JournalError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "JournalError";
}

/** The coins that a transaction spends, as an entry lists them. */
export function coinsOf({ inputs }: Transaction): string[] {
  return inputs.map(outpointKey);
}

function decodeEntry({ id, wallet, outputs, txid, hex, coins, block }: JournalEntry): Transaction {
  const hasFields = [id, wallet, txid, hex].every((field) => typeof field === "string") &&
    Array.isArray(coins) && Object.keys(outputs ?? {}).length > 0 &&
    (block === null || isHash(block));
  if (!hasFields) throw new Error("a field is missing or has the wrong type");
  const transaction = decodeTransaction(decodeHex(hex));
  if (transaction.txid !== txid) throw new Error("its transaction has another txid");
  if (!paysAll(transaction, outputs)) throw new Error("its transaction has other outputs");
  if (coinsOf(transaction).sort().join() !== [...coins].sort().join()) {
    throw new Error("its transaction spends other coins");
  }
  return transaction;
}

/** Gives the transaction of an entry whose parts fit together. Any other is a `JournalError`. */
export function checkEntry(entry: JournalEntry): Transaction {
  try {
    if (typeof entry !== "object" || entry === null) throw new Error(`it is ${entry}`);
    return decodeEntry(entry);
  } catch (cause) {
    const message = `The journal gave a damaged entry: ${messageOf(cause)}`;
    throw new JournalError(message, { cause, sent: true });
  }
}
