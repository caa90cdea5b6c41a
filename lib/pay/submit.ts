// Hands a transaction to a node once, and sorts the answers of every version.

import { decodeTransaction, type Transaction } from "../bitcoin/transaction.ts";
import { amendError, ConfigError, messageOf, type RpcError } from "../common/errors.ts";
import { decodeHex, encodeHex } from "../common/hex.ts";
import type { OptionNames } from "../common/options.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import { isTransient } from "../rpc/resend.ts";
import { getSpends, optional, type SourceCall } from "../sources/rpc/calls.ts";
import type { Asker } from "./operation.ts";

/** The limits of `sendrawtransaction`, with Core's names and units. */
export interface SendLimits {
  /**
   * The highest fee rate to allow, in BTC/kvB. 0 allows any.
   *
   * @default {0.1}
   */
  maxfeerate?: number | string;
  /**
   * The most BTC that an unspendable output may hold.
   *
   * @default {0}
   */
  maxburnamount?: number | string;
}

export const SEND_LIMITS: OptionNames<SendLimits> = { maxfeerate: true, maxburnamount: true };

/**
 * Why a node did not take a transaction.
 *
 * - `rival`: it may have lost to a transaction of the mempool.
 * - `missing`: a coin is not there. The transaction itself may have spent it, or another, or the
 *   node may never have seen the coin.
 * - `early`: it will be valid after more blocks.
 * - `crowded`: the mempool has no room for it now.
 */
export type RefusalKind = "rival" | "missing" | "early" | "crowded" | "other";

/** The node's refusal of a transaction. */
export interface Refusal {
  type: "refused";
  kind: RefusalKind;
  error: RpcError;
}

/** What came of handing a transaction to a node. */
export type Submission =
  | { type: "accepted" | "known" | "confirmed" }
  | { type: "conflicted"; replacedBy?: string }
  | Refusal;

/** The reasons that Core and Knots give, without the details that follow them. */
const REASONS: ReadonlyMap<string, RefusalKind | "known" | "confirmed"> = new Map([
  ["txn-already-in-mempool", "known"],
  ["txn-same-nonwitness-data-in-mempool", "known"],
  // The node says this when it has found one of the outputs among its confirmed coins.
  ["txn-already-known", "confirmed"],
  ["txn-mempool-conflict", "rival"],
  ["insufficient fee", "rival"],
  ["replacement-failed", "rival"],
  ["replacement-adds-unconfirmed", "rival"],
  ["too many potential replacements", "rival"],
  ["bip125-replacement-disallowed", "rival"],
  ["bad-txns-inputs-missingorspent", "missing"],
  ["Inputs missing or spent", "missing"],
  ["Missing inputs", "missing"],
  ["non-final", "early"],
  ["non-BIP68-final", "early"],
  ["bad-txns-premature-spend-of-coinbase", "early"],
  ["mempool min fee not met", "crowded"],
  ["mempool full", "crowded"],
  ["too-long-mempool-chain", "crowded"],
  ["too-large-cluster", "crowded"],
]);

/** Reads a signed transaction that a user gives as bytes or in hex. */
export function readSigned(given: string | Uint8Array): Transaction {
  if (typeof given !== "string" && !(given instanceof Uint8Array)) {
    throw new ConfigError("Cannot broadcast that: give a signed transaction in hex or as bytes");
  }
  try {
    return decodeTransaction(typeof given === "string" ? decodeHex(given) : Uint8Array.from(given));
  } catch (cause) {
    throw new ConfigError(`Cannot broadcast that: ${messageOf(cause)}`, { cause });
  }
}

function readRefusal(error: RpcError): Submission | undefined {
  const { code, message } = error;
  if (code === RpcErrorCode.VerifyAlreadyInUtxoSet) return { type: "confirmed" };
  if (isTransient(error)) return undefined;
  const isVerdict = code === RpcErrorCode.VerifyError || code === RpcErrorCode.VerifyRejected;
  const [reason] = message.split(",");
  const meaning = (isVerdict ? REASONS.get(reason) : undefined) ?? "other";
  if (meaning === "known" || meaning === "confirmed") return { type: meaning };
  return { type: "refused", kind: meaning, error };
}

function sendCall(transaction: Transaction, limits: SendLimits): SourceCall<Submission> {
  const params = [encodeHex(transaction.raw), limits.maxfeerate, limits.maxburnamount];
  while (params.at(-1) === undefined) params.pop();
  return {
    method: "sendrawtransaction",
    params: params.map((param) => param ?? null),
    read(txid): Submission {
      if (txid !== transaction.txid) throw new Error("it is not the transaction's txid");
      return { type: "accepted" };
    },
    readError: readRefusal,
  };
}

/**
 * Another transaction of the mempool that spends one of the same coins. It is `null` if there is
 * none, and `undefined` if the node has no way to say.
 */
export async function rivalInMempool(
  asker: Asker,
  { txid, inputs }: Transaction,
): Promise<string | null | undefined> {
  // The plain call fails while `-txospenderindex` is being built. Older nodes know no other.
  const spends = await asker.one(optional(getSpends(inputs))) ??
    await asker.one(optional(getSpends(inputs, { mempool_only: true })));
  if (spends === undefined) return undefined;
  const rival = spends.find((spend) => spend.txid !== txid && spend.blockHash === undefined);
  return rival?.txid ?? null;
}

/** Sends a transaction. A refusal is an answer, and only a failure to get one is thrown. */
export async function submit(
  asker: Asker,
  transaction: Transaction,
  limits: SendLimits = {},
): Promise<Submission> {
  const call = sendCall(transaction, limits);
  const first = await asker.one(call);
  if (first.type !== "refused" || (first.kind !== "rival" && first.kind !== "missing")) {
    return first;
  }
  const rival = await rivalInMempool(asker, transaction);
  if (typeof rival === "string") return { type: "conflicted", replacedBy: rival };
  if (first.kind === "missing") return first;
  if (rival === undefined) return { type: "conflicted" };
  // The rival has been mined or evicted between the two calls, so the answer is another now.
  return await asker.one(call);
}

/** The error for a transaction whose coins are gone, when nothing shows where they went. */
export function cannotTell({ error }: Refusal, remedy: string): RpcError {
  const message = `${error.message}: the node does not show whether the transaction is ` +
    `confirmed, has been replaced, or spends a coin that it has never seen. ${remedy}`;
  return amendError(error, { message });
}
