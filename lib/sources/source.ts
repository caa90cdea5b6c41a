import type { Network } from "../bitcoin/address.ts";
import type { BlockRef, Outpoint, RawBlock } from "../bitcoin/references.ts";
import type { Transaction } from "../bitcoin/transaction.ts";

/** What stands before genesis. */
export const ORIGIN: BlockRef = { height: -1, hash: "00".repeat(32) };

/** An output that a transaction makes, or spends. */
export interface Movement extends Outpoint {
  type: "received" | "spent";
  sats: bigint;
  /** The transaction that spends it. */
  spentBy?: string;
}

/** All that streams ask of a node. Any two answers may have a reorg between them. */
export interface ChainSource {
  tip(): Promise<BlockRef>;
  /** Gives the tip once it is not `known`, or after about `ms`. */
  waitTip(known: BlockRef, ms: number): Promise<BlockRef>;
  /** The hash at a height of the active chain. */
  hashAt(height: number): Promise<string | null>;
  /** A block that the node knows, on the active chain or not. */
  find(hash: string): Promise<BlockRef & { previousHash: string } | null>;
  /**
   * Up to `count` blocks of the active chain, each the child of the one before, from `parent` on.
   */
  after(parent: BlockRef, count: number): Promise<BlockRef[]>;
  /** Fails with `UnsupportedError` at a block whose bytes the node lacks. */
  blocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<RawBlock>;
  /** The height from which the node has every block. */
  firstStored(): Promise<number>;
}

/** What the streams of transactions ask besides. */
export interface Source extends ChainSource {
  network(): Promise<Network>;
  /** The txids of the mempool; `null` while the node is still loading it. */
  mempool(): Promise<string[] | null>;
  /** Whether a transaction is in the mempool; `null` while the node is still loading it. */
  isInMempool(txid: string): Promise<boolean | null>;
  mempoolTransaction(txid: string): Promise<Transaction | null>;
  /** A transaction of the mempool that spends one of these. */
  spender(outpoints: readonly Outpoint[]): Promise<string | null>;
  /** The height of a confirmed transaction, if an index or one of its first outputs tells it. */
  heightOf(txid: string): Promise<number | null>;
  /** What each block pays to and spends from a script, which is given in hex. */
  movements(
    refs: readonly BlockRef[],
    script: string,
  ): AsyncIterable<BlockRef & { movements: Movement[] }>;
  /** The value of a confirmed, unspent output, if it pays to `script`. */
  coinValue(outpoint: Outpoint, script: string): Promise<bigint | null>;
}

/** The outputs of a transaction that are tried to find its block, where there is no index. */
export const FIRST_OUTPUTS = [0, 1, 2, 3];

/** Whether `transaction` spends one of these. */
export function spendsAny({ inputs }: Transaction, outpoints: readonly Outpoint[]): boolean {
  return inputs.some((input) =>
    outpoints.some(({ txid, vout }) => input.vout === vout && input.txid === txid)
  );
}
