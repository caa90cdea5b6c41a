import { type Coin, decodeCoin } from "../../bitcoin/coin.ts";
import { parseHash } from "../../bitcoin/hash.ts";
import { readWhole } from "../../bitcoin/reader.ts";
import type { Outpoint } from "../../bitcoin/references.ts";
import type { Transaction } from "../../bitcoin/transaction.ts";
import { Writer } from "../../bitcoin/writer.ts";
import type { CallOptions } from "../../common/async.ts";
import { BtcError, ConfigError } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { checkInteger, checkOptionNames } from "../../common/options.ts";
import { checkSats, checkTransaction } from "../session/argument_checks.ts";
import { decodeResult } from "../session/results.ts";
import type { ChainCaller } from "./caller.ts";
import { ChainBlocks } from "./chain_blocks.ts";
import { type ChainEvent, type ChainNotifications, createReceiver } from "./notifications.ts";
import {
  BROADCAST_NAMES,
  type BroadcastOptions,
  ESTIMATE_FEE_NAMES,
  type EstimateFeeOptions,
  SUBSCRIBE_NAMES,
  type SubscribeOptions,
} from "./options.ts";
import { Subscriber, type Subscription } from "./subscription.ts";

/** The unconfirmed family of a transaction. */
export interface Ancestry {
  /** The count of it and its ancestors. */
  ancestors: number;
  /** The count of transactions in its cluster. */
  clusterCount: number;
  /** The virtual bytes of it and its ancestors. */
  ancestorSize: number;
  /** Their fees, in satoshis. */
  ancestorFees: bigint;
}

type FeeRateMethod = "mempoolMinFee" | "relayMinFee" | "relayIncrementalFee" | "relayDustFee";

const DEFAULT_MAX_TX_FEE = 10_000_000n;
/** The most blocks that Core estimates a fee for. */
const MAX_FEE_TARGET = 1008;
/** Core's numbers for the ways to broadcast, and for whether a transaction can be replaced. */
const BROADCAST_METHODS = { relay: 0, mempool: 1 };
const RBF_STATES = { unknown: 0, replaceable: 1, final: 2 };

/** The wire has satoshis and then the virtual bytes that they pay for. This gives sat/kvB. */
function decodeFeeRate(bytes: Uint8Array): bigint {
  return readWhole(bytes, "a fee rate", (reader) => {
    const sats = reader.int64();
    const size = BigInt(reader.int32());
    return size === 0n ? 0n : sats * 1000n / size;
  });
}

function encodeOutpoint({ txid, vout }: Outpoint): Uint8Array {
  return new Writer().hash(txid).uint32(vout, "vout").finish();
}

/**
 * The Chain interface of Core pull request 29409. Every method needs `features.chain`.
 *
 * @example Ask for a fee rate, and look at the mempool
 * ```ts needs-node
 * import { connectIpc } from "@btc-toolkit/btc";
 *
 * await using ipc = await connectIpc();
 * console.log(await ipc.chain.estimateSmartFee(6) ?? await ipc.chain.mempoolMinFee());
 * for (const { txid } of await ipc.chain.requestMempoolTransactions()) console.log(txid);
 * ```
 */
export class IpcChain extends ChainBlocks {
  readonly #caller: ChainCaller;

  /** @internal Use `connectIpc()`. */
  constructor(caller: ChainCaller) {
    super(caller);
    this.#caller = caller;
  }

  /** Each output if the chain or the mempool has made it and no block has spent it, else `null`. */
  async findCoins(outpoints: readonly Outpoint[], options?: CallOptions): Promise<(Coin | null)[]> {
    const keys = outpoints.map(encodeOutpoint);
    const params = { coins: keys.map((key) => ({ key })) };
    const { coins } = await this.#caller.call("findCoins", params, options, "work");
    // The node answers in an order of its own, and only once for each outpoint.
    const found = new Map(coins.map(({ key, value }) => [encodeHex(key), value]));
    return keys.map((key) => {
      const bytes = found.get(encodeHex(key));
      return bytes?.length ? decodeResult(bytes, decodeCoin) : null;
    });
  }

  /** Whether a transaction is in the mempool. */
  async isInMempool(txid: string, options?: CallOptions): Promise<boolean> {
    const { result } = await this.#caller.call("isInMempool", { txid: parseHash(txid) }, options);
    return result;
  }

  /** Whether a transaction in the mempool has children there. */
  async hasDescendantsInMempool(txid: string, options?: CallOptions): Promise<boolean> {
    const params = { txid: parseHash(txid) };
    const { result } = await this.#caller.call("hasDescendantsInMempool", params, options);
    return result;
  }

  /**
   * Whether a transaction or an unconfirmed ancestor signals BIP 125. It is `null` for one that
   * does not signal itself and is not in the mempool, whose ancestors are unknown.
   */
  async isRBFOptIn(transaction: Uint8Array, options?: CallOptions): Promise<boolean | null> {
    const { raw } = checkTransaction("The transaction", transaction);
    const { result } = await this.#caller.call("isRBFOptIn", { tx: raw }, options);
    return result === RBF_STATES.unknown ? null : result === RBF_STATES.replaceable;
  }

  /** The unconfirmed family of a transaction. All is zero if it is not in the mempool. */
  async getTransactionAncestry(txid: string, options?: CallOptions): Promise<Ancestry> {
    const params = { txid: parseHash(txid) };
    const results = await this.#caller.call("getTransactionAncestry", params, options);
    // For a transaction that it lacks, the node leaves the size and the fees uninitialised.
    if (results.ancestors === 0n) {
      return { ancestors: 0, clusterCount: 0, ancestorSize: 0, ancestorFees: 0n };
    }
    return {
      ancestors: Number(results.ancestors),
      // The wire keeps the name that this count had before Core had clusters.
      clusterCount: Number(results.descendants),
      ancestorSize: Number(results.ancestorsize),
      ancestorFees: results.ancestorfees,
    };
  }

  /** Every transaction in the mempool. The node validates nothing while it sends them. */
  async requestMempoolTransactions(options?: CallOptions): Promise<Transaction[]> {
    const method = this.#caller.features.layout === "chain-2026-02"
      ? "requestMempoolTransactionsFebruary"
      : "requestMempoolTransactionsMay";
    // The node calls back with each transaction. They are decoded only after it has finished.
    const events: ChainEvent[] = [];
    const notifications = createReceiver((event) => events.push(event));
    await this.#caller.call(method, { notifications }, options, "work");

    const transactions: Transaction[] = [];
    const collector: ChainNotifications = {
      transactionAddedToMempool: (transaction) => transactions.push(transaction),
    };
    for (const event of events) event.deliverTo(collector);
    return transactions;
  }

  /** Puts a transaction in the mempool, relays it, and gives its txid. A refusal is thrown. */
  async broadcastTransaction(
    transaction: Uint8Array,
    options: BroadcastOptions = {},
  ): Promise<string> {
    checkOptionNames(options, BROADCAST_NAMES);
    const { txid, raw } = checkTransaction("The transaction", transaction);
    const maxTxFee = checkSats("maxTxFee", options.maxTxFee ?? DEFAULT_MAX_TX_FEE);
    const method = options.method ?? "relay";
    if (!Object.hasOwn(BROADCAST_METHODS, method)) {
      throw new ConfigError("The method of a broadcast must be relay or mempool");
    }
    const params = { tx: raw, maxTxFee, broadcastMethod: BROADCAST_METHODS[method] };
    const results = await this.#caller.call("broadcastTransaction", params, options, "work");
    if (results.result) return txid;
    // The node gives no text for these two refusals.
    const reason = results.error ||
      `it is confirmed already, or its fee is over maxTxFee (${maxTxFee} satoshis)`;
    throw new BtcError(`The node refused the transaction ${txid}: ${reason}`, { sent: true });
  }

  /** The fee rate in sat/kvB to confirm within `blocks`, or `null` if the node has no estimate. */
  async estimateSmartFee(blocks: number, options: EstimateFeeOptions = {}): Promise<bigint | null> {
    checkOptionNames(options, ESTIMATE_FEE_NAMES);
    const { result } = await this.#caller.call("estimateSmartFee", {
      numBlocks: checkInteger("blocks", blocks, 1, MAX_FEE_TARGET),
      conservative: options.conservative ?? false,
    }, options);
    const rate = decodeResult(result, decodeFeeRate);
    return rate === 0n ? null : rate;
  }

  /** The most blocks that a fee can be estimated for. */
  async estimateMaxBlocks(options?: CallOptions): Promise<number> {
    const { result } = await this.#caller.call("estimateMaxBlocks", {}, options);
    return result;
  }

  /** The fee rate in sat/kvB that a full mempool demands. It is 0 while the mempool has room. */
  mempoolMinFee(options?: CallOptions): Promise<bigint> {
    return this.#getFeeRate("mempoolMinFee", options);
  }

  /** The lowest fee rate that is relayed, in sat/kvB. */
  relayMinFee(options?: CallOptions): Promise<bigint> {
    return this.#getFeeRate("relayMinFee", options);
  }

  /** The fee rate that a replacement must add, in sat/kvB. */
  relayIncrementalFee(options?: CallOptions): Promise<bigint> {
    return this.#getFeeRate("relayIncrementalFee", options);
  }

  /** The fee rate by which dust is defined, in sat/kvB. */
  relayDustFee(options?: CallOptions): Promise<bigint> {
    return this.#getFeeRate("relayDustFee", options);
  }

  /**
   * Has the node tell `handler` what happens, until the subscription is closed or `signal` aborts.
   * The branch of February 2026 aborts if a subscriber is killed: `followChain` has no such risk.
   */
  async handleNotifications(
    handler: ChainNotifications,
    options: SubscribeOptions = {},
  ): Promise<Subscription> {
    checkOptionNames(options, SUBSCRIBE_NAMES);
    const subscriber = new Subscriber(this.#caller, handler);
    await subscriber.open(options.signal);
    return subscriber;
  }

  async #getFeeRate(method: FeeRateMethod, options: CallOptions | undefined): Promise<bigint> {
    const { result } = await this.#caller.call(method, {}, options);
    return decodeResult(result, decodeFeeRate);
  }
}
