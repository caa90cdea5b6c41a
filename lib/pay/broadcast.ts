import type { Transaction } from "../bitcoin/transaction.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { isNotOffered } from "../sources/failures.ts";
import { isInMempool, optional } from "../sources/rpc/calls.ts";
import type { WatchStatus } from "../watch/status.ts";
import { clientOf, type Watchable } from "../watch/stream.ts";
import type { Fate } from "../watch/transaction_position.ts";
import { searchChain } from "../watch/transaction_search.ts";
import { Watch } from "../watch/watch.ts";
import { type Operation, RETRY_OPTIONS, type RetryOptions, runOperation } from "./operation.ts";
import { cannotTell, readSigned, SEND_LIMITS, type SendLimits, submit } from "./submit.ts";

/** Options of {@linkcode broadcast}. */
export interface SendOptions extends RetryOptions, SendLimits {}

/**
 * Where a transaction stands.
 *
 * - `accepted`: the node has just taken it.
 * - `known`: it was in the node's mempool already.
 * - `confirmed`: it is in a block of the node's chain.
 * - `conflicted`: another transaction, in the mempool or in a block, spends one of its coins.
 */
export type BroadcastStatus = "accepted" | "known" | "confirmed" | "conflicted";

/** What {@linkcode broadcast} gives. */
export interface BroadcastResult {
  /** The transaction. */
  txid: string;
  /** Where it stands now. An eviction, a replacement or a reorg can change that. */
  status: BroadcastStatus;
  /** If it is `conflicted`: the txid of the other transaction, where the node names it. */
  replacedBy?: string;
}

const NAMES: OptionNames<SendOptions> = { ...RETRY_OPTIONS, ...SEND_LIMITS };

export const INDEX_REMEDY = "With -txindex, a node finds every confirmed transaction";

/** Searches as a stream does. A stream never gives up, so this ends the search in its place. */
async function findFate(operation: Operation, transaction: Transaction): Promise<Fate | undefined> {
  const controller = new AbortController();
  function onStatus(status: WatchStatus): void {
    const hasFailed = status.type === "reconnecting" && status.attempt > operation.retries;
    if (hasFailed || status.type === "behind") controller.abort(status.error);
  }
  const signal = AbortSignal.any([operation.signal, controller.signal]);
  const watch = new Watch(operation.client, signal, onStatus);
  // The node has answered this run already, so a first failure need not end the search.
  watch.markAnswered();
  try {
    const { finding } = await searchChain(watch, transaction);
    return finding?.fate;
  } catch (error) {
    operation.signal.throwIfAborted();
    if (isNotOffered(error)) return undefined;
    throw error;
  } finally {
    controller.abort();
  }
}

async function sendAndExplain(
  operation: Operation,
  transaction: Transaction,
  limits: SendLimits,
): Promise<BroadcastResult> {
  const { txid } = transaction;
  // A node answers a repeat as it answers a new transaction, so only a look beforehand tells.
  const wasKnown = await operation.one(optional(isInMempool(txid)));
  const submission = await submit(operation, transaction, limits);
  if (submission.type === "accepted" && wasKnown) return { txid, status: "known" };
  if (submission.type !== "refused") {
    const { type, ...details } = submission;
    return { txid, status: type, ...details };
  }
  if (submission.kind !== "missing") throw submission.error;
  const fate = await findFate(operation, transaction);
  if (fate === undefined) throw cannotTell(submission, INDEX_REMEDY);
  if (fate.replacedBy === undefined) return { txid, status: "confirmed" };
  return { txid, status: "conflicted", replacedBy: fate.replacedBy };
}

/**
 * Sends a signed transaction, given in hex or as bytes, and says where it stands. It is safe to
 * repeat, so a lost reply is retried, on the next node if the client has several.
 *
 * Any other refusal is an `RpcError` with the node's reason. So is a transaction whose coins are
 * gone, if the node cannot show who spent them. The `sent` of an error is `false` only if this call
 * gave the transaction to no node.
 *
 * @example
 * ```ts needs-node
 * import { broadcast, connect } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const { txid, status } = await broadcast(node, Deno.args[0]);
 * console.log(txid, status);
 * ```
 */
export async function broadcast(
  node: Watchable,
  transaction: string | Uint8Array,
  options: SendOptions = {},
): Promise<BroadcastResult> {
  checkOptionNames(options, NAMES);
  const signed = readSigned(transaction);
  return await runOperation(
    "broadcast the transaction",
    clientOf(node),
    options,
    (operation) => sendAndExplain(operation, signed, options),
  );
}
