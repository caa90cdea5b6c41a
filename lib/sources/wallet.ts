// What streams may ask of a wallet. It follows its node's chain at its own pace, and after a
// failover that node is not the one that answers for the chain. So each answer is for named blocks,
// and a wallet that is not at them, or is rescanning, gives a `BehindError`.

import type { BlockRef } from "../bitcoin/references.ts";

/** An output of a wallet's transaction. */
export interface WalletOutput {
  /** Its index among the outputs. */
  vout: number;
  /** Its value. */
  sats: bigint;
  /** Its address, if its script has one. */
  address: string | null;
  /** Whether it pays the wallet, as change does. */
  isMine: boolean;
}

/** A transaction that pays a wallet, or spends its coins. */
export interface WalletTransaction {
  txid: string;
  /** What it pays the wallet, less the wallet's coins that it spends. */
  net: bigint;
  /** The wallet's coins that it spends, less all its outputs. It is `null` if it spends none. */
  fee: bigint | null;
  isCoinbase: boolean;
  /** All its outputs if it spends coins of the wallet, and else those that pay the wallet. */
  outputs: WalletOutput[];
  /** The wallet's other transactions that spend one of the same coins. */
  conflicts: string[];
}

/** A block with the wallet's transactions, in the order of the block. */
export interface WalletBlock extends BlockRef {
  transactions: WalletTransaction[];
}

/** Why a transaction is not in the mempool, as far as its wallet knows. */
export interface Departure {
  reason: "mined" | "replaced" | "dropped";
  replacedBy?: string;
}

/** The wallet that a client names. */
export interface WalletSource {
  name(): Promise<string>;
  /** The blocks of `refs`, a chain whose first block is the child of the block `parent`. */
  blocks(parent: string, refs: readonly BlockRef[]): Promise<WalletBlock[]>;
  /** A block that is not on the chain of `tip`, at which the wallet has to be. */
  staleBlock(ref: BlockRef, parent: string, tip: BlockRef): Promise<WalletBlock>;
  /** The wallet's transactions in the mempool, parents first. `tip` is as for `MempoolSource`. */
  unconfirmed(tip: BlockRef): Promise<WalletTransaction[]>;
  departureOf(txid: string): Promise<Departure>;
}
