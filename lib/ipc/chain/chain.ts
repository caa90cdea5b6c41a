import { type Coin, decodeCoin } from "../../bitcoin/coin.ts";
import { parseHash } from "../../bitcoin/hash.ts";
import type { Outpoint } from "../../bitcoin/references.ts";
import type { Transaction } from "../../bitcoin/transaction.ts";
import { Writer } from "../../bitcoin/writer.ts";
import type { CallOptions } from "../../common/async.ts";
import { BtcError, ConfigError } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { checkInteger } from "../../common/options.ts";
import { checkSats, checkTransaction } from "../session/arguments.ts";
import { ChainBlocks } from "./chain_blocks.ts";
import type { ChainCaller } from "./chain_caller.ts";
import type * as types from "./chain_types.ts";
import {
  type ChainNotifications,
  receiver,
  Subscriber,
  type Subscription,
} from "./notifications.ts";

const DEFAULT_MAX_FEE = 10_000_000n;
const RBF = [null, true, false];

/** Satoshis and then virtual bytes, as satoshis for 1,000 of those. */
function readFeeRate(bytes: Uint8Array): bigint {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const size = BigInt(view.getInt32(8, true));
  return size === 0n ? 0n : view.getBigInt64(0, true) * 1000n / size;
}

/** The Chain interface of Core pull request 29409. Every method needs `features.chain`. */
export class IpcChain extends ChainBlocks {
  readonly #caller: ChainCaller;

  /** @internal Use `connectIpc()`. */
  constructor(caller: ChainCaller) {
    super(caller);
    this.#caller = caller;
  }

  /** Each output if the chain or the mempool has made it and no block has spent it, else `null`. */
  async findCoins(
    outpoints: readonly Outpoint[],
    options?: CallOptions,
  ): Promise<(Coin | null)[]> {
    const keys = outpoints.map(({ txid, vout }) =>
      new Writer().hash(txid).uint32(vout, "vout").finish()
    );
    const { coins } = await this.#caller.call(
      "findCoins",
      (it, context) => it.findCoins({ context, coins: keys.map((key) => ({ key })) }),
      options,
      "work",
    );
    const found = new Map(coins.map(({ key, value }) => [encodeHex(key), value]));
    return keys.map((key) => found.get(encodeHex(key))).map((coin) =>
      coin?.length ? decodeCoin(coin) : null
    );
  }

  /** Whether a transaction is in the mempool. */
  isInMempool(txid: string, options?: CallOptions): Promise<boolean> {
    return this.#caller.ask("isInMempool", options, () => ({ txid: parseHash(txid) }));
  }

  /** Whether a transaction in the mempool has children there. */
  hasDescendantsInMempool(txid: string, options?: CallOptions): Promise<boolean> {
    return this.#caller.ask("hasDescendantsInMempool", options, () => ({ txid: parseHash(txid) }));
  }

  /**
   * Whether a transaction or an unconfirmed ancestor signals BIP 125; `null` if that is unknown.
   */
  async isRBFOptIn(transaction: Uint8Array, options?: CallOptions): Promise<boolean | null> {
    const { raw } = checkTransaction("The transaction", transaction);
    return RBF[await this.#caller.ask<number>("isRBFOptIn", options, () => ({ tx: raw }))];
  }

  /** The unconfirmed family of a transaction. All is zero if it is not in the mempool. */
  async getTransactionAncestry(txid: string, options?: CallOptions): Promise<types.Ancestry> {
    const hash = parseHash(txid);
    const all = await this.#caller.call(
      "getTransactionAncestry",
      (it, context) => it.getTransactionAncestry({ context, txid: hash }),
      options,
    );
    return {
      ancestors: Number(all.ancestors),
      clusterCount: Number(all.descendants),
      ancestorSize: Number(all.ancestorsize),
      ancestorFees: all.ancestorfees,
    };
  }

  /** Every transaction in the mempool. The node validates nothing while it sends them. */
  async requestMempoolTransactions(options?: CallOptions): Promise<Transaction[]> {
    const [transactions, events]: [Transaction[], (() => unknown)[]] = [[], []];
    const notifications = receiver(
      { transactionAddedToMempool: (each) => transactions.push(each) },
      (_, event) => void events.push(event),
    );
    const name = this.#caller.features.layout === "chain-2026-02" ? "February" : "May";
    await this.#caller.call(
      "requestMempoolTransactions",
      (it, context) => it[`requestMempoolTransactions${name}`]({ context, notifications }),
      options,
      "work",
    );
    for (const event of events) event();
    return transactions;
  }

  /** Puts a transaction in the mempool, relays it, and gives its txid. A refusal is thrown. */
  async broadcastTransaction(
    transaction: Uint8Array,
    options: types.BroadcastOptions = {},
  ): Promise<string> {
    const { txid, raw: tx } = checkTransaction("The transaction", transaction?.slice?.());
    const maxTxFee = checkSats("maxTxFee", options.maxTxFee ?? DEFAULT_MAX_FEE);
    const broadcastMethod = ["relay", "mempool"].indexOf(options.method ?? "relay");
    if (broadcastMethod < 0) {
      throw new ConfigError("The method of a broadcast must be relay or mempool");
    }
    const { result, error } = await this.#caller.call(
      "broadcastTransaction",
      (it, context) => it.broadcastTransaction({ context, tx, maxTxFee, broadcastMethod }),
      options,
      "work",
    );
    if (result) return txid;
    const reason = error ||
      `it is confirmed already, or its fee is over maxTxFee (${maxTxFee} satoshis)`;
    throw new BtcError(`The node refused the transaction ${txid}: ${reason}`, { sent: true });
  }

  /** The fee rate in sat/kvB to confirm within `blocks`, or `null` if the node has no estimate. */
  async estimateSmartFee(
    blocks: number,
    { conservative = false, ...options }: CallOptions & { conservative?: boolean } = {},
  ): Promise<bigint | null> {
    const params = (): object => ({
      numBlocks: checkInteger("blocks", blocks, 1, 1008),
      conservative,
    });
    return readFeeRate(await this.#caller.ask("estimateSmartFee", options, params)) || null;
  }

  /** The most blocks that a fee can be estimated for. */
  estimateMaxBlocks(options?: CallOptions): Promise<number> {
    return this.#caller.ask("estimateMaxBlocks", options);
  }

  /** The fee rate in sat/kvB that a full mempool demands; 0 while it has room. */
  async mempoolMinFee(options?: CallOptions): Promise<bigint> {
    return readFeeRate(await this.#caller.ask("mempoolMinFee", options));
  }

  /** The lowest fee rate that is relayed, in sat/kvB. */
  async relayMinFee(options?: CallOptions): Promise<bigint> {
    return readFeeRate(await this.#caller.ask("relayMinFee", options));
  }

  /** The fee rate that a replacement must add, in sat/kvB. */
  async relayIncrementalFee(options?: CallOptions): Promise<bigint> {
    return readFeeRate(await this.#caller.ask("relayIncrementalFee", options));
  }

  /** The fee rate by which dust is defined, in sat/kvB. */
  async relayDustFee(options?: CallOptions): Promise<bigint> {
    return readFeeRate(await this.#caller.ask("relayDustFee", options));
  }

  /**
   * Has the node tell `handler` what happens, until the subscription is closed or `signal` aborts.
   * The branch of February 2026 aborts if a subscriber is killed: `followChain` has no such risk.
   */
  async handleNotifications(
    handler: ChainNotifications,
    { signal }: { signal?: AbortSignal } = {},
  ): Promise<Subscription> {
    const subscriber = new Subscriber(this.#caller.session);
    await subscriber.open(
      this.#caller.own("handleNotifications"),
      this.#caller.mining,
      handler,
      signal,
    );
    return subscriber;
  }
}
