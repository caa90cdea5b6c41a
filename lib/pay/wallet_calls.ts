// The calls that `pay` makes to a wallet. None of them spends or locks a coin, so each may be
// repeated, and a copy that a proxy delivers late does no harm.

import { toSats } from "../bitcoin/amount.ts";
import { isHash } from "../bitcoin/hash.ts";
import type { Outpoint } from "../bitcoin/references.ts";
import { decodeTransaction, type Transaction } from "../bitcoin/transaction.ts";
import type { RpcError } from "../common/errors.ts";
import { decodeHex } from "../common/hex.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import {
  asHash,
  asInteger,
  asList,
  asRecord,
  asText,
  type SourceCall,
} from "../sources/rpc/calls.ts";

const MOST_CONFIRMATIONS = 9_999_999;

function asTransaction(hex: unknown): Transaction {
  return decodeTransaction(decodeHex(asText(hex, "hex")));
}

function nullIfUnknown({ code }: RpcError): null | undefined {
  return code === RpcErrorCode.InvalidAddressOrKey ? null : undefined;
}

/** A wallet's name, and the last block that it has read. */
export interface WalletIdentity {
  name: string;
  block: string | null;
}

export const getWalletIdentity: SourceCall<WalletIdentity> = {
  method: "getwalletinfo",
  params: [],
  read(result): WalletIdentity {
    const { walletname, lastprocessedblock } = asRecord(result);
    const { hash } = asRecord(lastprocessedblock ?? {}, "lastprocessedblock");
    return { name: asText(walletname, "walletname"), block: isHash(hash) ? hash : null };
  },
};

/** A transaction as a wallet knows it. */
export interface WalletRecord {
  transaction: Transaction;
  /** It is negative if a block holds a rival of the transaction, or of one of its ancestors. */
  confirmations: number;
  /** The wallet's other transactions that spend one of the same coins. */
  conflicts: string[];
  isAbandoned: boolean;
}

export function getWalletRecord(txid: string): SourceCall<WalletRecord | null> {
  return {
    method: "gettransaction",
    params: [txid],
    read(result): WalletRecord {
      const { hex, confirmations, walletconflicts = [], details = [] } = asRecord(result);
      return {
        transaction: asTransaction(hex),
        confirmations: asInteger(confirmations, "confirmations"),
        conflicts: asList(walletconflicts, "walletconflicts").map((each) => asHash(each)),
        isAbandoned: asList(details, "details").some((each) => asRecord(each).abandoned === true),
      };
    },
    readError: nullIfUnknown,
  };
}

/**
 * The transactions in one state that have spent the wallet's coins since a block, or ever. It gives
 * `null` if the node does not know the block.
 */
export function listSpendsSince(
  block: string | null,
  state: "confirmed" | "unconfirmed",
): SourceCall<string[] | null> {
  const sign = state === "confirmed" ? 1 : 0;
  const includesRemoved = false;
  const includesChange = true;
  return {
    method: "listsinceblock",
    params: [block, 1, null, includesRemoved, includesChange],
    read(result): string[] {
      const spends = asList(asRecord(result).transactions, "transactions")
        .map((each) => asRecord(each))
        .filter(({ category, abandoned }) => category === "send" && !abandoned)
        .filter(({ confirmations }) => Math.sign(Number(confirmations)) === sign);
      return [...new Set(spends.map(({ txid }) => asHash(txid, "txid")))];
    },
    readError: nullIfUnknown,
  };
}

/** A coin that the wallet would spend by itself. */
export interface SpendableCoin extends Outpoint {
  sats: bigint;
  isConfirmed: boolean;
}

export const listSpendableCoins: SourceCall<SpendableCoin[]> = {
  method: "listunspent",
  params: [0, MOST_CONFIRMATIONS],
  read: (result) =>
    asList(result)
      .map((each) => asRecord(each))
      .filter(({ spendable, safe, reused }) => spendable !== false && safe && !reused)
      .map(({ txid, vout, amount, confirmations }) => ({
        txid: asHash(txid, "txid"),
        vout: asInteger(vout, "vout"),
        sats: toSats(amount as number),
        isConfirmed: confirmations !== 0,
      })),
};

/** A signed transaction, or the PSBT of one that the wallet could not sign. */
export type Draft = { transaction: Transaction } | { psbt: string };

function readDraft(result: unknown): Draft {
  const { complete, hex, psbt } = asRecord(result);
  return complete ? { transaction: asTransaction(hex) } : { psbt: asText(psbt, "psbt") };
}

/** Has the wallet build and sign a transaction, which it neither keeps nor sends. */
export function draftPayment(btcByAddress: object, options: object): SourceCall<Draft> {
  return {
    method: "send",
    params: [btcByAddress, null, null, null, { ...options, add_to_wallet: false }],
    read: readDraft,
  };
}

export function signDraft(psbt: string): SourceCall<Draft> {
  return { method: "walletprocesspsbt", params: [psbt], read: readDraft };
}
