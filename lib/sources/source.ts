// What streams may ask of a node, whatever the route.
//
// A source does not fail for passing trouble: it hands each request to `SourceContext.persist`,
// which repeats it. Between any two answers the node may have reorged or restarted, or another
// node may have taken its place.

import type { Network } from "../bitcoin/address.ts";
import type { BlockWithPrevouts } from "../bitcoin/prevouts.ts";
import type { BlockRef, Outpoint, RawBlock } from "../bitcoin/references.ts";
import type { ScriptSet } from "../bitcoin/script_set.ts";
import type { DecodedTransaction } from "../bitcoin/transaction.ts";
import type { RpcClient } from "../rpc/client.ts";
import type { DescriptorSource } from "./descriptors.ts";
import type { FeeSource } from "./fees.ts";
import type { WalletSource } from "./wallet.ts";

/** What stands before genesis. */
export const ORIGIN: BlockRef = { height: -1, hash: "00".repeat(32) };

/** Describes a request to the stream that makes it. */
export interface RequestInfo {
  /** The method, for messages. */
  label: string;
  /** Whether the reply may be so large that a slow link needs minutes for it. */
  isLarge?: boolean;
}

/** What a stream lends to its source. */
export interface SourceContext {
  /** Aborts when the stream ends. */
  readonly signal: AbortSignal;
  /** Whether any request of this stream has succeeded. */
  readonly hasAnswered: boolean;
  /**
   * Calls `send` until it succeeds, and tells the user of each failure. It rejects only when the
   * stream has to end. The signal aborts when one try has taken too long.
   */
  persist<T>(request: RequestInfo, send: (signal: AbortSignal) => Promise<T>): Promise<T>;
  /**
   * Names the client's request for the try that has this signal. The client repeats a request by
   * itself, so a try that seems silent may be failing, and the user should hear why.
   */
  follow?(signal: AbortSignal, request: { readonly lastError?: unknown }): void;
}

/** The last block of the node's active chain. */
export interface NodeTip extends BlockRef {
  /** The height of the best valid header that the node has, if the same answer told it. */
  headers?: number;
}

/** A block that the node knows, on its active chain or not. */
export interface LinkedBlock extends BlockRef {
  previousHash: string;
}

/** What the node thinks of one block. */
export interface BlockStatus {
  /** The node's tip at that moment. */
  tip: NodeTip;
  /**
   * - `active`: the block is on the active chain.
   * - `syncing`: the node has not finished choosing its chain, so nothing follows from its tip.
   * - `invalid`: the node has finished, and calls the block's branch invalid.
   * - `passed over`: the node has finished, knows the block, and has chosen a chain without it.
   * - `unknown`: the node shows no sign that it has ever weighed the block.
   */
  verdict: "active" | "syncing" | "invalid" | "passed over" | "unknown";
}

/** Tips and blocks. */
export interface ChainSource {
  tip(): Promise<NodeTip>;
  /** Gives the tip once it is not `known`, or after `ms` at the latest. It may return early. */
  waitForTip(known: BlockRef, ms: number): Promise<NodeTip>;
  /** The height of the best valid header, if the route tells it. */
  headerHeight(): Promise<number | undefined>;
  /** The node's network, if the route tells it. */
  network(): Promise<Network | undefined>;
  /** The hash at a height of the active chain. */
  hashAt(height: number): Promise<string | null>;
  find(hash: string): Promise<LinkedBlock | null>;
  statusOf(block: BlockRef): Promise<BlockStatus>;
  /** Up to `count` blocks of the active chain after `parent`, each the child of the one before. */
  after(parent: BlockRef, count: number): Promise<BlockRef[]>;
  /** Fails with `PrunedError` or `BehindError` when it comes to a block that the node lacks. */
  blocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<RawBlock>;
  /** Runs a task that takes milliseconds, such as decoding a block, in turn with other streams'. */
  compute<T>(task: () => T): T | Promise<T>;
  /** The height below which the node says that it may have pruned blocks. */
  pruneHeight(): Promise<number>;
}

/** A confirmed, unspent output. */
export interface UnspentOutput {
  sats: bigint;
  /** The locking script, in hex. */
  script: string;
}

/** Sums over the whole mempool. */
export interface MempoolTotals {
  /** The count of transactions. */
  size: number;
  /** A text that changes with their sizes and fees. */
  digest: string;
}

/** The txids of the mempool, with what ties them to the node's ZMQ messages. */
export interface NumberedTxids {
  txids: string[];
  /** The number that the next change of the mempool will have. */
  nextNumber: number;
  /** The totals just before the list was made. */
  totals: MempoolTotals;
}

/** Which of some transactions are in the mempool, and its totals just after that was asked. */
export interface MempoolSample {
  present: Set<string>;
  totals?: MempoolTotals;
}

/**
 * The mempool. A question that takes a `tip` is answered for that tip alone. It fails with
 * `BehindError` if the node is at another, is catching up, or is still loading its mempool.
 */
export interface MempoolSource {
  txids(tip: BlockRef): Promise<string[]>;
  has(txid: string, tip: BlockRef): Promise<boolean>;
  /** A transaction of the mempool that spends one of these, if the node has a way to tell. */
  spender(outpoints: readonly Outpoint[], tip: BlockRef): Promise<string | null>;
  /** Each transaction, or `null` for one that has left the mempool. */
  transactions(txids: readonly string[]): Promise<(DecodedTransaction | null)[]>;
  /** One transaction, if it is in the mempool and the node has a way to give it. */
  transaction(txid: string): Promise<DecodedTransaction | null>;
  /** Asks nothing, and only fails as the other questions would. */
  checkTip(tip: BlockRef): Promise<void>;
  /** Whether the route gives blocks, without which it cannot be told what was mined. */
  offersBlocks(): Promise<boolean>;

  // The rest give `undefined` where the node has no way to tell.

  numberedTxids(tip: BlockRef): Promise<NumberedTxids | undefined>;
  /** It notices a mempool that is still loading only `withTotals`, and then gives `undefined`. */
  sample(
    txids: readonly string[],
    tip: BlockRef,
    withTotals: boolean,
  ): Promise<MempoolSample | undefined>;
  /** The transaction of the mempool that spends each outpoint, by `outpointKey`. */
  spenders(outpoints: readonly Outpoint[], tip: BlockRef): Promise<Map<string, string> | undefined>;
  /** What the mempool does to the scripts: for each transaction its inputs, then its outputs. */
  search(scripts: ScriptSet, tip: BlockRef): Promise<Movement[] | undefined>;
}

/** An output that a transaction makes, or spends. */
export interface Movement extends Outpoint {
  type: "received" | "spent";
  sats: bigint;
  /** The transaction that spends it. */
  spentBy?: string;
  /** The id that the coin's script has in the set that was asked about. */
  scriptId: number;
  /** Whether a coinbase makes the coin. Only a `received` movement has it. */
  coinbase?: boolean;
}

/** A block with what it pays to and spends from a set of scripts. */
export interface BlockMovements extends BlockRef {
  /** In the order of the block: for each transaction its inputs, and then its outputs. */
  movements: Movement[];
  /**
   * The block was matched against the scripts with a lower id than this, and against no other. The
   * set may have grown since, as blocks are fetched ahead. To ask for the block again is cheap.
   */
  scriptCount: number;
}

/** A decoded block whose inputs carry what they spend. */
export interface SpendingBlock extends BlockRef {
  block: BlockWithPrevouts;
}

/** Coins, and where on the chain they were made and spent. `tip` is as for `MempoolSource`. */
export interface CoinSource {
  /** Notes the scripts that a stream will ask about. It fails if no route can give `movements`. */
  prepareMovements(scripts: ScriptSet): Promise<void>;
  /** What each block, active or stale, does to the scripts. It fails as `blocks` does. */
  movements(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements>;
  /** Fails if this route can never give `spendingBlocks`. */
  checkSpendingBlocks(): Promise<void>;
  /** Each block with the coins that it spends. It fails as `blocks` does. */
  spendingBlocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<SpendingBlock>;
  /** Each output if the chain has made it and not spent it, else `null`. */
  unspent(outpoints: readonly Outpoint[], tip: BlockRef): Promise<(UnspentOutput | null)[]>;
  /** Whether one of these is known to be missing from the confirmed, unspent outputs. */
  isAnyMissing(outpoints: readonly Outpoint[]): Promise<boolean>;
  /** The active block that holds a transaction, if an index or one of its first outputs tells. */
  blockOf(txid: string): Promise<BlockRef | null>;
  /** The active block that spends one of these, if an index tells. */
  blockThatSpends(outpoints: readonly Outpoint[]): Promise<BlockRef | null>;
}

/** All that streams ask of a node. */
export interface Source {
  /** The stream's client. All streams with the same root share one view of the mempool. */
  readonly client: RpcClient;
  /** Aborts when the stream ends. */
  readonly signal: AbortSignal;
  readonly chain: ChainSource;
  readonly mempool: MempoolSource;
  readonly coins: CoinSource;
  readonly wallet: WalletSource;
  readonly fees: FeeSource;
  readonly descriptors: DescriptorSource;
}
