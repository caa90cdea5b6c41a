import type { CallOptions } from "../../common/async.ts";

/** Options of what fetches blocks ahead. */
export interface ReadBlocksOptions extends CallOptions {
  /** The most bytes that may have been fetched and not yet taken: 256 MiB. */
  maxBytes?: number;
}

/** Options of `broadcastTransaction`. */
export interface BroadcastOptions extends CallOptions {
  /** The highest fee in satoshis, not a rate: 10,000,000. 0 lifts the cap. */
  maxTxFee?: bigint;
  /** `relay`, the default, tells peers. `mempool` does not. */
  method?: "relay" | "mempool";
}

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
