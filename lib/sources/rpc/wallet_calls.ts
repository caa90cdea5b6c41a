// The JSON-RPC calls of `watchWallet`.

import { toSats } from "../../bitcoin/amount.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import type { RpcError } from "../../common/errors.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { ORIGIN } from "../source.ts";
import type { Departure, WalletTransaction } from "../wallet.ts";
import { asHash, asInteger, asList, asRecord, asText, readTip, type SourceCall } from "./calls.ts";

function isUnknown({ code }: RpcError): boolean {
  return code === RpcErrorCode.InvalidAddressOrKey;
}

function hashesOf(list: unknown, name: string): string[] {
  return asList(list ?? [], name).map((hash) => asHash(hash, `an entry of ${name}`));
}

/** What `getwalletinfo` says. */
export interface WalletInfo {
  name: string;
  isScanning: boolean;
  /** The last block that the wallet has taken in. */
  tip: BlockRef;
}

export const getWalletInfo: SourceCall<WalletInfo> = {
  method: "getwalletinfo",
  params: [],
  read(result): WalletInfo {
    const info = asRecord(result);
    return {
      name: asText(info.walletname, "walletname"),
      isScanning: Boolean(info.scanning),
      tip: readTip(asRecord(info.lastprocessedblock, "lastprocessedblock")),
    };
  },
};

/** A transaction of `listsinceblock`, with its place on the wallet's chain. */
export interface ListedTransaction {
  transaction: WalletTransaction;
  /** It is below 0 if a rival is confirmed. */
  confirmations: number;
  blockHash: string | undefined;
  blockIndex: number;
}

/** Reads the fields that all the entries of one transaction repeat. */
function readListed(entry: Record<string, unknown>): ListedTransaction {
  const confirmations = asInteger(entry.confirmations, "confirmations");
  const isConfirmed = confirmations > 0;
  return {
    transaction: {
      txid: asHash(entry.txid, "txid"),
      net: 0n,
      fee: null,
      isCoinbase: entry.generated === true,
      outputs: [],
      conflicts: hashesOf(entry.walletconflicts, "walletconflicts"),
    },
    confirmations,
    blockHash: isConfirmed ? asHash(entry.blockhash, "blockhash") : undefined,
    blockIndex: isConfirmed ? asInteger(entry.blockindex, "blockindex") : 0,
  };
}

/**
 * A transaction that spends coins of the wallet has a `send` entry for each output, whose amount is
 * negative, as is the fee that each repeats. An output that pays the wallet has another entry,
 * which comes after those.
 */
function addEntry(transaction: WalletTransaction, entry: Record<string, unknown>): void {
  const isSend = entry.category === "send";
  const amount = toSats(entry.amount as number);
  transaction.net += amount;
  if (isSend && transaction.fee === null) {
    transaction.fee = -toSats(entry.fee as number);
    transaction.net -= transaction.fee;
  }
  const vout = asInteger(entry.vout, "vout");
  const wasListedAsSend = !isSend && transaction.fee !== null;
  const known = wasListedAsSend
    ? transaction.outputs.find((output) => output.vout === vout)
    : undefined;
  if (known === undefined) {
    const address = entry.address === undefined ? null : asText(entry.address, "address");
    transaction.outputs.push({ vout, sats: isSend ? -amount : amount, address, isMine: !isSend });
  } else {
    known.isMine = true;
  }
}

/** Puts the entries of each transaction together, in the order in which they first come. */
function readEntries(entries: unknown, name: string): ListedTransaction[] {
  const byTxid = new Map<unknown, ListedTransaction>();
  for (const each of asList(entries, name)) {
    const entry = asRecord(each, "an entry");
    const listed = byTxid.get(entry.txid) ?? readListed(entry);
    byTxid.set(entry.txid, listed);
    addEntry(listed.transaction, entry);
  }
  return [...byTxid.values()];
}

/** What `listsinceblock` says. The wallet does not move while it makes this answer. */
export interface Listing {
  /** What the wallet has after the block, and what it has in no block. */
  transactions: ListedTransaction[];
  /** What it has in the block and in its ancestors, as far as they are not on its chain. */
  removed: ListedTransaction[];
  /** The block of the wallet's chain that has as many confirmations as were asked for. */
  lastHash: string;
}

/** Gives `null` if the wallet's node has not heard of the block `hash`. */
export function listSince(
  hash: string,
  confirmations: number,
  includeRemoved: boolean,
): SourceCall<Listing | null> {
  const since = hash === ORIGIN.hash ? "" : hash;
  const includeWatchOnly = null;
  // Without this, a transaction that has only change is left out, and its fee with it.
  const includeChange = true;
  return {
    method: "listsinceblock",
    params: [since, confirmations, includeWatchOnly, includeRemoved, includeChange],
    read(result): Listing {
      const listing = asRecord(result);
      return {
        transactions: readEntries(listing.transactions, "transactions"),
        removed: includeRemoved ? readEntries(listing.removed, "removed") : [],
        lastHash: asHash(listing.lastblock, "lastblock"),
      };
    },
    readError: (error) => isUnknown(error) ? null : undefined,
    isLarge: true,
  };
}

/** Gives the count of a transaction's ancestors in the mempool, or `null` if it is not there. */
export function getAncestorCount(txid: string): SourceCall<number | null> {
  return {
    method: "getmempoolentry",
    params: [txid],
    read: (result) => asInteger(asRecord(result).ancestorcount, "ancestorcount"),
    readError: (error) => isUnknown(error) ? null : undefined,
  };
}

export function getDeparture(txid: string): SourceCall<Departure> {
  return {
    method: "gettransaction",
    params: [txid],
    read(result): Departure {
      const entry = asRecord(result);
      const confirmations = asInteger(entry.confirmations, "confirmations");
      if (confirmations > 0) return { reason: "mined" };
      if (confirmations < 0) return { reason: "replaced" };
      // The wallet knows of its own bump before it hears of it from the mempool.
      const rival = hashesOf(entry.mempoolconflicts, "mempoolconflicts")[0] ??
        entry.replaced_by_txid;
      if (rival === undefined) return { reason: "dropped" };
      return { reason: "replaced", replacedBy: asHash(rival, "replaced_by_txid") };
    },
    readError: (error) => isUnknown(error) ? { reason: "dropped" } : undefined,
  };
}
